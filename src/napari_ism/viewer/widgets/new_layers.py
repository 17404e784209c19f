"""The button that gives picked horizons and time maps their layers."""

from functools import partial

from qtpy.QtWidgets import QPushButton

from napari_ism.earth.units import METRES_PER, format_length
from napari_ism.viewer.widgets.base import JobWidget
from napari_ism.viewer.widgets.layer_model import FIRST_VELOCITY
from napari_ism.workflows import steps
from napari_ism.workflows.steps.recording import horizon_of


class NewLayersButton(QPushButton):
    """It is there only while the model lacks such a layer."""

    def __init__(self, owner: JobWidget) -> None:
        super().__init__(
            "Add layers", owner, toolTip="One for each picked horizon or time map that has none"
        )
        self._owner = owner
        self.clicked.connect(self._add)
        owner.workspace.study_changed.connect(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        study = self._owner.study
        timed = {
            *map(horizon_of, self._owner.names("time")),
            *(study.picks.horizons if study.picks else ()),
        }
        self.setVisible(bool(timed - set(study.model.names if study.model else ())))

    def _add(self) -> None:
        unit = self._owner.study.unit
        velocity = FIRST_VELOCITY[unit] * METRES_PER[unit]
        self._owner.perform_now(
            partial(steps.add_unknown_layers, velocity=velocity),
            f"New layers start at {format_length(velocity, unit)}/s; type in their own "
            "under Layer model.",
        )
