"""Give the traces of a SEG-Y file their geometry: a section along a line, or a cube."""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np

from napari_ism.earth.grid import Grid
from napari_ism.earth.line import Line
from napari_ism.earth.seismic import Axis, Cube, Domain, Section
from napari_ism.earth.units import METRES_PER, UNIT_NAMES, Unit, parse_unit, value_scale
from napari_ism.errors import InputError
from napari_ism.formats import segy_file as segy
from napari_ism.formats.options import ReadOptions, choose_unit
from napari_ism.formats.segy_file import SegyFile, open_segy
from napari_ism.notes import inform, warn
from napari_ism.numerics.arrays import Floats, Integers, Samples
from napari_ism.running.chunks import report, spans
from napari_ism.running.memory import require_memory

_SOURCE_BYTES, _RECEIVER_BYTES, _CDP_BYTES = (73, 77), (81, 85), (181, 185)
_ANGULAR_COORDINATES = (2, 3, 4)
_SAYS_DEPTH = re.compile(r"DOMAIN:? *DEPTH|DEPTH (DOMAIN|STEP)", re.IGNORECASE)
_SAYS_TIME = re.compile(r"DOMAIN:? *TIME|TIME DOMAIN", re.IGNORECASE)
_OUR_UNIT = re.compile(r"LENGTH UNIT: (M|FT|US-FT)\b")
_SAMPLES_PER_PIECE = 2_000_000
# An interval this large, in the header's thousandths, is a negative number read as unsigned.
_NEGATIVE_INTERVAL = 65_500
# A cube's traces may stray this far from their nodes, in cells.
_MOST_STRAY = 0.3
# Positions that come round this often belong to prestack gathers.
_MOST_TRACES_PER_POSITION = 4
# A line may be this many times as long as the area that it covers is wide.
_MOST_WINDING = 4
_OTHER_NUMBER_BYTES = ((9, 21), (5, 21), (9, 13), (17, 13), (221, 21), (9, 17))


def read_segy(path: Path, options: ReadOptions) -> Section | Cube:
    """A cube if inline and crossline numbers both vary and lie on a lattice; else a section."""
    file = open_segy(path)
    unit = find_unit(file, options)
    axis, xy = find_axis(file, options, unit), find_coordinates(file, options)
    if xy is None:
        places = "/".join(map(str, options.xy_bytes)) if options.xy_bytes else "181/185 or 73/77"
        raise InputError(
            f"{path} has no usable coordinates at trace-header bytes {places}: they are the same "
            "on every trace, or are angles. Name the bytes that hold projected x and y "
            "(--xy-bytes), or add the navigation to the file."
        )
    xy = xy * METRES_PER[unit]
    if len(xy) > _MOST_TRACES_PER_POSITION * (positions := len(np.unique(xy, axis=0))):
        raise InputError(
            f"{path} has {len(xy):,} traces at only {positions:,} positions. It looks like "
            "prestack gathers, or its coordinates are too coarse; give a stacked line or cube."
        )
    numbers = np.column_stack([file.words(segy.CROSSLINE), file.words(segy.INLINE)])
    if _spans_an_area(numbers):
        return _cube(file, axis, unit, xy, numbers)
    line = Line(path.stem, _without_gaps(xy, path), unit=unit)
    if line.length > _MOST_WINDING * np.hypot(*np.ptp(line.xy, axis=0)):
        return _cube_by_other_numbers(file, axis, unit, xy)
    amplitudes = np.concatenate([piece for _, piece in sample_pieces(file)])
    return Section(line, axis, amplitudes, migrated=segy.MIGRATED in file.text)


def find_unit(file: SegyFile, options: ReadOptions) -> Unit:
    """The unit of coordinates and depths."""
    systems: dict[int, Unit] = {1: "m", 2: "ft"}
    stated = systems.get(file.binary(segy.MEASUREMENT_SYSTEM))
    if ours := _OUR_UNIT.search(file.text):
        stated = parse_unit(ours[1])
    elif stated and not options.unit:
        inform(f"lengths in {UNIT_NAMES[stated]}, as byte 3255 says (--unit)", file.path.name)
    return choose_unit(options, stated, file.path.name)


def stated_domain(file: SegyFile) -> Domain | None:
    """Time or depth, if the text header says which."""
    text = file.text
    return "depth" if _SAYS_DEPTH.search(text) else "time" if _SAYS_TIME.search(text) else None


