"""Tables of velocity against time or depth."""

from pathlib import Path

from napari_ism.earth.units import METRES_PER, parse_unit
from napari_ism.earth.velocity_table import VelocityTable
from napari_ism.errors import InputError
from napari_ism.formats.line_tables import COORDINATES, stated_unit
from napari_ism.formats.options import ReadOptions, choose_unit
from napari_ism.formats.table import read_table
from napari_ism.notes import inform

TABLE_SUFFIXES = (".csv", ".txt", ".tsv", ".dat", ".vel", ".asc")
_KINDS = {
    "vrms": True,
    "rmsvelocity": True,
    "vstack": True,
    "vnmo": True,
    "vint": False,
    "intervalvelocity": False,
}
_SPELLINGS = {
    **COORDINATES,
    "velocity": ("velocity", "vel", "v", *_KINDS),
    "twt_ms": ("twtms", "twt", "timems", "time"),
    "station": ("cdp", "cmp", "sp", "shotpoint", "shot", "station", "trace", "inline"),
    "depth": ("depth", "z", "tvdss"),
}
# Times without a unit that all lie below this are in seconds.
_LATEST_SECONDS = 20


def read_velocity_table(path: Path, options: ReadOptions) -> VelocityTable:
    """Read ``twt_ms`` or ``depth``; ``velocity``, ``vrms`` or ``vint``; and perhaps ``x,y``."""
    table = read_table(path, _SPELLINGS, ["velocity"])
    level = next((column for column in ("twt_ms", "depth") if column in table.cells), None)
    if level is None or ("x" in table.cells) != ("y" in table.cells):
        raise InputError(
            f"{path} needs the columns twt_ms or depth, and velocity; and both x and y, or neither."
        )
    if len(set(table.cells.get("station", ()))) > 1 and "x" not in table.cells:
        raise InputError(
            f"{path} has a function for each {table.headings['station']}, but not where they are. "
            "Add the columns x and y."
        )
    length, factor = table.units["velocity"].removesuffix("/s"), 1.0
    if length == "km":
        length, factor = "m", 1000.0
    try:
        stated = parse_unit(length) if length else stated_unit(table)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    scale = METRES_PER[unit := choose_unit(options, stated, path.name)]
    values = table.numbers(level, "velocity", *(("x", "y") if "x" in table.cells else ()))
    per_level = scale if level == "depth" else 0.001
    is_small = table.units[level] != "ms" and 0 < values[:, 0].max() < _LATEST_SECONDS
    if level == "twt_ms" and (is_small or table.units[level] == "s"):
        inform("the times are in seconds", path.name)
        per_level = 1.0
    try:
        return VelocityTable(
            values[:, 0] * per_level,
            values[:, 1] * scale * factor,
            domain="depth" if level == "depth" else "time",
            xy=values[:, 2:] * scale if "x" in table.cells else None,
            rms=_KINDS.get(table.headings["velocity"]),
            name=path.stem,
            unit=unit,
        )
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
