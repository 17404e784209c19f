"""What a user may choose for a run of the tomography."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, get_args

import numpy as np

from napari_ism.errors import InputError, require_positive
from napari_ism.tomography.constraints import require_rock
from napari_ism.tomography.gathers import Domain
from napari_ism.tomography.moveout import Fit

Style = Literal["hybrid", "gridded", "layered"]


@dataclass(frozen=True, kw_only=True)
class TomographySettings:
    """In metres and seconds. None leaves a choice to the data.

    Parameters
    ----------
    model
        A ``"hybrid"`` model has a grid in each layer, and a ``"layered"`` one V0 + kZ. A
        ``"gridded"`` one has no boundaries but the seabed.
    gathers
        ``"offset"`` gathers by Kirchhoff's method, or ``"angle"`` gathers by PSPI.
    moveout
        Picked ``"piecewise"``, class by class, or as one ``"parabola"``.
    updates
        The most for each hard layer, and for what lies below the last.
    smoothing
        A factor on the usual amount.
    bedded
        Whether velocity changes from bed to bed, as in a thrust belt, and not steadily with burial.
    water_velocity
        Above the first horizon. By default there is water only if the start has it there.
    frozen
        A hard horizon above which the starting model is final.
    delta, epsilon
        Thomsen's, by layer. A layer is named after its base, and the last is ``"halfspace"``.
        Epsilon is delta unless it is given.
    mutes
        Rows of x, y, depth, half width and half height, within which events are not used.
    spacing, dz, depth, max_frequency, areal
        Of the images, as for `migrate_shots`. A run from an earlier iteration keeps its mesh.
    rms
        Whether a start in time holds RMS velocities, as for `migrate`.
    """

    model: Style = "hybrid"
    gathers: Domain = "offset"
    moveout: Fit = "piecewise"
    updates: int = 8
    smoothing: float = 1.0
    bedded: bool = False
    water_velocity: float | None = None
    frozen: str | None = None
    delta: Mapping[str, float] = field(default_factory=dict)
    epsilon: Mapping[str, float] = field(default_factory=dict)
    mutes: tuple[tuple[float, ...], ...] = ()
    spacing: float | None = None
    dz: float | None = None
    depth: float | None = None
    max_frequency: float | None = None
    areal: bool | None = None
    rms: bool | None = None

    def __post_init__(self) -> None:
        for name, kind in (("model", Style), ("gathers", Domain), ("moveout", Fit)):
            if (value := getattr(self, name)) not in get_args(kind):
                raise InputError(f"The {name} is {value!r}; use {' or '.join(get_args(kind))}.")
        if self.updates not in range(100):
            raise InputError(f"The updates are {self.updates}; give a whole number from 0 to 99.")
        for name in ("smoothing", "spacing", "dz", "max_frequency"):
            if (value := getattr(self, name)) is not None:
                require_positive(f"The {name.replace('_', ' ')}", value)
        if self.water_velocity is not None:
            require_rock("The water's velocity", self.water_velocity)
        rows = np.array(self.mutes, dtype=float)
        if rows.size and (rows.shape[1:] != (5,) or not np.isfinite(rows).all()):
            raise InputError("A mute needs x, y, depth, half width and half height.")
        object.__setattr__(self, "mutes", tuple(map(tuple, rows.tolist())))
        object.__setattr__(self, "updates", int(self.updates))
        for name in ("delta", "epsilon"):
            object.__setattr__(self, name, {k: float(v) for k, v in getattr(self, name).items()})
