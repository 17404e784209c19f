"""The forms of the widget that builds maps, one for each task."""

import re
from collections.abc import Callable
from functools import partial

import numpy as np
from qtpy.QtWidgets import QLineEdit, QPlainTextEdit, QWidget

from napari_ism.earth.units import METRES_PER
from napari_ism.errors import InputError
from napari_ism.numerics.arrays import Floats
from napari_ism.viewer.controls import Checklist, Choice, Length, Number, button, tick
from napari_ism.viewer.tools.base import Tool
from napari_ism.viewer.tools.gestures import PathTool
from napari_ism.viewer.widgets.base import JobWidget
from napari_ism.viewer.widgets.layer_model import FIRST_VELOCITY
from napari_ism.workflows import steps
from napari_ism.workflows.steps.recording import free_name
from napari_ism.workflows.study import Study

Work = Callable[[Study], Study]

# Not the name of any map.
_NUMBER = 0
# A first map has about this many nodes across, and picks are smoothed over this many of them.
_NODES_ACROSS, _SMOOTHED_NODES = 120, 6


class Task:
    """Some labelled controls, and the step that they describe."""

    action = hint = ""

    def __init__(self, owner: JobWidget) -> None:
        self.owner, self.tool = owner, Tool()
        self.rows: dict[str, QWidget] = {}
        self.advanced: dict[str, QWidget] = {}

    def refresh(self, study: Study) -> str | None:
        """Fill the controls, and say what is missing, if anything."""
        raise NotImplementedError

    def work(self) -> Work:
        """The step, with the controls' present values."""
        raise NotImplementedError

    def unused(self) -> list[QWidget]:
        """The rows that the present choices leave without meaning."""
        return []


class GridTask(Task):
    """Points, picks or contours to a map."""

    action, hint = "Grid", "Fit a spline to points, picks or contours."

    def __init__(self, owner: JobWidget) -> None:
        super().__init__(owner)
        self.source, self.like = (
            Choice("Opened points or contours, or a picked horizon"),
            Choice("Where the nodes are"),
        )
        self.spacing = Length("The distance between nodes", lowest=0.01)
        self.smoothing = Length(
            "Features of this wavelength are halved, and shorter ones removed", none="none"
        )
        self.tension = Number("From 0, the smoothest, toward 1, taut", 0, (0, 0.99), decimals=2)
        self.tension.setSingleStep(0.1)
        self.faults = Choice("The map or horizon whose fault traces break the spline")
        self.max_distance = Length("Nodes farther from every point stay undefined", none="no limit")
        self.rows = {
            "From": self.source,
            "Grid of": self.like,
            "Spacing": self.spacing,
            "Smoothing": self.smoothing,
            "Faults of": self.faults,
        }
        self.advanced = {"Tension": self.tension, "Max distance": self.max_distance}
        self._suited: str | None = None

    def refresh(self, study: Study) -> str | None:
        had_maps = self.like.count() > 1
        self.source.offer_names([*(study.picks.horizons if study.picks else ()), *study.points])
        self.like.offer_names(study.surfaces, its_own=_NUMBER)
        self.faults.offer_names(study.faults, none=None)
        if not had_maps:
            self.like.choose(next(iter(study.horizons), _NUMBER))
        if (name := self.source.value) is None:
            return "Open points or contours, or pick a horizon."
        if name != self._suited:
            self._suited, is_picked = name, name not in study.points
            xy = (
                study.picks.select(horizon=name).xy
                if study.picks and is_picked
                else study.points[name].xy
            )
            self.spacing.set_metres(max(np.ptp(xy, axis=0).max() / _NODES_ACROSS, 1), 1)
            self.smoothing.set_metres(_SMOOTHED_NODES * (self.spacing.metres or 0) * is_picked)
            self.faults.choose(name if name in study.faults else None)
        return None

    def unused(self) -> list[QWidget]:
        return [self.spacing] * (self.like.value != _NUMBER) + [self.faults] * (
            self.faults.count() < 2
        )

    def work(self) -> Work:
        return partial(
            steps.grid,
            source=self.source.value,
            like=self.like.value or self.spacing.metres or 0,
            tension=self.tension.value(),
            smoothing=self.smoothing.metres or 0.0,
            faults=self.faults.value,
            max_distance=self.max_distance.metres,
        )


