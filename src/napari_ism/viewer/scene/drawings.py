"""Which layers a study and its display call for."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import StrEnum
from functools import partial
from typing import NamedTuple

import numpy as np

from napari_ism.earth.line import Line
from napari_ism.earth.map import Map
from napari_ism.earth.picks import Picks
from napari_ism.earth.seismic import Domain, Section, line_of
from napari_ism.plots import colours, shapes
from napari_ism.structure.extension import changed_nodes
from napari_ism.structure.forward import ForwardResult
from napari_ism.viewer.scene import layers
from napari_ism.viewer.scene.frame import Frame
from napari_ism.viewer.scene.layers import LayerData
from napari_ism.viewer.state import Display, Spot
from napari_ism.workflows.study import Study

# In a layer's metadata: its drawing, and the items that a reader leaves for the study to take in.
METADATA_KEY, OPENED_KEY = "napari-ism", "napari-ism opened"
_RAYS_PER_HORIZON_OF_A_LINE, _RAYS_OF_ALL_LINES = 40, 2000
_UNSTACKED_COLOUR, _MARKER_COLOUR = "#A9A9A9", "#FF3CAC"


class Kind(StrEnum):
    """What a layer shows. The value ends the layer's name."""

    SURFACE = "surface"
    CONTOURS = "contours"
    GROUND = "ground"
    LINE = "line"
    INLINE = "inline"
    CROSSLINE = "crossline"
    SLICE = "slice"
    PROBLEMS = "problems"
    RAYS = "rays"
    REFLECTIONS = "reflection points"
    TIMES = "modelled times"
    PICKS = "picks"
    PREVIEW = "preview"
    MARKER = "marker"


# In the order of a cube's axes.
PLANES = (Kind.INLINE, Kind.CROSSLINE, Kind.SLICE)


class Key(NamedTuple):
    """What a layer is a view of."""

    kind: Kind
    name: str = ""

    @property
    def label(self) -> str:
        """The layer's name."""
        is_whole = self.kind in (Kind.SURFACE, Kind.LINE)
        return self.name if is_whole else f"{self.name} {self.kind}".strip()


@dataclass(frozen=True)
class Drawing:
    """A layer that is made only when its frame, subject or details have changed."""

    key: Key
    frame: Frame
    _draw: Callable[..., LayerData]
    subject: object  # what is written if the layer is saved
    details: tuple[object, ...] = ()

    def looks_like(self, other: "Drawing") -> bool:
        """Whether the layer of one will do for the other. Earth objects compare by identity."""
        ours, theirs = ((d.key, d.frame, d.subject, d.details) for d in (self, other))
        return ours == theirs

    def layer_data(self) -> LayerData:
        """The layer, with this drawing in its metadata."""
        data, settings, kind = self._draw(self.frame, self.subject, *self.details)
        shared = {"name": self.key.label, "metadata": {METADATA_KEY: self}}
        return data, {**self.frame.settings(), **shared, **settings}, kind


def drawings(study: Study, display: Display) -> list[Drawing]:
    """The layers of both domains, in the order in which they are drawn."""
    depth, time = Frame(study.unit, "depth"), Frame(study.unit, "time")
    found = [*_seismic(study, display.domain), *_surfaces(study, display, depth)]
    if study.problems and study.horizons and display.preview is None:
        found.append(Drawing(Key(Kind.PROBLEMS), depth, partial(_problems, study), study.model))
    if (result := study.forward) is not None:
        shown = None if display.rays_of_all_lines else display.line
        found += [
            Drawing(Key(Kind.RAYS), depth, _rays, result, (shown,)),
            Drawing(Key(Kind.REFLECTIONS), depth, _reflections, result, (shown,)),
            Drawing(Key(Kind.TIMES), time, _modelled_times, result),
        ]
    if study.picks is not None:
        found.append(Drawing(Key(Kind.PICKS), time, _picks, study.picks))
    if (preview := display.preview) is not None:
        before = study.surfaces[preview.name]
        found.append(Drawing(Key(Kind.PREVIEW), depth, _preview, preview, (before,)))
    if (spot := display.marker) is not None and spot.level is not None:
        found.append(Drawing(Key(Kind.MARKER), Frame(study.unit, spot.domain), _marker, spot))
    return found


def surface_colour(study: Study, name: str) -> str:
    """A horizon's colour; a map outside the model is grey."""
    if study.model and name in study.model.names:
        return colours.horizon_colour(study.model.index(name))
    return _UNSTACKED_COLOUR


