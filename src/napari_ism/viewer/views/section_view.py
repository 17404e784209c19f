"""The section: a line as recorded, beside the depth model or the same line cut from a cube."""

from functools import partial

import numpy as np
from qtpy.QtWidgets import QVBoxLayout, QWidget

from napari_ism.earth.line import Line
from napari_ism.earth.map import Map
from napari_ism.earth.seismic import Cube, Domain, Section, line_of, vertical_label, vertical_scale
from napari_ism.earth.units import METRES_PER
from napari_ism.errors import InputError
from napari_ism.imaging.extract import extract_line
from napari_ism.numerics.arrays import Floats
from napari_ism.numerics.traces import display_limit
from napari_ism.plots import colours, shapes
from napari_ism.viewer.controls import Choice, Number, row, tick
from napari_ism.viewer.scene.drawings import surface_colour
from napari_ism.viewer.state import Spot
from napari_ism.viewer.views.canvas import INK, Canvas
from napari_ism.viewer.workspace import Workspace

_RAYS_PER_HORIZON = 30
# A spot shows on a line if it is within this share of the line's length from it.
_NEAR = 0.02


class SectionView(QWidget):
    """Two panels along one line, which pan and zoom together."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace, self.recorded, self.companion = workspace, Canvas(), Canvas()
        self.line = Choice("The line; or click it in the map or the scene")
        self.beside = Choice("What is shown beside the recorded line")
        self.horizons = tick("Horizons", "Draw the modelled times and the depth maps", ticked=True)
        self.gain = Number("Display gain", 1, (0.1, 20), decimals=1)
        self.gain.setSingleStep(0.2)
        self._path: Line | None = None
        self._domains: dict[Canvas, Domain] = {}
        self._fitted: tuple[object, ...] = ()
        self._listed: str | None = None
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(
            row("Section", self.line, "beside", self.beside, self.horizons, "Gain", self.gain)
        )
        layout.addWidget(row(self.recorded, self.companion), 1)
        for canvas in (self.recorded, self.companion):
            canvas.invertY()
            canvas.getAxis("left").setWidth(56)  # equal, so that the linked axes agree
            canvas.hovered.connect(partial(self._on_hover, canvas))
            canvas.clicked.connect(partial(self._on_click, canvas))
        self.recorded.sigXRangeChanged.connect(partial(_follow, self.companion))
        self.companion.sigXRangeChanged.connect(partial(_follow, self.recorded))
        self.line.currentIndexChanged.connect(self._on_chosen)
        self.beside.currentIndexChanged.connect(self._on_chosen)
        self.horizons.clicked.connect(self._on_chosen)
        for signal in (
            self.gain.valueChanged,
            workspace.changed,
            workspace.sliced,
        ):
            signal.connect(self.draw)
        workspace.hovered.connect(self._point_at)
        self.draw()

    def draw(self) -> None:
        """Draw both panels afresh."""
        study, display = self._workspace.study, self._workspace.display
        cube = study.cubes.get(display.beside or "")
        chosen = self._offer(cube)
        self._path, self._domains = None if chosen is None else line_of(chosen), {}
        has_companion = chosen is not None and bool(cube or study.surfaces or study.model)
        has_times = self.line.value in study.lines and bool(study.forward or study.picks)
        self.recorded.setVisible(isinstance(chosen, Section) or has_times or not has_companion)
        self.companion.setVisible(has_companion)
        if chosen is None:
            self.recorded.start((1, 1), "Open a SEG-Y line or a table of line locations", "")
            return
        self._draw_panel(self.recorded, chosen, chosen, "time")
        self._draw_panel(
            self.companion, _cut(cube, chosen) if cube else line_of(chosen), cube, "depth"
        )
        subjects = (
            self.line.value,
            chosen if self.line.value in study.lines else None,
            cube,
            study.unit,
        )
        if subjects != self._fitted:
            self._fitted = subjects
            for canvas in self._domains:
                canvas.enableAutoRange(axis="y")
                canvas.setXRange(0, line_of(chosen).length * canvas.scales[0], padding=0)

    def _offer(self, cube: Cube | None) -> Line | Section | None:
        """Fill the lists, and return the chosen line. A cube offers its two upright slices."""
        study, display = self._workspace.study, self._workspace.display
        keeps_slice = (
            cube is not None and self.line.value in (0, 1) and self._listed == display.line
        )
        self._listed = display.line
        slices = {"(inline slice)": 0, "(crossline slice)": 1} if cube else {}
        self.line.offer({**{name: name for name in study.lines}, **slices})
        if not keeps_slice:
            self.line.choose(display.line)
        self.beside.offer({"depth model": None, **{name: name for name in study.cubes}})
        self.beside.choose(display.beside)
        self.horizons.setChecked(display.horizons_on_sections)
        if cube is None or self.line.value in study.lines:
            return study.lines.get(self.line.value)
        return _slice_path(cube, self.line.value, self._workspace.slices(cube)[self.line.value])

    def _draw_panel(
        self,
        canvas: Canvas,
        line: Line | Section,
        whole: Line | Section | Cube | None,
        domain: Domain,
    ) -> None:
        unit, path = self._workspace.study.unit, line_of(line)
        domain = self._domains[canvas] = line.axis.domain if isinstance(line, Section) else domain
        caption = "Distance, {} to {} ({})".format(*path.compass_ends(), unit)
        canvas.start(
            (1 / METRES_PER[unit], vertical_scale(domain, unit)),
            caption,
            vertical_label(domain, unit),
        )
        if isinstance(line, Section) and isinstance(whole, Section | Cube):
            traces, step = shapes.evenly_spaced(line)
            limit = display_limit(whole.amplitudes) / self.gain.value()
            steps = np.diag([step, line.axis.step])
            canvas.image(traces, (0, line.axis.start), steps, (-limit, limit), colours.SEISMIC)
        if self.horizons.isChecked() or not isinstance(line, Section):
            if domain == "time":
                self._draw_times(canvas, path)
            else:
                self._draw_depths(canvas, path, with_rays=not isinstance(line, Section))
        if (marked := self._place(canvas, self._workspace.display.marker)) is not None:
            canvas.ring(marked)

    def _draw_times(self, canvas: Canvas, line: Line) -> None:
        study = self._workspace.study
        if study.picks is not None and len(picks := study.picks.select(line=line.name)):
            along = [line.nearest(xy)[0] for xy in picks.xy]
            canvas.dots(np.column_stack([along, picks.time]), "#202020", 6, "+")
        if (result := study.forward) is not None and canvas is self.recorded:
            for name in result.rays:
                found = result.arrivals.select(line=line.name, horizon=name)
                points = np.column_stack([found.distance, found.time])[~found.pinched_out]
                canvas.dots(points, surface_colour(study, name), 3)

    def _draw_depths(self, canvas: Canvas, line: Line, *, with_rays: bool) -> None:
        study, preview = self._workspace.study, self._workspace.display.preview
        if study.model is not None and with_rays:
            canvas.curve(shapes.profile(study.model.top, line), INK)
        if (result := study.forward) is not None and with_rays:
            for name in result.rays:
                found = result.arrivals.select(line=line.name, horizon=name)
                rays = shapes.rays_in_section(
                    result, line, shapes.thinned(found, _RAYS_PER_HORIZON)
                )
                canvas.curve(shapes.joined(rays), surface_colour(study, name) + "B0", bounds=False)
        bases = {layer.name: layer.base for layer in study.model.layers} if study.model else {}
        surfaces: dict[str, Map | float] = {**bases, **study.maps}
        for name, surface in reversed(surfaces.items()):
            points = shapes.profile(surface, line)
            canvas.curve(points, surface_colour(study, name), 2 if with_rays else 1.5)
            if len(known := points[~np.isnan(points[:, 1])]):
                canvas.text(known[0], name, surface_colour(study, name), (0, 1))
        if preview is not None:
            canvas.curve(shapes.profile(preview, line), colours.HIGHLIGHT, 2, dashed=True)

    def _on_chosen(self) -> None:
        name = self.line.value if isinstance(self.line.value, str) else self._workspace.display.line
        self._workspace.show(
            line=name, beside=self.beside.value, horizons_on_sections=self.horizons.isChecked()
        )
        self.draw()

    def _spot(self, canvas: Canvas, position: Floats | None) -> Spot | None:
        if position is None or self._path is None or not 0 <= position[0] <= self._path.length:
            return None
        x, y = self._path.at(position[0])
        return Spot(x, y, position[1], self._domains[canvas])

    def _place(self, canvas: Canvas, spot: Spot | None) -> tuple[float, float] | None:
        """Where a spot lies in a panel, if it is near the line and in the panel's domain."""
        if spot is None or spot.level is None or self._path is None:
            return None
        along, aside = self._path.nearest((spot.x, spot.y))
        is_here = aside <= _NEAR * self._path.length and spot.domain == self._domains[canvas]
        return (along, spot.level) if is_here else None

    def _on_hover(self, canvas: Canvas, position: Floats | None) -> None:
        self._workspace.hovered.emit(self._spot(canvas, position))

    def _on_click(self, canvas: Canvas, position: Floats) -> None:
        self._workspace.show(marker=self._spot(canvas, position))

    def _point_at(self, spot: Spot | None) -> None:
        for canvas in (self.recorded, self.companion):
            canvas.point_at(self._place(canvas, spot))


def _follow(canvas: Canvas, _: object, limits: tuple[float, float]) -> None:
    if not np.allclose(canvas.viewRange()[0], limits):
        canvas.setXRange(*limits, padding=0)


def _slice_path(cube: Cube, axis: int, index: int) -> Line:
    grid = cube.grid
    ends = (
        [(0, index), (grid.columns - 1, index)]
        if axis == 0
        else [(index, 0), (index, grid.rows - 1)]
    )
    return Line("slice", grid.to_xy(ends), unit=cube.unit)


def _cut(cube: Cube, line: Line | Section) -> Line | Section:
    """A line that misses the cube has nothing to show of it."""
    try:
        return extract_line(cube, line)
    except InputError:
        return line_of(line)