def find_axis(file: SegyFile, options: ReadOptions, unit: Unit) -> Axis:
    """The traces' domain, first sample and interval."""
    domain = options.domain or stated_domain(file)
    if domain is None:
        domain = "time"
        inform("the vertical axis is taken to be two-way time (--domain)", file.path.name)
    starts = file.scaled(segy.DELAY, segy.TIME_SCALAR)
    if domain == "depth":
        starts = starts - file.scaled(segy.DATUM_ELEVATION, segy.ELEVATION_SCALAR)
    if len(live := starts[file.words(segy.TRACE_KIND) != segy.DEAD_TRACE]):
        starts = live
    if np.ptp(starts) > 0:
        raise InputError(
            f"{file.path}: its traces start anywhere from {starts.min():g} to {starts.max():g} "
            f"(byte {109 if domain == 'time' else 53}). Shift them to one start, and export again."
        )
    scale = value_scale(domain, unit)
    step = options.interval or _interval(file)
    return Axis(float(starts[0]) / scale, step / scale, file.sample_count, domain)


def find_coordinates(file: SegyFile, options: ReadOptions) -> Floats | None:
    """Each trace's x and y in the file's unit, or None if no header words can be them."""

    def at(pair: tuple[int, int]) -> Floats:
        return np.column_stack([file.scaled((byte, "i4"), segy.COORDINATE_SCALAR) for byte in pair])

    def is_usable(xy: Floats) -> bool:
        # Degrees, whatever byte 89 says: small numbers, with traces a hundredth or less apart.
        steps = np.hypot(*np.diff(xy, axis=0).T)
        if len(xy) > 1 and np.abs(xy).max() <= 360 and 0 < np.median(steps) < 0.01:
            return False
        return bool(steps.any() if len(xy) > 1 else xy.any())

    if options.xy_bytes:
        return xy if is_usable(xy := at(options.xy_bytes)) else None
    if np.isin(file.words(segy.COORDINATE_KIND), _ANGULAR_COORDINATES).all():
        return None
    for pair in (_CDP_BYTES, _SOURCE_BYTES, _RECEIVER_BYTES):
        if is_usable(xy := at(pair)):
            inform(f"x and y from bytes {pair[0]}/{pair[1]} (--xy-bytes)", file.path.name)
            return xy
    return None


