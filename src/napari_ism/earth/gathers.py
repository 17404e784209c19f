"""Prestack traces, and the first arrivals picked on them."""

from dataclasses import KW_ONLY, dataclass, field

import numpy as np

from napari_ism.earth.seismic import Axis, checked_amplitudes
from napari_ism.earth.units import Unit, parse_unit
from napari_ism.errors import InputError
from napari_ism.numerics.arrays import Floats, Integers, Samples, frozen


@dataclass(frozen=True, eq=False)
class Spread:
    """The source and the receiver of each of some traces.

    Parameters
    ----------
    shot, channel
        The number of its field record, and its own number in that.
    source, receiver
        The x, y and depth of the ground there, in metres: shape (n, 3).
    unit
        The unit in which it is shown and written.
    """

    shot: Integers = field(repr=False)
    channel: Integers = field(repr=False)
    source: Floats = field(repr=False)
    receiver: Floats = field(repr=False)
    unit: Unit = field(default="m", kw_only=True)

    def __post_init__(self) -> None:
        object.__setattr__(self, "unit", parse_unit(self.unit))
        for name in ("shot", "channel"):
            object.__setattr__(self, name, frozen(getattr(self, name), np.int64))
        for name in ("source", "receiver"):
            points = frozen(getattr(self, name), np.float64)
            object.__setattr__(self, name, points)
            if points.shape != (len(self), 3) or not np.isfinite(points).all():
                raise InputError(f"Each of {len(self)} traces needs its {name}'s x, y and depth.")
        if not len(self) or self.channel.shape != self.shot.shape:
            raise InputError("A spread needs at least one trace, each with a shot and a channel.")

    def __len__(self) -> int:
        return len(self.shot)

    @property
    def midpoints(self) -> Floats:
        """The x and y halfway between each source and its receiver."""
        return (self.source + self.receiver)[:, :2] / 2

    @property
    def offsets(self) -> Floats:
        """The distance on the map from each source to its receiver."""
        return np.hypot(*(self.receiver - self.source)[:, :2].T)


@dataclass(frozen=True, eq=False)
class Gathers:
    """Unstacked traces, in any order.

    Parameters
    ----------
    spread
        Their positions and unit.
    axis
        Their vertical sampling.
    amplitudes
        Array of shape (traces, samples). A dead trace is all zero.
    name
        What messages and legends call it.
    """

    spread: Spread
    axis: Axis
    amplitudes: Samples = field(repr=False)
    name: str = field(default="gathers", kw_only=True)

    def __post_init__(self) -> None:
        shape = len(self.spread), self.axis.count
        object.__setattr__(
            self, "amplitudes", checked_amplitudes(self.name, self.amplitudes, shape)
        )

    @property
    def unit(self) -> Unit:
        """The unit in which it is shown and written."""
        return self.spread.unit


@dataclass(frozen=True, eq=False)
class FirstBreaks:
    """The time of the first arrival on each trace that has a pick.

    Parameters
    ----------
    spread
        Those traces' positions and unit.
    time, error
        In seconds: the pick, and its standard deviation if that is known.
    """

    spread: Spread
    time: Floats = field(repr=False)
    _: KW_ONLY
    error: Floats | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        for name in ("time", "error"):
            if (given := getattr(self, name)) is not None:
                object.__setattr__(self, name, values := frozen(given, np.float64))
                if values.shape != (len(self.spread),) or not np.isfinite(values).all():
                    raise InputError(f"Each of {len(self.spread)} picks needs a finite {name}.")

    @property
    def unit(self) -> Unit:
        """The unit in which it is shown and written."""
        return self.spread.unit
