"""The widget that migrates a cube or a line."""

from functools import partial
from typing import Any

from napari_ism.earth.seismic import Cube, Section
from napari_ism.imaging.poststack import DEFAULT_REFERENCES
from napari_ism.viewer.controls import Choice, Length, Number, button, paragraph, row
from napari_ism.viewer.widgets.base import CubeWidget
from napari_ism.workflows import steps

MODEL, CONSTANT = "the layer model", "a constant"
# In each unit: a usual depth step, and a velocity to start from.
_DEFAULTS = {"m": (10, 2000), "ft": (25, 7000), "us-ft": (25, 7000)}


class MigrateWidget(CubeWidget):
    """Migrate through the layer model, and set any line of the image beside its input."""

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(
            napari_viewer,
            "Move events to where they belong, by phase shift plus interpolation.",
        )
        self.input, self.state = Choice("An unmigrated time cube, or a line"), paragraph()
        self.velocity = Choice("The interval velocities")
        self.constant = Length("One velocity for the whole earth", per="/s")
        self.domain = Choice(
            "The image's vertical axis", {"depth": "depth", "vertical time": "time"}
        )
        self.step = Length("The image's sample interval", lowest=0.01)
        self.depth_ = Length("The image's last depth", none="end of the record")
        self.max_frequency = Number(
            "By default, where the spectrum is 40 dB down",
            0,
            (0, 5000),
            suffix=" Hz",
            none="from the data",
        )
        self.references = Number(
            "The most reference velocities in one step", DEFAULT_REFERENCES, (1, 20)
        )
        self.run_button = button("Migrate", "Make the image", self._run)
        self.form.addRow("Input", self.input)
        self.form.addRow("Velocity", self.velocity)
        self.form.addRow("Constant", self.constant)
        self.form.addRow("Image in", self.domain)
        self.form.addRow("Depth step", self.step)
        self.form.addRow(self.state)
        self.advanced.addRow("Last depth", self.depth_)
        self.advanced.addRow("Max frequency", self.max_frequency)
        self.advanced.addRow("References", self.references)
        self.actions_.addRow(row(self.run_button, self.save_button))
        self._offered: dict[str, Cube | Section] = {}
        for choice in (self.input, self.velocity, self.domain):
            choice.currentIndexChanged.connect(self.enable)
        self.follow_workspace()

    def refresh(self) -> None:
        study, known = self.study, list(self._offered)
        if not known:
            self.step.setValue(_DEFAULTS[study.unit][0])
            self.constant.setValue(_DEFAULTS[study.unit][1])
        seismic: dict[str, Cube | Section] = {**study.cubes, **study.sections}
        self._offered = {
            name: each
            for name, each in seismic.items()
            if each.axis.domain == "time" and not each.migrated
        }
        self.input.offer_names(self._offered)
        for name in study.cubes.keys() - known:
            self.input.choose(name)
        had_model = self.velocity.findText(MODEL) >= 0
        self.velocity.offer({name: name for name in ([MODEL] if study.model else []) + [CONSTANT]})
        if not had_model:
            self.velocity.choose(MODEL)

    def enable(self) -> None:
        super().enable()
        chosen = self._offered.get(self.input.value)
        self.run_button.setEnabled(chosen is not None and not self.jobs.is_busy)
        self.form.setRowVisible(self.constant, self.velocity.value == CONSTANT)
        self.form.setRowVisible(self.step, self.domain.value == "depth")
        if chosen is None:
            self.state.setText("Regrid some lines first, or open a time cube.")
        else:
            self.state.setText(
                "A line is migrated in 2-D, which leaves sideswipe in place."
                * isinstance(chosen, Section)
            )

    def _run(self) -> None:
        work = partial(
            steps.migrate,
            seismic=self.input.value,
            velocity=None if self.velocity.value == MODEL else self.constant.metres,
            dz=self.step.metres if self.domain.value == "depth" else None,
            depth=self.depth_.metres,
            max_frequency=self.max_frequency.optional,
            references=int(self.references.value()),
        )
        self.perform(work, self.announce)
