"""Names for the array types, and a few small operations on arrays."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Samples = NDArray[np.float32]
Spectra = NDArray[np.complex64]
Integers = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]

Scalar = TypeVar("Scalar", bound=np.generic)


def frozen(values: ArrayLike, dtype: type[Scalar]) -> NDArray[Scalar]:
    """A read-only copy, for objects whose derived results are cached."""
    array = np.array(values, dtype=dtype, order="C")
    array.flags.writeable = False
    return array


def along_segments(wanted: ArrayLike, knots: Floats, points: Floats) -> Floats:
    """Rows of `points` interpolated between rising `knots`, and straight on beyond the ends."""
    at = np.asarray(wanted, dtype=float)
    first = (np.searchsorted(knots, at) - 1).clip(0, len(knots) - 2)
    share = (at - knots[first]) / np.diff(knots)[first]
    return points[first] + share[..., None] * np.diff(points, axis=0)[first]


def count_distinct(values: NDArray[Any]) -> int:
    """Several times faster than `np.unique`."""
    ordered = np.sort(values)
    return int(np.count_nonzero(ordered[1:] != ordered[:-1])) + bool(len(values))
