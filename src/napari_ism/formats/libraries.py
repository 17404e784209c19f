"""Errors of the libraries that parse a format for us."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from napari_ism.errors import InputError


@contextmanager
def library_errors(path: Path, kind: str) -> Iterator[None]:
    """Name the file in whatever a parser raises, which for a damaged file may be anything."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        reason = str(error).strip().rpartition("\n")[2][:200] or type(error).__name__
        raise InputError(
            f"{path} is not readable {kind} ({reason}). It may be truncated; export it again."
        ) from error
