"""The ways in which kernels are compiled.

Kernels are serial and release the GIL; `running` spreads them over threads. numba's own
``parallel=True`` is avoided, since its fallback thread pool aborts the process when two
threads enter it at once.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

_COMMON = {"nogil": True, "cache": True, "error_model": "numpy"}
# All of fast-math but the two flags that would optimise tests for NaN and infinity away.
_NAN_SAFE = {"contract", "reassoc", "arcp", "nsz", "afn"}


def kernel(function: Function) -> Function:
    """Compile a function in which NaN keeps its meaning."""
    return numba.njit(**_COMMON, fastmath=_NAN_SAFE)(function)


def inlined(function: Function) -> Function:
    """Compile a helper into its callers. It may not allocate, so it counts no references."""
    return numba.njit(**_COMMON, fastmath=_NAN_SAFE, forceinline=True, _nrt=False)(function)


def finite_kernel(function: Function) -> Function:
    """Compile a function whose input is known to be finite, with every optimisation."""
    return numba.njit(**_COMMON, fastmath=True)(function)
