"""Refuse work that cannot fit in memory, before it starts."""

import psutil

from napari_ism.errors import InputError


def require_memory(size: float, what: str, remedy: str) -> None:
    """Raise if `size` bytes exceed the machine's memory."""
    total = psutil.virtual_memory().total
    if size > total:
        raise InputError(
            f"{what} needs {size / 1e9:,.1f} GB of memory, and this machine has "
            f"{total / 1e9:,.1f} GB. {remedy}"
        )
