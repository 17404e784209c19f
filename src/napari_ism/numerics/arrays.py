"""Names for the array types, and a way to freeze an array."""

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
