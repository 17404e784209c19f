"""Say what a file is and what was assumed in reading it."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from napari_ism.earth.line import Line
from napari_ism.earth.map import Map
from napari_ism.earth.model import LayerModel
from napari_ism.earth.picks import Picks
from napari_ism.earth.points import Points
from napari_ism.earth.units import METRES_PER, Unit, value_scale
from napari_ism.earth.well import Well
from napari_ism.formats import segy_read
from napari_ism.formats.detect import Format, detect_format
from napari_ism.formats.files import FilePath, read
from napari_ism.formats.options import ReadOptions
from napari_ism.formats.segy_file import open_segy
from napari_ism.notes import collect_notes, merge_notes
from napari_ism.numerics.arrays import Floats

Facts = dict[str, Any]


def describe(path: FilePath, options: ReadOptions | None = None) -> Facts:
    """The facts that ``ism info --json`` prints. Values are in the file's own unit and sign."""
    path, options = Path(path), replace(options or ReadOptions(), elevation=False)
    found = detect_format(path)
    with collect_notes() as notes:
        facts = _seismic(path, options) if found == Format.SEGY else _content(path, options)
    assumed = [note.text if note.source == path.name else str(note) for note in merge_notes(notes)]
    return {"kind": facts["kind"], "format": str(found), **facts, "assumptions": assumed}


def _seismic(path: Path, options: ReadOptions) -> Facts:
    """From the plain traces, so that a file without geometry is described too."""
    file = open_segy(path)
    unit = segy_read.find_unit(file, options)
    axis, xy = segy_read.find_axis(file, options, unit), segy_read.find_coordinates(file, options)
    extremes = np.array([(piece.min(), piece.max()) for _, piece in segy_read.sample_pieces(file)])
    scale = value_scale(axis.domain, unit)
    return {
        "kind": "seismic",
        "encoding": file.encoding,
        "traces": len(file.traces),
        "samples": axis.count,
        "domain": axis.domain,
        "interval": _tidy(axis.step * scale),
        "first_sample": _tidy(axis.start * scale),
        **_extremes(extremes),
        **({"x_range": None, "y_range": None} if xy is None else _ranges(xy)),
        "unit": unit,
    }


def _content(path: Path, options: ReadOptions) -> Facts:
    content = read(path, options)
    if isinstance(content, Map):
        return _map(content)
    if isinstance(content, LayerModel):
        return _model(content)
    if isinstance(content, Picks):
        return {
            "kind": "points",
            "count": len(content),
            **_extremes(1000 * content.time),
            "horizons": content.horizons,
            **_lines(content.line.tolist(), content.xy, content.unit),
        }
    if isinstance(content, Points):
        values = content.values * value_scale(content.quantity, content.unit)
        return {
            "kind": "points",
            "count": len(values),
            **_extremes(values),
            "quantity": content.quantity,
            **_ranges(content.xy / METRES_PER[content.unit]),
            "unit": content.unit,
        }
    assert isinstance(content, list)
    if wells := [each for each in content if isinstance(each, Well)]:
        return _wells(wells)
    lines = [each for each in content if isinstance(each, Line)]
    xy, names = np.vstack([line.xy for line in lines]), [line.name for line in lines]
    return {"kind": "lines", "count": len(xy), **_lines(names, xy, lines[0].unit)}


def _wells(wells: list[Well]) -> Facts:
    return {
        "kind": "wells",
        "wells": [well.name for well in wells],
        "path_points": sum(len(well.path) for well in wells if well.path is not None),
        "tops": sum(len(well.tops) for well in wells),
        "checkshots": sum(len(well.checkshots) for well in wells if well.checkshots is not None),
        "logs": [name for well in wells for name in well.logs],
        "unit": wells[0].unit,
    }


def _map(content: Map) -> Facts:
    grid, scale = content.grid, METRES_PER[content.unit]
    return {
        "kind": "map",
        "columns": grid.columns,
        "rows": grid.rows,
        "defined": int(content.defined.sum()),
        **_extremes(content.shown_values[content.defined]),
        "origin": [_tidy(value / scale) for value in grid.origin],
        "increments": [_tidy(value / scale) for value in grid.increments],
        "rotation": _tidy(grid.rotation),
        **_ranges(grid.corners / scale),
        "unit": content.unit,
    }


def _model(model: LayerModel) -> Facts:
    facts: Facts = {"kind": "model", "layers": model.names}
    if (grid := model.grid) is not None:
        facts |= {"columns": grid.columns, "rows": grid.rows, "rotation": _tidy(grid.rotation)}
        facts |= _ranges(grid.corners / METRES_PER[model.unit])
    return {**facts, "unit": model.unit}


def _lines(names: list[str], xy: Floats, unit: Unit) -> Facts:
    return {"lines": list(dict.fromkeys(names)), **_ranges(xy / METRES_PER[unit]), "unit": unit}


def _extremes(values: Floats) -> Facts:
    if values.size == 0:
        return {"min": None, "max": None}
    return {"min": _tidy(values.min()), "max": _tidy(values.max())}


def _ranges(xy: Floats) -> Facts:
    return {
        f"{name}_range": [_tidy(values.min()), _tidy(values.max())]
        for name, values in zip("xy", xy.T, strict=True)
    }


def _tidy(value: float) -> float:
    return float(f"{value:.12g}")
