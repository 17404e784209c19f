"""The exceptions that the package raises on purpose."""

import math


class InputError(ValueError):
    """A file or argument cannot be used. The message names the cause and the remedy."""


class CancelledError(Exception):
    """A job was stopped on request."""


def require_positive(what: str, value: float) -> None:
    """Refuse zero, negative, infinite and NaN values."""
    if not (math.isfinite(value) and value > 0):
        raise InputError(f"{what} is {value:g}; it must be a number above zero.")
