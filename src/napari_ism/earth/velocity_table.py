"""Velocity functions, as they come from a velocity analysis or a well."""

from dataclasses import KW_ONLY, dataclass, field

import numpy as np

from napari_ism.earth.seismic import Domain
from napari_ism.earth.units import Unit
from napari_ism.errors import InputError
from napari_ism.numerics.arrays import Floats, frozen

_NEAREST_FUNCTIONS = 6


@dataclass(frozen=True, eq=False)
class VelocityTable:
    """Velocity runs straight between the rows of one place, and stays level beyond them.

    Parameters
    ----------
    levels
        Two-way times in seconds, or depths in metres. Give one twice for a step.
    velocities
        In metres a second.
    domain
        ``"time"`` or ``"depth"``.
    xy
        The place of each row, in metres; without it, one function holds everywhere.
    rms
        Whether they are RMS velocities, or interval ones; None if that is not known.
    name, unit
        What lists call it, and the unit in which it is shown.
    """

    levels: Floats = field(repr=False)
    velocities: Floats = field(repr=False)
    _: KW_ONLY
    domain: Domain = "time"
    xy: Floats | None = field(default=None, repr=False)
    rms: bool | None = None
    name: str = "velocities"
    unit: Unit = "m"

    def __post_init__(self) -> None:
        for name in ("levels", "velocities", "xy"):
            if (given := getattr(self, name)) is not None:
                object.__setattr__(self, name, values := frozen(given, np.float64))
                shape = (np.size(self.levels), 2)[: 1 + (name == "xy")]
                if values.shape != shape or not (values.size and np.isfinite(values).all()):
                    raise InputError(f"A velocity table needs finite {name}, for each of its rows.")
        if (slowest := self.velocities.min()) <= 0:
            raise InputError(f"The table holds a velocity of {slowest:g}; all must be above zero.")
        if self.domain not in ("time", "depth"):
            raise InputError(f"The domain is {self.domain!r}; it must be 'time' or 'depth'.")

    def _sampled(self, levels: Floats, xy: Floats) -> Floats:
        """At each level, under each point or under all: shape (levels, ...)."""
        places, members = np.unique(
            np.zeros((len(self.levels), 2)) if self.xy is None else self.xy,
            axis=0,
            return_inverse=True,
        )
        order = np.argsort(self.levels, kind="stable")
        rows = (order[members[order] == place] for place in range(len(places)))
        functions = np.array(
            [np.interp(levels, self.levels[own], self.velocities[own]) for own in rows]
        )
        if len(places) == 1:
            return functions[0]
        # Franke and Little's weights, which reach zero at the first function that is left out.
        from scipy.spatial import KDTree  # slow to import

        gaps, nearest = KDTree(places).query(xy, min(_NEAREST_FUNCTIONS + 1, len(places)))
        weights = 1 / (gaps + 1e-6)
        weights = (
            weights - (len(places) > _NEAREST_FUNCTIONS) * weights[..., -1:] * (1 - 1e-9)
        ) ** 2
        weights /= weights.sum(axis=-1, keepdims=True)
        return np.array([(level[nearest] * weights).sum(axis=-1) for level in functions.T])
