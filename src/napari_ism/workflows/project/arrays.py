"""A project's arrays, in files named after their content, which are therefore never rewritten."""

import os
import re
import weakref
from collections.abc import Callable, Collection
from pathlib import Path
from typing import BinaryIO

import numpy as np

from napari_ism.errors import InputError
from napari_ism.running.chunks import report
from napari_ism.workflows.references import digest_of

_NAME = re.compile(r"[0-9a-f]{32}")


def write_durably(path: Path, write: Callable[[BinaryIO], object]) -> None:
    """A file that is whole on the disk before it has its name."""
    scratch = path.with_suffix(".part")
    try:
        with scratch.open("wb") as file:
            write(file)
            file.flush()
            os.fsync(file.fileno())
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def sync_folder(folder: Path) -> None:
    """Make renames survive a power cut, where the system lets a folder be opened."""
    if os.name == "posix":
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)


class ArrayStore:
    """The ``arrays`` folder of a project."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._digests: dict[int, tuple[weakref.ref[np.ndarray], str]] = {}

    def name_of(self, array: np.ndarray) -> str:
        """Its digest, which is remembered, so that an autosave does not hash every cube again."""
        known = self._digests.get(id(array))
        if known is None or known[0]() is not array:
            known = self._digests[id(array)] = weakref.ref(array), digest_of(array)
        return known[1]

    def put(self, array: np.ndarray) -> str:
        """Store an array unless it is there already, and return its name."""
        report("Saving", 0.0)
        if not (path := self.folder / f"{self.name_of(array)}.npy").exists():
            self.folder.mkdir(exist_ok=True)
            write_durably(path, lambda file: np.save(file, array, allow_pickle=False))
        return path.stem

    def get(self, name: str) -> np.ndarray:
        """A stored array, checked against its name."""
        report("Opening", 0.0)
        path = self.folder / f"{name}.npy"
        try:
            if (
                _NAME.fullmatch(name)
                and self.name_of(array := np.load(path, allow_pickle=False)) == name
            ):
                return array
        except (OSError, ValueError, EOFError):
            pass
        raise InputError(f"{path} is missing or damaged; copy the whole project folder again.")

    def keep_only(self, names: Collection[str]) -> None:
        """Delete the arrays that nothing uses, and what an interrupted save left."""
        for path in self.folder.glob("*"):
            if _NAME.fullmatch(path.stem) and (path.suffix == ".part" or path.stem not in names):
                path.unlink(missing_ok=True)
