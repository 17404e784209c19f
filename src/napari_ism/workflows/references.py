"""Large inputs, which a project points to instead of copying."""

import hashlib
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from napari_ism.formats.options import ReadOptions
from napari_ism.numerics.arrays import Samples

LARGE_BYTES = 50_000_000


@dataclass(frozen=True, eq=False)
class Reference:
    """The SEG-Y file that some amplitudes came from. While it is missing, they are zeros."""

    amplitudes: Samples = field(repr=False)
    path: Path
    options: ReadOptions
    digest: str
    is_missing: bool = False


def digest_of(array: np.ndarray) -> str:
    """A name for an array's content."""
    hashed = hashlib.sha256(f"{array.dtype.str}{array.shape}".encode())
    hashed.update(np.ascontiguousarray(array).reshape(-1).view(np.uint8).data)
    return hashed.hexdigest()[:32]