class DepthTask(Task):
    """A time map to a first guess of depth."""

    action, hint = "Convert", "Stretch a time map straight down, for a first guess of its depth."

    def __init__(self, owner: JobWidget) -> None:
        super().__init__(owner)
        self.time, self.velocity = Choice("The two-way time map"), Choice("The layer's velocity")
        self.number = Length("The layer's velocity", per="/s")
        self.into_model = tick(
            "Make it a horizon of the model",
            "It replaces the horizon of that name, or goes to the bottom",
            ticked=True,
        )
        self.rows = {
            "Time map": self.time,
            "Velocity": self.velocity,
            "Constant": self.number,
            "": self.into_model,
        }

    def refresh(self, study: Study) -> str | None:
        times, had_model = (
            self.owner.names("time"),
            self.velocity.findText("(as in the model)") >= 0,
        )
        known = [self.time.itemText(at) for at in range(self.time.count())]
        self.time.offer_names(times)
        self.time.choose(next((name for name in reversed(times) if name not in known), None))
        others = {"as_in_the_model": None} if study.model else {}
        self.velocity.offer_names(
            [name for name in study.all_maps if name not in (*study.horizons, *times)],
            **others,
            a_constant=_NUMBER,
        )
        if not had_model:
            self.velocity.choose(None)
        if self.number.value() == 0:
            self.number.setValue(FIRST_VELOCITY[study.unit])
        return None if times else "Grid some picks first, or open a map with Domain set to time."

    def unused(self) -> list[QWidget]:
        return [self.number] * (self.velocity.value != _NUMBER)

    def work(self) -> Work:
        name, velocity = self.time.value, self.velocity.value
        layer = re.sub(r" time( \(\d+\))?$", "", name) if self.into_model.isChecked() else None
        return partial(
            steps.to_depth,
            time_map=name,
            velocity=self.number.metres if velocity == _NUMBER else velocity,
            layer=layer,
        )


class IntervalTask(Task):
    """An interval velocity from a pair of maps at the layer's base, and a pair at its top."""

    action, hint = "Make the map", "A layer's velocity, from its thickness in depth and in time."
    other, step = "depth", staticmethod(steps.velocity_from_maps)

    def __init__(self, owner: JobWidget) -> None:
        super().__init__(owner)
        labels = [f"{end} {kind}" for end in ("Base", "Top") for kind in (self.other, "time")]
        self.choices = [Choice(f"The map of the layer's {label.lower()}") for label in labels]
        self.rows = dict(zip(labels, self.choices, strict=True))

    def refresh(self, study: Study) -> str | None:
        times = self.owner.names("time")
        others = [name for name in {**study.surfaces, **study.all_maps} if name not in times]
        for number, choice in enumerate(self.choices):
            choice.offer_names(
                times if number % 2 else others, **({"the_datum": 0.0} if number > 1 else {})
            )
        return None if times and others else f"Open or build a time map, and a map of {self.other}."

    def work(self) -> Work:
        maps = [choice.value for choice in self.choices]
        return lambda study: self.step(study, *maps)


class DixTask(IntervalTask):
    """The same, from RMS velocities."""

    hint = "A layer's velocity by Dix's formula, from the RMS velocity at its top and its base."
    other, step = "RMS", staticmethod(steps.velocity_from_rms)  # type: ignore[assignment]


