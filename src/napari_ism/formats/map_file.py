"""What every map format is read into, and its conversion to a `Map`."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from napari_ism.earth.grid import Grid
from napari_ism.earth.map import Map
from napari_ism.earth.units import METRES_PER, Unit, value_scale
from napari_ism.formats.options import ReadOptions, choose_unit
from napari_ism.notes import inform, warn
from napari_ism.numerics.arrays import Floats

# Many programs mark nulls with a huge number, whatever their header says.
_ALWAYS_NULL = 1e29


@dataclass(frozen=True)
class MapFile:
    """A grid and its values in the file's own unit and sign, with NaN for its nulls."""

    grid: Grid
    values: Floats
    unit: Unit | None = None

    def to_map(self, path: Path, options: ReadOptions) -> Map:
        """The map in metres, positive down."""
        unit = choose_unit(options, self.unit, path.name)
        scale = METRES_PER[unit]
        values = np.where(np.abs(self.values) < _ALWAYS_NULL, self.values, np.nan)
        if (values < 0).any() and not (values > 0).any() and not options.elevation:
            warn(
                "all values are negative, so it lies above the datum. If they are elevations, "
                "say so (--elevation, or base_elevation in a model file).",
                path.name,
            )
        if options.elevation:
            inform("its elevations are turned into depths, which are positive down", path.name)
        quantity = options.domain or "depth"
        values = values / value_scale(quantity, unit) * (-1 if options.elevation else 1)
        return Map(
            scaled_grid(self.grid, scale), values, name=path.stem, unit=unit, quantity=quantity
        )


def scaled_grid(grid: Grid, factor: float) -> Grid:
    """The same nodes in another unit."""
    (x, y), (across, up) = grid.origin, grid.increments
    return replace(grid, origin=(x * factor, y * factor), increments=(across * factor, up * factor))
