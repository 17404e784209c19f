"""A borehole: its path, and what was measured along it."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from napari_ism.earth.units import Unit, parse_unit
from napari_ism.errors import InputError
from napari_ism.numerics.arrays import Floats, along_segments, frozen


@dataclass(frozen=True, eq=False)
class Well:
    """Its parts come from separate files, so each may be missing. Lengths are in metres.

    Parameters
    ----------
    name
        What ties the parts together.
    path
        Rows of measured depth, x, y and depth below the datum.
    tops
        The measured depth of each formation top, by name.
    checkshots
        Rows of measured depth and two-way time in seconds.
    logs
        For each curve, rows of measured depth and value, as in the file; NaN where it has none.
    unit
        The unit in which it is shown.
    """

    name: str
    _: KW_ONLY
    path: Floats | None = field(default=None, repr=False)
    tops: Mapping[str, float] = field(default_factory=dict, repr=False)
    checkshots: Floats | None = field(default=None, repr=False)
    logs: Mapping[str, Floats] = field(default_factory=dict, repr=False)
    unit: Unit = "m"

    def __post_init__(self) -> None:
        object.__setattr__(self, "unit", parse_unit(self.unit))
        for part, columns in (("path", 4), ("checkshots", 2)):
            if (rows := getattr(self, part)) is not None:
                object.__setattr__(self, part, self._ordered(part, rows, columns))
        if self.path is not None:
            along, down = np.abs(np.diff(self.path[:, [0, 3]], axis=0)).T
            if (down > 1.02 * along + 1).any() or self.path[-1, 3] < self.path[0, 3]:
                raise InputError(
                    f"The path of well {self.name} rises, or drops farther than its measured depth "
                    "grows. Check the order of its columns, and that depths are positive down "
                    "(--elevation)."
                )
        if self.checkshots is not None and (np.diff(self.checkshots[:, 1]) < 0).any():
            raise InputError(
                f"The checkshot times of well {self.name} fall with depth; check them."
            )

    def position(self, measured: ArrayLike) -> Floats:
        """The x, y and depth at measured depths. Beyond its ends, the path runs straight on."""
        if self.path is None:
            raise InputError(f"Well {self.name} has no path; open its track file too.")
        return along_segments(measured, self.path[:, 0], self.path[:, 1:])

    def time(self, measured: ArrayLike) -> Floats:
        """Two-way time at measured depths; NaN beyond the checkshots."""
        along = np.asarray(measured, dtype=float)
        if self.checkshots is None:
            return np.full(along.shape, np.nan)
        return np.interp(
            along, self.checkshots[:, 0], self.checkshots[:, 1], left=np.nan, right=np.nan
        )

    def top(self, name: str) -> float | None:
        """The measured depth of a top, whatever the case of its name."""
        return next(
            (md for top, md in self.tops.items() if top.casefold() == name.casefold()), None
        )

    def merged(self, newer: "Well") -> "Well":
        """With the parts of another file of the same well."""
        return replace(
            self,
            path=self.path if newer.path is None else newer.path,
            tops={**self.tops, **newer.tops},
            checkshots=self.checkshots if newer.checkshots is None else newer.checkshots,
            logs={**self.logs, **newer.logs},
        )

    def _ordered(self, part: str, given: ArrayLike, columns: int) -> Floats:
        rows = np.asarray(given, dtype=float)
        if rows.ndim == 2 and rows.shape[1] == columns and np.isfinite(rows).all():
            rows = rows[np.unique(rows[:, 0], return_index=True)[1]]
            if len(rows) > 1:
                return frozen(rows, np.float64)
        raise InputError(
            f"The {part} of well {self.name} must have {columns} numbers at each of at least two "
            "measured depths."
        )


def path_of_survey(head: Floats, measured: Floats, inclination: Floats, azimuth: Floats) -> Floats:
    """A path's rows, by minimum curvature from its head's x, y and depth. Angles are degrees."""
    if (np.diff(measured) < 0).any() or measured[0] < 0 or (np.abs(inclination - 90) > 90).any():
        raise InputError(
            "A survey's measured depths must grow from zero or more, and its inclinations lie "
            "between 0 and 180 degrees. Check the order of its columns."
        )
    tilt, bearing = np.radians(np.append(0, inclination)), np.radians(np.append(0, azimuth))
    along = np.column_stack(
        [np.sin(tilt) * np.sin(bearing), np.sin(tilt) * np.cos(bearing), np.cos(tilt)]
    )
    half_turn = np.arccos((along[1:] * along[:-1]).sum(axis=1).clip(-1, 1)) / 2
    stretch = np.sinc(half_turn / np.pi) / np.cos(half_turn)
    measured = np.append(0, measured)
    steps = (along[1:] + along[:-1]) / 2 * (np.diff(measured) * stretch)[:, None]
    return np.column_stack([measured, head + np.cumsum([[0, 0, 0], *steps], axis=0)])
