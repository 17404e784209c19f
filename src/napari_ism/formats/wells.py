"""Wells: paths, tops and checkshots as tables, and logs as LAS.

A table without a header is laid out as OpendTect's are, and named after its well.
"""

import io
import re
from collections import defaultdict
from pathlib import Path

import numpy as np

from napari_ism.earth.units import METRES_PER, Unit
from napari_ism.earth.well import Well
from napari_ism.errors import InputError
from napari_ism.formats.line_tables import COORDINATES, stated_unit
from napari_ism.formats.options import ReadOptions, choose_unit
from napari_ism.formats.table import Table, bare_rows, find_header, is_number, read_table
from napari_ism.formats.text import read_text
from napari_ism.notes import inform
from napari_ism.numerics.arrays import Floats

_SPELLINGS = {
    **COORDINATES,
    "well": ("well", "wellname", "uwi"),
    "md": ("md", "measureddepth"),
    "depth": ("tvdss", "depth"),
    "top": ("top", "marker", "surface", "horizon", "formation"),
    "time": ("twtms", "twt", "timems"),
}
_PATH, _TOPS, _CHECKSHOTS = ("x", "y", "depth", "md"), ("md", "top"), ("md", "time")
_LAS = re.compile(r"^\s*~V", re.MULTILINE | re.IGNORECASE)
_ROLE_IN_NAME = re.compile(
    r"[ _.-]+(td|checkshots?|markers|tops|logs?|track|path|dev)$", re.IGNORECASE
)
_LAS_UNITS: dict[str, Unit] = {"m": "m", "f": "ft", "ft": "ft", "feet": "ft"}
# No well is this many seconds deep, or only this many milliseconds.
_LONGEST_SECONDS = 20


def is_las(text: str) -> bool:
    """Whether some text has the first section of a LAS file."""
    return _LAS.search(text) is not None


def well_columns(text: str, path: Path) -> tuple[str, ...] | None:
    """The columns of the kind of well table that some text is, if any.

    Bare numbers could be anything, so without a header the file's name must say so too.
    """
    lines = text.split("\n")
    for columns in (_PATH, _TOPS, _CHECKSHOTS):
        if find_header(lines, _SPELLINGS, columns) is not None:
            return columns
    is_named = _ROLE_IN_NAME.search(path.stem) or _ROLE_IN_NAME.search(path.name)
    if not is_named or not (rows := [row for _, row in bare_rows(lines)]):
        return None
    if not all(is_number(cell) for row in rows[:-1] or rows for cell in row):
        return _TOPS
    return {4: _PATH, 2: _CHECKSHOTS}.get(len(rows[0]))


def read_well_table(path: Path, options: ReadOptions) -> list[Well]:
    """The paths, tops or checkshots of one well or of many."""
    columns = well_columns(read_text(path), path)
    if columns is None:
        raise InputError(f"{path} is no well path, with rows of x, y, depth and measured depth.")
    table = read_table(path, _SPELLINGS, columns, bare=columns)
    unit = choose_unit(options, stated_unit(table), path.name)
    rows = defaultdict(list)
    names = (
        table.names("well")
        if "well" in table.cells
        else [_well_name(path)] * len(table.cells["md"])
    )
    for row, name in enumerate(names):
        rows[name].append(row)
    try:
        if columns == _TOPS:
            depths, tops = table.numbers("md")[:, 0] * METRES_PER[unit], table.names("top")
            return [
                Well(name, tops={tops[row]: float(depths[row]) for row in reversed(own)}, unit=unit)
                for name, own in rows.items()
            ]
        if columns == _PATH:
            points = table.numbers("md", "x", "y", "depth") * METRES_PER[unit]
            return [Well(name, path=points[own], unit=unit) for name, own in rows.items()]
        shots = _checkshots(table, unit)
        return [Well(name, checkshots=shots[own], unit=unit) for name, own in rows.items()]
    except InputError as error:
        raise InputError(str(error) if str(path) in str(error) else f"{path}: {error}") from error


def read_las(path: Path, options: ReadOptions) -> list[Well]:
    """A well's logs."""
    import lasio  # slow to import

    try:
        las = lasio.read(io.StringIO(read_text(path)))
        depths = np.asarray(las.index, dtype=float)
    except InputError:
        raise
    except Exception as error:  # lasio raises whatever its parsing meets
        reason = str(error).strip().rpartition("\n")[2]
        raise InputError(
            f"{path} is not readable LAS ({reason}). It may be truncated; export it again."
        ) from error
    if len(depths) < 2:
        raise InputError(f"{path} has no log samples. It may be truncated; export it again.")
    unit = choose_unit(options, _LAS_UNITS.get(las.curves[0].unit.lower()), path.name)
    logs = {
        f"{curve.mnemonic} ({curve.unit})" if curve.unit else curve.mnemonic: np.column_stack(
            [depths * METRES_PER[unit], curve.data]
        )
        for curve in las.curves[1:]
        if curve.data.dtype.kind == "f"
    }
    # The file's name comes first, since that is what the well's other files go by.
    stated = str(las.well["WELL"].value).strip() if "WELL" in las.well else ""
    name = _well_name(path) if _ROLE_IN_NAME.search(path.stem) or not stated else stated
    return [Well(name, logs=logs, unit=unit)]


def _checkshots(table: Table, unit: Unit) -> Floats:
    depths, times = table.numbers("md", "time").T
    stated = table.units["time"] or ("ms" if table.headings["time"].endswith("ms") else "")
    in_seconds = stated == "s" if stated else times.max() < _LONGEST_SECONDS
    if not stated:
        words = "seconds" if in_seconds else "milliseconds"
        inform(f"taken as measured depths and two-way times in {words}", table.path.name)
    return np.column_stack([depths * METRES_PER[unit], times / (1 if in_seconds else 1000)])


def _well_name(path: Path) -> str:
    return _ROLE_IN_NAME.sub("", path.stem)
