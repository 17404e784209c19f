"""Scattered points, contours and polygons: a table with x, y and z, or three bare columns."""

from pathlib import Path

import numpy as np

from napari_ism.earth.points import Points
from napari_ism.earth.units import METRES_PER, Quantity, value_scale
from napari_ism.errors import InputError
from napari_ism.formats.line_tables import COORDINATES, stated_unit
from napari_ism.formats.options import ReadOptions, choose_unit
from napari_ism.formats.table import bare_rows, find_header, read_table, write_table
from napari_ism.notes import inform

_VALUE_NAMES: dict[Quantity, tuple[str, ...]] = {
    "depth": ("z", "depth", "tvdss", "value", "contour", "elevation"),
    "time": ("twtms", "twt", "timems", "time"),
    "velocity": ("velocity", "vint", "vrms"),
    "thickness": ("thickness",),
}
_SPELLINGS = {**COORDINATES, "z": sum(_VALUE_NAMES.values(), ()), "part": ("part",)}
_REQUIRED = ("x", "y", "z")
# A row of three of these ends a polygon, in the files of RMS and Petrel.
_SEPARATOR = 999.0
_NULLS = (-999.25, -9999.0, -99999.0, 9999900.0)


def is_points(text: str) -> bool:
    """Whether some text has a header with x, y and a value, or rows of just three numbers."""
    lines = text.split("\n")
    if find_header(lines, _SPELLINGS, _REQUIRED) is not None:
        return True
    rows = bare_rows(lines[:-1] or lines)
    return bool(rows) and all(len(row) == 3 for _, row in rows[:5])


def read_points(path: Path, options: ReadOptions) -> Points:
    """Depths, unless the header or the options say times or velocities."""
    table = read_table(path, _SPELLINGS, _REQUIRED, bare=_REQUIRED)
    values, heading = table.numbers(*_REQUIRED), table.headings["z"]
    quantity = next(kind for kind, names in _VALUE_NAMES.items() if heading in names)
    quantity = "time" if table.units["z"] in ("ms", "s") else options.domain or quantity
    unit = choose_unit(options, stated_unit(table), path.name)
    if (
        heading in ("z", "value", "contour")
        and not (options.domain or options.elevation)
        and quantity == "depth"
    ):
        inform("the values are taken to be depths (--domain, --elevation)", path.name)
    ends = (values == _SEPARATOR).all(axis=1)
    kept = ~ends & ~np.isin(values[:, 2], _NULLS) & (np.abs(values[:, 2]) < 1e29)
    if nulls := np.count_nonzero(~kept & ~ends):
        inform(f"{nulls:,} points with a null value are left out", path.name)
    if not kept.any():
        raise InputError(f"{path} holds only null values; export it again.")
    parts = np.array(table.cells["part"]) if "part" in table.cells else np.cumsum(ends)
    scale = 1.0 if table.units["z"] == "s" else value_scale(quantity, unit)
    sign = -1 if quantity == "depth" and (options.elevation or heading == "elevation") else 1
    return Points(
        values[kept, :2] * METRES_PER[unit],
        values[kept, 2] * sign / scale,
        name=path.stem,
        unit=unit,
        quantity=quantity,
        breaks=tuple((np.flatnonzero(parts[kept][1:] != parts[kept][:-1]) + 1).tolist()),
    )


def write_points(points: Points, path: Path) -> None:
    """Write ``x,y``, the value under the name of its quantity, its part and the unit."""
    x, y = (points.xy / METRES_PER[points.unit]).round(6).T
    heading = "twt_ms" if points.quantity == "time" else points.quantity
    values = (points.values * value_scale(points.quantity, points.unit)).round(6)
    parts = np.searchsorted(points.breaks, np.arange(len(x)), side="right") + 1
    write_table(
        path, {"x": x, "y": y, heading: values, "part": parts, "unit": [points.unit] * len(x)}
    )
