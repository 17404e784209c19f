"""Read any supported file, and write any earth object."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from napari_ism.earth.line import Line
from napari_ism.earth.map import Map
from napari_ism.earth.model import LayerModel
from napari_ism.earth.picks import Picks
from napari_ism.earth.points import Points
from napari_ism.earth.seismic import Cube, Section, line_of
from napari_ism.earth.velocity_table import VelocityTable
from napari_ism.earth.well import Well
from napari_ism.errors import InputError
from napari_ism.formats.detect import EXTENSIONS, Format, detect_format, require_format
from napari_ism.formats.line_tables import read_line_table, write_lines, write_picks
from napari_ism.formats.maps import MAP_WRITERS, read_map
from napari_ism.formats.model_toml import read_model, write_model
from napari_ism.formats.options import ReadOptions
from napari_ism.formats.output import require_writable, whole_file
from napari_ism.formats.segy_file import open_segy
from napari_ism.formats.segy_read import read_segy, stated_domain
from napari_ism.formats.segy_write import write_segy
from napari_ism.formats.velocity_table import TABLE_SUFFIXES, read_velocity_table
from napari_ism.formats.wells import read_las, read_well_table
from napari_ism.formats.xyz import read_points, write_points
from napari_ism.notes import inform

FilePath = str | PathLike[str]
Item = Map | LayerModel | Section | Cube | Picks | Points | Line | Well
Readable = Map | LayerModel | Section | Cube | Picks | Points | list[Line] | list[Well]
Writable = Map | LayerModel | Section | Cube | Picks | Points | Line | Sequence[Line | Section]

_READERS: dict[Format, Callable[[Path, ReadOptions], Readable]] = {
    Format.SEGY: read_segy,
    Format.TABLE: read_line_table,
    Format.MODEL: read_model,
    Format.POINTS: read_points,
    Format.WELL_TABLE: read_well_table,
    Format.LAS: read_las,
}
_FORMATS_OF: dict[type, tuple[str, Sequence[Format]]] = {
    Map: ("a map", tuple(MAP_WRITERS)),
    LayerModel: ("a layer model", (Format.MODEL,)),
    Section: ("a section, or its location,", (Format.SEGY, Format.TABLE)),
    Cube: ("a cube", (Format.SEGY,)),
    object: ("a table", (Format.TABLE,)),
}


def read(path: FilePath, options: ReadOptions | None = None) -> Readable:
    """Read a file as whatever it holds."""
    return _READERS.get(detect_format(Path(path)), read_map)(Path(path), options or ReadOptions())


def read_items(path: Path, options: ReadOptions) -> list[Item]:
    """What a file holds, always as a list."""
    content = read(path, options)
    return [*content] if isinstance(content, list) else [content]


def read_outlines(path: Path, options: ReadOptions) -> list[Line]:
    """Fault traces or polygons, from a table of line, x, y or from XYZ points."""
    require_format(path, [Format.TABLE, Format.POINTS], "a file of outlines")
    content = read(path, options)
    if isinstance(content, Points):
        return content.outlines()
    return [line_of(line) for line in read_lines(path, options)]


def read_picks(path: Path, options: ReadOptions) -> Picks:
    """Read horizon picks, and nothing else."""
    if isinstance(content := read(path, options), Picks):
        return content
    raise InputError(
        f"{path} holds no picks; give a table with the columns line, x, y, horizon and twt_ms."
    )


def read_wells(paths: Iterable[Path], options: ReadOptions) -> list[Well]:
    """Read the parts of some wells from any number of files, and join them by name."""
    wells: dict[str, Well] = {}
    for path in paths:
        for item in read_items(path, options):
            if not isinstance(item, Well):
                raise InputError(f"{path} holds no well; give well paths and tops.")
            wells[item.name] = wells[item.name].merged(item) if item.name in wells else item
    return list(wells.values())


def read_seismic(path: FilePath, options: ReadOptions | None = None) -> Section | Cube:
    """Read a stacked line or cube from SEG-Y."""
    require_format(Path(path), [Format.SEGY], "seismic")
    return read_segy(Path(path), options or ReadOptions())


def read_lines(
    paths: FilePath | Iterable[FilePath], options: ReadOptions | None = None
) -> list[Line | Section]:
    """Read 2-D lines: a `Section` from each SEG-Y file, and each `Line` in a table of locations."""
    lines: list[Line | Section] = []
    for path in [paths] if isinstance(paths, str | PathLike) else paths:
        require_format(Path(path), [Format.SEGY, Format.TABLE], "a 2-D line")
        for item in read_items(Path(path), options or ReadOptions()):
            if isinstance(item, Line | Section):
                lines.append(item)
                continue
            held = "a 3-D cube" if isinstance(item, Cube) else "horizon picks"
            raise InputError(f"{path} holds {held}; give SEG-Y lines, or a table of line, x, y.")
    return lines


def read_velocity(
    path: FilePath, options: ReadOptions | None = None
) -> LayerModel | VelocityTable | Section | Cube:
    """Read a model, a table of velocities, or SEG-Y, which is in depth unless it says time."""
    path, options = Path(path), options or ReadOptions()
    try:
        found = require_format(path, [Format.MODEL, Format.SEGY], "a velocity field")
    except InputError:
        if path.suffix.lower() not in TABLE_SUFFIXES:
            raise
        return read_velocity_table(path, options)
    if found == Format.MODEL:
        return read_model(path, options)
    if options.domain is None and stated_domain(open_segy(path)) is None:
        inform("taken to hold interval velocities in depth (--velocity-domain)", path.name)
        options = replace(options, domain="depth")
    return read_segy(path, options)


def write(item: Writable, path: FilePath) -> None:
    """Write an object in its own unit, in the format that the extension names.

    The file appears whole or not at all. A model's maps are written beside it.
    """
    path = Path(path)
    chosen = output_format(type(item), path)
    with whole_file(path) as scratch:
        if isinstance(item, Map):
            MAP_WRITERS[chosen](item, scratch)
        elif isinstance(item, LayerModel):
            write_model(item, scratch)
        elif isinstance(item, Section | Cube) and chosen == Format.SEGY:
            write_segy(item, scratch)
        elif isinstance(item, Points):
            write_points(item, scratch)
        elif isinstance(item, Picks):
            write_picks(item, scratch)
        else:
            write_lines(_locations(item), scratch)


def output_format(kind: type, path: Path) -> Format:
    """The format in which a kind of object will go to `path`. Long jobs ask before they start."""
    what, formats = next(entry for base, entry in _FORMATS_OF.items() if issubclass(kind, base))
    require_writable(path, folder=False)
    chosen = EXTENSIONS.get(path.suffix.lower())
    if chosen is None or chosen not in formats:
        suffixes = [suffix for suffix, found in EXTENSIONS.items() if found in formats]
        raise InputError(f"{path}: {what} is written as {', '.join(suffixes)}; use one of those.")
    return chosen


def _locations(item: object) -> list[Line]:
    lines: list[Any] = list(item) if isinstance(item, Sequence) else [item]
    if not lines or not all(isinstance(line, Line | Section) for line in lines):
        raise InputError(f"Cannot write {item!r:.60}: it is not a map, model, cube, line or table.")
    return [line_of(line) for line in lines]