def sample_pieces(file: SegyFile) -> Iterator[tuple[slice, Samples]]:
    """The amplitudes, some traces at a time, with dead traces and non-numbers as zeros."""
    dead, spoiled = file.words(segy.TRACE_KIND) == segy.DEAD_TRACE, 0
    for traces in spans(len(file.traces), _SAMPLES_PER_PIECE // file.sample_count):
        report(f"Reading {file.path.name}", traces.start / len(file.traces))
        samples = file.samples(traces)
        samples[dead[traces]] = 0
        if not (finite := np.isfinite(samples)).all():
            spoiled += int((~finite).sum())
            samples[~finite] = 0
        yield traces, samples
    if spoiled:
        warn(f"{spoiled:,} samples are NaN or infinite, and are read as zero", file.path.name)


def _interval(file: SegyFile) -> float:
    in_traces = file.words(segy.TRACE_INTERVAL)
    given = {file.binary(segy.INTERVAL), *np.unique(in_traces).tolist()}
    usable = [value / 1000 for value in given if 0 < value < _NEGATIVE_INTERVAL]
    if len(usable) != 1:
        raise InputError(
            f"{file.path}: the sample interval is {file.binary(segy.INTERVAL) / 1000:g} in the "
            f"binary header and {', '.join(f'{v / 1000:g}' for v in np.unique(in_traces)[:3])} in "
            "the trace headers. Give the right one (--interval)."
        )
    return usable[0]


def _without_gaps(xy: Floats, path: Path) -> Floats:
    """Place the traces whose header is blank between their neighbours."""
    blank = ~xy.any(axis=1)
    known = np.flatnonzero(~blank)
    # A line in local coordinates may really pass through the origin.
    if not blank.any() or np.hypot(*xy[known].T).min() <= np.hypot(*np.ptp(xy[known], axis=0)):
        return xy
    warn(f"{blank.sum()} traces have no coordinates, and are placed by their neighbours", path.name)
    return np.column_stack([np.interp(range(len(xy)), known, axis[known]) for axis in xy.T])


def _spans_an_area(numbers: Integers) -> bool:
    """Whether the numbers are a cube's: a line cut from a cube has few traces on each of both."""
    crosslines, inlines = (len(np.unique(column)) for column in numbers.T)
    return min(crosslines, inlines) > 1 and len(numbers) >= crosslines + inlines


def _cube(file: SegyFile, axis: Axis, unit: Unit, xy: Floats, numbers: Integers) -> Cube:
    path = file.path
    if (repeats := len(numbers) - len(np.unique(numbers, axis=0))) > 0:
        raise InputError(
            f"{path}: {repeats:,} traces repeat the inline and crossline (bytes 189 and 193) of "
            "another. Give a stacked cube with one trace at each position."
        )
    first = numbers.min(axis=0)
    steps = np.gcd.reduce(numbers - first, axis=0)
    indices = (numbers - first) // steps
    columns, rows = (int(count) for count in indices.max(axis=0) + 1)
    require_memory(
        4.0 * columns * rows * axis.count,
        f"{path}, with {rows:,} inlines and {columns:,} crosslines,",
        "Crop it, or check that bytes 189 and 193 hold its line numbers.",
    )
    crosslines = first[0] + steps[0] * np.arange(columns)
    inlines = first[1] + steps[1] * np.arange(rows)
    located = xy.any(axis=1)
    if np.linalg.det(_lattice(indices[located], xy[located])[:2]) < 0:
        # Our rows always lie anticlockwise of our columns, so the inlines count down.
        indices[:, 1], inlines = rows - 1 - indices[:, 1], inlines[::-1]
    grid = _fitted_grid(indices[located], xy[located], columns, rows, path)
    amplitudes = np.zeros((rows, columns, axis.count), np.float32)
    for traces, samples in sample_pieces(file):
        amplitudes[indices[traces, 1], indices[traces, 0]] = samples
    ground = None
    if axis.domain == "depth" and file.words(segy.GROUND_ELEVATION).any():
        elevations = file.scaled(segy.GROUND_ELEVATION, segy.ELEVATION_SCALAR)
        ground = np.zeros(grid.shape)
        ground[indices[:, 1], indices[:, 0]] = -elevations * METRES_PER[unit]
    return Cube(
        grid,
        axis,
        amplitudes,
        name=path.stem,
        unit=unit,
        inlines=inlines,
        crosslines=crosslines,
        ground=ground,
        migrated=segy.MIGRATED in file.text,
    )


def _cube_by_other_numbers(file: SegyFile, axis: Axis, unit: Unit, xy: Floats) -> Cube:
    """Traces that zigzag are no line; older programs number a cube's at other bytes."""
    for inline, crossline in _OTHER_NUMBER_BYTES:
        numbers = np.column_stack([file.words((byte, "i4")) for byte in (crossline, inline)])
        if _spans_an_area(numbers):
            with suppress(InputError):
                cube = _cube(file, axis, unit, xy, numbers)
                inform(f"inline and crossline from bytes {inline}/{crossline}", file.path.name)
                return cube
    raise InputError(
        f"{file.path}: its traces zigzag over the map, so it is no line, and bytes 189/193 hold "
        "no inline and crossline numbers. Sort a line by CDP, or export a cube with those numbers."
    )


def _lattice(indices: Integers, xy: Floats) -> Floats:
    """The step between columns, the step between rows, and the origin that fit best."""
    design = np.column_stack([indices, np.ones(len(indices))])
    fit = np.linalg.lstsq(design, xy - xy[0], rcond=None)[0]
    fit[2] += xy[0]
    return fit


def _fitted_grid(indices: Integers, xy: Floats, columns: int, rows: int, path: Path) -> Grid:
    along, across, (x, y) = _lattice(indices, xy).round(9)
    increments = (float(np.hypot(*along)), float(np.hypot(*across)))
    if min(increments) > 0:
        # The longer side fixes the rotation better.
        east, north = along * (columns - 1) + np.array([across[1], -across[0]]) * (rows - 1)
        grid = Grid((x, y), increments, columns, rows, float(np.degrees(np.arctan2(north, east))))
        if np.abs(grid.to_indices(xy) - indices).max() <= _MOST_STRAY:
            return grid
    raise InputError(
        f"{path}: its x and y do not lie on a rectangular grid by inline and crossline (bytes 189 "
        "and 193). Check which bytes hold the coordinates (--xy-bytes), and their scalar at 71."
    )
