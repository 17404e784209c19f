"""The widget that turns crossing lines into a cube."""

from functools import partial
from typing import Any

import numpy as np

from napari_ism.earth.grid import Grid
from napari_ism.earth.seismic import Section
from napari_ism.earth.units import METRES_PER
from napari_ism.regrid.loops import DEFAULT_MAX_DIP, HIGHEST_ORDER
from napari_ism.viewer.controls import Checklist, Length, Number, button, paragraph, row
from napari_ism.viewer.widgets.base import CubeWidget
from napari_ism.workflows import steps


class RegridWidget(CubeWidget):
    """Interpolate the open lines along their dips."""

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(
            napari_viewer,
            "Interpolate unmigrated lines along their dips into a cube, for 3-D migration.",
        )
        self.lines, self.size_ = Checklist("The time sections to use"), paragraph()
        self.spacing = Length("The distance between the cube's traces", lowest=0.01)
        self.rotation = Number(
            "Direction of the inlines, anticlockwise from east",
            0,
            (-360, 360),
            decimals=1,
            suffix="°",
        )
        self.order = Number(
            "Degree of the surface fitted in each loop; 3 is cubic", 3, (1, HIGHEST_ORDER)
        )
        self.max_dip = Number(
            "The steepest apparent dip sought, in two-way time", 0, (0.01, 10), decimals=2
        )
        self.max_dip.setSingleStep(0.1)
        self.max_distance = Length("Traces farther from every line are left dead", none="no limit")
        self.run_button = button("Regrid", "Make the cube", self._run)
        self.form.addRow("Lines", self.lines)
        self.form.addRow("Spacing", self.spacing)
        self.form.addRow(self.size_)
        self.advanced.addRow("Rotation", self.rotation)
        self.advanced.addRow("Order", self.order)
        self.advanced.addRow("Max dip", self.max_dip)
        self.advanced.addRow("Max distance", self.max_distance)
        self.actions_.addRow(row(self.run_button, self.save_button))
        self._offered: dict[str, Section] = {}
        for signal in (
            self.lines.itemChanged,
            self.spacing.valueChanged,
            self.rotation.valueChanged,
        ):
            signal.connect(self.enable)
        self.follow_workspace()

    def refresh(self) -> None:
        unit, had_lines = self.study.unit, bool(self._offered)
        self._offered = {
            name: each
            for name, each in self.study.sections.items()
            if each.axis.domain == "time" and not each.migrated
        }
        self.lines.offer(self._offered)
        self.max_dip.setSuffix(f" ms/{unit}")
        if not had_lines:
            usual = np.median([each.line.spacing for each in self._offered.values()] or [25.0])
            self.spacing.setValue(float(f"{usual / METRES_PER[unit]:.3g}"))
            self.max_dip.setValue(1000 * DEFAULT_MAX_DIP * METRES_PER[unit])

    def enable(self) -> None:
        super().enable()
        chosen = self._chosen()
        self.run_button.setEnabled(len(chosen) > 1 and not self.jobs.is_busy)
        if len(chosen) < 2:
            self.size_.setText("Open at least two SEG-Y time sections.")
            return
        xy = np.vstack([each.line.xy for each in chosen])
        grid = Grid.covering(xy, self.spacing.metres or 0, self.rotation.value())
        megabytes = 4e-6 * grid.columns * grid.rows * max(each.axis.count for each in chosen)
        self.size_.setText(
            f"{grid.rows:,} inlines, {grid.columns:,} crosslines, {megabytes:,.0f} MB"
        )

    def _chosen(self) -> list[Section]:
        return [self._offered[name] for name in self.lines.ticked if name in self._offered]

    def _run(self) -> None:
        work = partial(
            steps.regrid,
            lines=[each.name for each in self._chosen()],
            spacing=self.spacing.metres or 0,
            rotation=self.rotation.value(),
            order=int(self.order.value()),
            max_dip=self.max_dip.value() / 1000 / METRES_PER[self.study.unit],
            max_distance=self.max_distance.metres,
        )
        self.perform(work, self.announce)