class FaultModelTask(Task):
    """A fault surface through the whole model."""

    action, hint = "Fault the model", "Cut the model with a fault's depth map, in one step."

    def __init__(self, owner: JobWidget) -> None:
        super().__init__(owner)
        self.fault = Choice("The depth map of the fault surface")
        self.source = Choice(
            "Where the horizons above the fault come from",
            {"mapped already": False, "copied, with a throw": True},
        )
        self.above = Checklist("Tick the horizons that were mapped above the fault")
        self.throw = Length("How much deeper the hanging wall lies", lowest=-1e5)
        self.velocity = Length("Of the rock just above the fault", none="as the deepest", per="/s")
        self.rows = {
            "Fault": self.fault,
            "Hanging wall": self.source,
            "Its horizons": self.above,
            "Throw": self.throw,
        }
        self.advanced = {"Velocity": self.velocity}

    def refresh(self, study: Study) -> str | None:
        self.fault.offer_names(name for name in self.owner.names("depth") if name in study.maps)
        self.above.offer(study.model.names if study.model else [])
        return (
            None
            if study.model and self.fault.count()
            else "Open a model, and the fault's depth map."
        )

    def unused(self) -> list[QWidget]:
        return [self.above if self.source.value else self.throw]

    def work(self) -> Work:
        wall = (
            {"throw": self.throw.metres}
            if self.source.value
            else {"hanging_wall": self.above.ticked}
        )
        return partial(
            steps.fault_model, fault=self.fault.value, velocity=self.velocity.metres, **wall
        )


class TraceTask(Task):
    """Fault traces and polygons, as barriers."""

    action = "Use these outlines"
    hint = "Click along a fault in the map and right-click, or click its start to close a polygon."

    def __init__(self, owner: JobWidget) -> None:
        super().__init__(owner)
        self.tool = PathTool(owner.workspace, self._add, closed=False)
        self.owner_name, self.source = (
            Choice("Gridding and edits of this one stop at its faults"),
            Choice("Opened polygons"),
        )
        clear = button("Remove its faults", "All of them", self._clear)
        self.rows = {"Faults of": self.owner_name, "Or from": self.source, "": clear}

    def refresh(self, study: Study) -> str | None:
        self.owner_name.offer_names(
            [*study.surfaces, *(study.picks.horizons if study.picks else ()), *study.points]
        )
        self.source.offer_names(study.points)
        return None if self.owner_name.count() else "Open a map, points or picks."

    def unused(self) -> list[QWidget]:
        return [self.source] * (self.source.count() == 0)

    def work(self) -> Work:
        if self.source.value is None:
            raise InputError("Draw the faults in the map, or open a file of polygons.")
        outlines = [line.xy for line in self.owner.study.points[self.source.value].outlines()]
        return partial(steps.add_faults, surface=self.owner_name.value, outlines=outlines)

    def _add(self, xy: Floats) -> None:
        if (name := self.owner_name.value) is not None:
            self.owner.perform_now(
                partial(steps.add_faults, surface=name, outlines=[xy]), f"Added a fault to {name}."
            )

    def _clear(self) -> None:
        self.owner.perform_now(partial(steps.clear_faults, surface=self.owner_name.value or ""))


class LineTask(Task):
    """The location of an existing or a proposed line."""

    action = "Add the typed line"
    hint = "Click along the line in the map and right-click, or type an x and a y on each row."

    def __init__(self, owner: JobWidget) -> None:
        super().__init__(owner)
        self.tool = PathTool(
            owner.workspace, lambda xy: owner.perform(self._adding(xy)), closed=False
        )
        self.name = QLineEdit(toolTip="The line's name")
        self.points = QPlainTextEdit(
            toolTip="In the unit of the study", placeholderText="x y", maximumHeight=90
        )
        self.rows = {"Name": self.name, "Points": self.points}

    def refresh(self, study: Study) -> str | None:
        if not self.name.text() or self.name.text() in study.lines:
            self.name.setText(free_name("Proposed", study.lines))
        return None

    def work(self) -> Work:
        rows = [
            re.split(r"[\s,;]+", row.strip())
            for row in self.points.toPlainText().splitlines()
            if row.strip()
        ]
        try:
            xy = np.array(rows, dtype=float).reshape(len(rows), 2)
        except ValueError:
            raise InputError(
                "Type two numbers on each row, x and y, with decimal points."
            ) from None
        return self._adding(xy * METRES_PER[self.owner.study.unit])

    def _adding(self, xy: Floats) -> Work:
        return partial(steps.add_line, name=self.name.text(), points=xy)
