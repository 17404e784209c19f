"""The one changing state of a window: its study, with history, and its display."""

from collections import deque
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from qtpy.QtCore import QObject, Signal

from napari_ism.earth.line import Line
from napari_ism.earth.map import Map
from napari_ism.earth.model import LayerModel
from napari_ism.earth.picks import Picks
from napari_ism.earth.seismic import Cube, Section
from napari_ism.formats.options import ReadOptions
from napari_ism.viewer.state import Display
from napari_ism.workflows.study import Item, Study

# A step may hold a cube that has been closed, so the history is short.
_UNDO_STEPS = 30


class Workspace(QObject):
    """Widgets edit the study here; the scene and the views follow its signals."""

    study_changed = Signal()
    changed = Signal()  # the study or the display
    opened = Signal()
    hovered = Signal(object)  # a Spot, or None
    surface_clicked = Signal(str)
    sliced = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.study, self.display = Study(), Display()
        self.overrides = ReadOptions()
        self._slices: dict[str, tuple[int, ...]] = {}
        self._past: deque[Study] = deque(maxlen=_UNDO_STEPS)
        self._future: list[Study] = []

    @property
    def reading(self) -> ReadOptions:
        """How files are read: one that names no unit is taken to have that of the others."""
        return replace(self.overrides, default_unit=self.study.unit)

    @property
    def can_undo(self) -> bool:
        """Whether there is a step to take back."""
        return bool(self._past)

    @property
    def can_redo(self) -> bool:
        """Whether a step has just been taken back."""
        return bool(self._future)

    def edit(self, study: Study, **display: Any) -> None:
        """Take one step that can be undone, and change the display with it."""
        self._past.append(self.study)
        self._future.clear()
        self._become(study, replace(self.display, **display))

    def undo(self) -> None:
        """Take the last step back."""
        if self._past:
            self._future.append(self.study)
            self._become(self._past.pop(), self.display)

    def redo(self) -> None:
        """Take again the step that was last undone."""
        if self._future:
            self._past.append(self.study)
            self._become(self._future.pop(), self.display)

    def show(self, **display: Any) -> None:
        """Change some fields of the display."""
        if (changed := _consistent(replace(self.display, **display), self.study)) != self.display:
            self.display = changed
            self.changed.emit()

    def add(self, items: Iterable[Item]) -> None:
        """Put items in the study, and turn the display to the last of them."""
        items = list(items)
        study = self.study.adding(items)
        self.edit(study, **_showing(items[-1], study))
        self.opened.emit()

    def slices(self, cube: Cube) -> tuple[int, ...]:
        """The row, column and sample at which a cube is cut; at first, its middle."""
        shape = cube.amplitudes.shape
        chosen = self._slices.get(cube.name, tuple(size // 2 for size in shape))
        return tuple(min(max(at, 0), size - 1) for at, size in zip(chosen, shape, strict=True))

    def move_slice(self, cube: Cube, axis: int, index: int) -> None:
        """Cut a cube elsewhere along one of its axes."""
        before = self.slices(cube)
        self._slices[cube.name] = (*before[:axis], index, *before[axis + 1 :])
        if self.slices(cube) != before:
            self.sliced.emit()

    def _become(self, study: Study, display: Display) -> None:
        self.study, self.display = study, _consistent(replace(display, preview=None), study)
        self.study_changed.emit()
        self.changed.emit()


def _showing(item: Item, study: Study) -> dict[str, Any]:
    match item:
        case Cube():
            name = list(study.cubes)[-1]
            return {"domain": item.axis.domain, "cube": name, "beside": name}
        case Section():
            return {"domain": item.axis.domain}
        case Map():
            return {"domain": "depth", "surface": list(study.maps)[-1], "cube": None}
        case LayerModel():
            return {"domain": "depth", "surface": item.names[0], "cube": None}
        case Picks():
            return {"domain": "time"}
        case Line():
            return {}


def _consistent(display: Display, study: Study) -> Display:
    """A display that names only what the study has."""
    surfaces, cubes, lines = study.surfaces, study.cubes, study.lines
    fallback_cube = None if surfaces else next(iter(cubes), None)
    return replace(
        display,
        line=display.line if display.line in lines else next(iter(lines), None),
        surface=display.surface if display.surface in surfaces else next(iter(surfaces), None),
        cube=display.cube if display.cube in cubes else fallback_cube,
        beside=display.beside if display.beside in cubes else None,
        marker=None if study.is_empty else display.marker,
    )
