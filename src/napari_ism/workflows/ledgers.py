"""What the JSON files from which workflows resume have in common."""

import hashlib
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from napari_ism.earth.records import Records
from napari_ism.errors import InputError
from napari_ism.formats.options import ReadOptions
from napari_ism.formats.toml import require_version


@contextmanager
def stored_ledger(path: Path, version: int, owner: str) -> Iterator[dict[str, Any]]:
    """Its content. Whatever goes wrong in taking that apart is reported as damage."""
    try:
        stored = json.loads(path.read_text("utf-8-sig"))
        require_version(stored, version)
        yield stored
    except FileNotFoundError as error:
        raise InputError(
            f"{path.parent} has no {path.name}; choose the folder of {owner}."
        ) from error
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    except (OSError, ValueError, TypeError, LookupError, AttributeError) as error:
        raise InputError(
            f"{path} is damaged ({error}); mend it, or delete it to start afresh."
        ) from error


def file_digest(path: Path) -> str:
    """Its SHA-256; of a zarr store, that of its files' own."""
    try:
        if path.is_dir():
            return signed(*(file_digest(each) for each in sorted(path.iterdir())))
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}.") from error


def signed(*parts: object) -> str:
    """A short digest of plain values."""
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:20]


def signed_records(records: Records, files: dict[str, str], options: ReadOptions) -> str:
    """Of the files, and of what they were read as."""
    spread = records.spread
    geometry = np.column_stack([spread.shot, spread.channel, spread.source, spread.receiver]).round(
        3
    )
    return signed(
        list(files.values()),
        hashlib.sha256((geometry + 0.0).tobytes()).hexdigest(),
        repr((records.axis, spread.unit, options.sample_format, options.byte_order)),
    )


def relative_path(name: str, folder: Path) -> str:
    """As a ledger in that folder stores it."""
    with suppress(ValueError):  # on another Windows drive
        return Path(os.path.relpath(name, folder)).as_posix()
    return Path(name).absolute().as_posix()


def absolute_path(name: str, folder: Path) -> str:
    """The inverse of `relative_path`."""
    return os.path.normpath(folder.absolute() / name)
