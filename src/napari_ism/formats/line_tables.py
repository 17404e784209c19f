"""Tables of line locations and of horizon times."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from napari_ism.earth.line import Line
from napari_ism.earth.picks import Arrivals, Picks, Residuals
from napari_ism.earth.units import METRES_PER, Unit, parse_unit
from napari_ism.errors import InputError
from napari_ism.formats.options import ReadOptions, choose_unit
from napari_ism.formats.table import Table, find_header, read_table, write_table

COORDINATES = {
    "x": ("x", "easting", "east", "cdpx"),
    "y": ("y", "northing", "north", "cdpy"),
    "unit": ("unit", "units"),
}
_SPELLINGS = {
    **COORDINATES,
    "line": ("line", "linename", "lineid", "profile", "name"),
    "horizon": ("horizon",),
    "twt_ms": ("twtms", "twt", "timems"),
}
_LOCATIONS = ("line", "x", "y")
_PICKS = (*_LOCATIONS, "horizon", "twt_ms")
# Enough to give back the user's coordinates as they were given, after a trip through metres.
_COORDINATE_DECIMALS = 6


def is_table(text: str) -> bool:
    """Whether some text has a header with a line, an x and a y."""
    return find_header(text.split("\n"), _SPELLINGS, _LOCATIONS) is not None


def read_line_table(path: Path, options: ReadOptions) -> list[Line] | Picks:
    """Picks if the table has horizons and times; else line locations."""
    table = read_table(path, _SPELLINGS, _LOCATIONS)
    unit = choose_unit(options, stated_unit(table), path.name)
    names = table.names("line")
    if all(column in table.cells for column in _PICKS):
        values = table.numbers("x", "y", "twt_ms")
        seconds = values[:, 2] / (1 if table.units["twt_ms"] == "s" else 1000)
        horizons = np.array(table.names("horizon"))
        return Picks(
            np.array(names), horizons, values[:, :2] * METRES_PER[unit], seconds, unit=unit
        )
    xy = table.numbers("x", "y") * METRES_PER[unit]
    rows = defaultdict(list)
    for row, name in enumerate(names):
        rows[name].append(row)
    try:
        return [Line(name, xy[chosen], unit=unit) for name, chosen in rows.items()]
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def write_lines(lines: Sequence[Line], path: Path) -> None:
    """Write ``line,x,y``, and the unit."""
    unit = lines[0].unit
    x, y = (np.vstack([line.xy for line in lines]) / METRES_PER[unit]).round(_COORDINATE_DECIMALS).T
    names = [line.name for line in lines for _ in line.xy]
    write_table(path, {"line": names, "x": x, "y": y, "unit": [unit] * len(names)})


def write_picks(picks: Picks, path: Path) -> None:
    """Write ``line,x,y,horizon,twt_ms``, what arrivals or residuals add, and the unit."""
    scale = METRES_PER[picks.unit]
    x, y = (picks.xy / scale).round(_COORDINATE_DECIMALS).T
    columns: dict[str, Iterable[str | float]] = {
        "line": picks.line,
        "x": x,
        "y": y,
        "horizon": picks.horizon,
        "twt_ms": (1000 * picks.time).round(3),
    }
    if isinstance(picks, Residuals):
        columns["modelled_ms"] = (1000 * picks.modelled).round(3)
        columns["residual_ms"] = (1000 * picks.residual).round(3)
        columns["outlier"], columns["branch"] = picks.is_outlier.astype(int), picks.branch
        columns["correction"] = (picks.correction / scale).round(2)
    if isinstance(picks, Arrivals | Residuals):
        for axis, values in zip(("x", "y", "depth"), picks.reflection.T, strict=True):
            columns[f"reflection_{axis}"] = (values / scale).round(2)
    if isinstance(picks, Arrivals):
        columns["distance"] = (picks.distance / scale).round(2)
        columns["pinched_out"] = picks.pinched_out.astype(int)
    write_table(path, {**columns, "unit": [picks.unit] * len(picks)})


def stated_unit(table: Table) -> Unit | None:
    """The unit in a column of its own, or in brackets after a length."""
    lengths = (table.units.get(column, "") for column in ("x", "y", "md"))
    words = {*lengths, *table.cells.get("unit", ())} - {""}
    try:
        units = {parse_unit(word) for word in words}
    except InputError as error:
        raise InputError(f"{table.path}: {error}") from error
    if len(units) > 1:
        raise InputError(f"{table.path} mixes the units {', '.join(sorted(units))}; use one.")
    return units.pop() if units else None