def _seismic(study: Study, domain: Domain) -> Iterator[Drawing]:
    for name, line in study.lines.items():
        key = Key(Kind.LINE, name)
        if isinstance(line, Section):
            yield Drawing(key, Frame(study.unit, line.axis.domain), layers.curtain, line)
        else:
            top = study.model.top if study.model and domain == "depth" else 0.0
            yield Drawing(key, Frame(study.unit, domain), partial(_location, study), line, (top,))
    for name, cube in study.cubes.items():
        frame = Frame(study.unit, cube.axis.domain)
        for axis, kind in enumerate(PLANES):
            yield Drawing(Key(kind, name), frame, layers.cube_plane, cube, (axis,))


def _surfaces(study: Study, display: Display, frame: Frame) -> Iterator[Drawing]:
    # From the bottom up, so that the layer list reads like the stack.
    for name, surface in reversed(study.surfaces.items()):
        shown = display.preview if display.preview and display.preview.name == name else surface
        colour = surface_colour(study, name)
        yield Drawing(Key(Kind.SURFACE, name), frame, layers.surface, shown, (colour,))
        yield Drawing(Key(Kind.CONTOURS, name), frame, layers.contours, shown)
    if study.model and isinstance(study.model.top, Map):
        yield Drawing(Key(Kind.GROUND), frame, _ground, study.model.top)


def _ground(frame: Frame, top: Map) -> LayerData:
    data, settings, kind = layers.surface(frame, top, "#B08D57")
    return data, {**settings, "opacity": 0.5}, kind


def _location(study: Study, frame: Frame, line: Line, top: Map | float) -> LayerData:
    size = max(line_of(each).length for each in study.lines.values())
    line = line.densified(min(top.grid.increments)) if isinstance(top, Map) else line
    return layers.location(frame, line, np.nan_to_num(shapes.heights(top, line.xy)), size)


def _problems(study: Study, frame: Frame, _: object) -> LayerData:
    """A fault is marked on the horizon itself, or where that is undefined, on the top one."""
    horizons = study.horizons
    grid = next(iter(horizons.values())).grid
    nodes, uppermost = grid.nodes(), np.fmin.reduce([each.values for each in horizons.values()])
    points, tints = [], []
    for problem in study.problems:
        own = horizons[problem.horizon].values if problem.horizon in horizons else uppermost
        depths = np.where(np.isnan(own), uppermost, own)[problem.nodes]
        points.append(np.column_stack([nodes[problem.nodes], depths]))
        tints += [colours.PROBLEMS[problem.kind]] * len(depths)
    size = np.ptp(grid.corners, axis=0).max()
    data, settings, kind = layers.dots(frame, np.vstack(points), tints, size)
    return data, {**settings, "blending": "translucent_no_depth"}, kind


def _rays(frame: Frame, result: ForwardResult, line: str | None) -> LayerData:
    most = _RAYS_PER_HORIZON_OF_A_LINE if line else _RAYS_OF_ALL_LINES // len(result.rays)
    rays, tints = [], []
    for name in result.rays:
        chosen = shapes.thinned(result.arrivals.select(line=line, horizon=name), most)
        rays += result.raypaths(chosen)
        colour = colours.horizon_colour(result.model.index(name))
        tints += [colour if len(result.rays) > 1 else colours.HIGHLIGHT] * len(chosen)
    return layers.paths(frame, rays, tints, (3 if line else 1.5) * _size(result))


def _reflections(frame: Frame, result: ForwardResult, line: str | None) -> LayerData:
    found = result.arrivals.select(line=line)
    points = found.reflection[~found.pinched_out]
    return layers.dots(frame, points, ["#FFFFFF"] * len(points), _size(result))


def _modelled_times(frame: Frame, result: ForwardResult) -> LayerData:
    return _times(frame, result.arrivals[~result.arrivals.pinched_out], result.model.names)


def _picks(frame: Frame, picks: Picks) -> LayerData:
    return _times(frame, picks, list(dict.fromkeys(picks.horizon)))


def _times(frame: Frame, picks: Picks, names: list[str]) -> LayerData:
    tints = {name: colours.horizon_colour(number) for number, name in enumerate(names)}
    size = max(np.ptp(picks.xy, axis=0).max(), 1.0) if len(picks) else 1.0
    points = np.column_stack([picks.xy, picks.time])
    return layers.dots(frame, points, [tints[name] for name in picks.horizon], size)


def _preview(frame: Frame, after: Map, before: Map) -> LayerData:
    return layers.patch(frame, after, changed_nodes(before, after))


def _marker(frame: Frame, spot: Spot) -> LayerData:
    data, settings, kind = layers.dots(
        frame, np.array([[spot.x, spot.y, spot.level]]), [_MARKER_COLOUR], 1.0
    )
    pinned = {"canvas_size_limits": (13, 13), "blending": "translucent_no_depth"}
    return data, {**settings, **pinned}, kind


def _size(result: ForwardResult) -> float:
    return max(line.length for line in result.lines)
