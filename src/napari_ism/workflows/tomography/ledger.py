"""``tomography.json``: the inputs, the iterations so far, and what was marked by mouse."""

import json
from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from napari_ism.formats.options import ReadOptions
from napari_ism.formats.output import whole_file
from napari_ism.tomography.loop import State
from napari_ism.workflows.ledgers import absolute_path, relative_path, stored_ledger
from napari_ism.workflows.tomography.settings import TomographySettings

LEDGER = "tomography.json"
_FORMAT_VERSION = 1


@dataclass(frozen=True)
class Entry:
    """One stored iteration. Those of one run share a signature, which stands for all its inputs."""

    signature: str
    action: str
    flatness: float
    moveout: float
    is_kept: bool
    state: State


class Sketch(NamedTuple):
    """A horizon as rows of x, y and depth on one iteration's image."""

    picked_on: int
    points: list[list[float]]


@dataclass(frozen=True)
class Ledger:
    """`files` holds each file's SHA-256. `current` is the signature of the last run."""

    files: dict[str, str]
    options: ReadOptions
    settings: TomographySettings = field(default_factory=TomographySettings)
    entries: tuple[Entry, ...] = ()
    current: str = ""
    sketches: dict[str, Sketch] = field(default_factory=dict)

    @classmethod
    def read(cls, folder: Path) -> "Ledger":
        """What `write` wrote."""
        with stored_ledger(folder / LEDGER, _FORMAT_VERSION, "a tomography") as stored:
            ledger = cls(
                dict(stored["files"]),
                ReadOptions(**stored["options"]),
                TomographySettings(**stored["settings"]),
                tuple(
                    Entry(**each | {"state": State(**each["state"])}) for each in stored["entries"]
                ),
                stored["current"],
                {name: Sketch(*each) for name, each in stored["sketches"].items()},
            )
        return ledger._with_paths(partial(absolute_path, folder=folder))

    def write(self, folder: Path) -> None:
        """Paths are relative, so that a folder may move with its records."""
        stored: dict[str, Any] = asdict(self._with_paths(partial(relative_path, folder=folder)))
        with whole_file(folder / LEDGER) as scratch:
            text = json.dumps({"format_version": _FORMAT_VERSION, **stored}, indent=1)
            scratch.write_text(text, "utf-8")

    @property
    def run(self) -> list[int]:
        """The numbers of the last run's iterations."""
        return [at for at, entry in enumerate(self.entries) if entry.signature == self.current]

    def _with_paths(self, changed: Callable[[str], str]) -> "Ledger":
        return replace(
            self,
            files={changed(name): digest for name, digest in self.files.items()},
            options=replace(self.options, navigation=tuple(map(changed, self.options.navigation))),
        )
