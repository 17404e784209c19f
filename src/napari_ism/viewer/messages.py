"""Notes and errors, worded for the window."""

import re
from collections.abc import Iterable

from napari.utils import notifications

from napari_ism.notes import Note, merge_notes

_FLAG = re.compile(r"--([a-z]+(?:-[a-z]+)*)")


def as_plain(text: str) -> str:
    """Qt guesses whether text is HTML; a zero-width space after each ``<`` says that it is not."""
    return re.sub("([<&])", "\\1\u200b", text)


def worded(message: object) -> str:
    """A message that names controls in place of the command line's flags."""
    return _FLAG.sub(lambda flag: f"Advanced: {flag[1].replace('-', ' ')}", str(message))


def notify(notes: Iterable[Note]) -> None:
    """Show warnings, and what was assumed, as one notification each."""
    merged = merge_notes(notes)
    for is_warning, kind, show in (
        (False, "assumptions", notifications.show_info),
        (True, "warnings", notifications.show_warning),
    ):
        if texts := [worded(note) for note in merged if note.is_warning == is_warning]:
            # napari shows only the first line until the message is expanded.
            heading = [f"{len(texts)} {kind}; expand to read them"] * (len(texts) > 1)
            show(as_plain("\n".join(heading + texts)))


def notify_error(error: object) -> None:
    """Show why something could not be done."""
    notifications.show_error(as_plain(worded(error)))
