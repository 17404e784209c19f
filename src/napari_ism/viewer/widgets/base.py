"""What the five job widgets have in common."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from qtpy.QtCore import QSize, QTimer
from qtpy.QtWidgets import QFileDialog, QFormLayout, QFrame, QScrollArea, QVBoxLayout, QWidget
from superqt import QCollapsible

from napari_ism.earth.seismic import Cube, Section
from napari_ism.formats.files import Writable, write
from napari_ism.formats.output import file_stems
from napari_ism.viewer.controls import Length, button, paragraph
from napari_ism.viewer.docking import dock_as_tab
from napari_ism.viewer.jobs import JobPanel
from napari_ism.viewer.session import session_of
from napari_ism.workflows.study import Study

_SIZE = QSize(340, 620)


class JobWidget(QScrollArea):
    """A purpose, a few controls, the rest under Advanced, then buttons and the job's outcome."""

    def __init__(self, viewer: Any, purpose: str) -> None:
        super().__init__(widgetResizable=True, frameShape=QFrame.Shape.NoFrame)
        self.workspace, self.jobs = session_of(viewer).workspace, JobPanel()
        self.more = QCollapsible("Advanced")
        self.more.setDuration(0)
        self.more.layout().setContentsMargins(0, 0, 0, 0)
        self.setMinimumWidth(_SIZE.width())
        self.setWidget(QWidget())
        column = QVBoxLayout(self.widget())
        column.addWidget(paragraph(purpose))
        self.form, self.advanced, self.actions_ = (
            _form(add) for add in (column.addWidget, self.more.addWidget, column.addWidget)
        )
        column.insertWidget(2, self.more)
        column.addWidget(self.jobs)
        column.addStretch()
        QTimer.singleShot(0, self._dock)  # napari docks the widget after making it

    @property
    def study(self) -> Study:
        """What is open now."""
        return self.workspace.study

    def follow_workspace(self) -> None:
        """Start to keep the controls up to date, once they are all there."""
        self.workspace.study_changed.connect(self._on_study_changed)
        self.jobs.busy_changed.connect(self.enable)
        self._on_study_changed()

    def refresh(self) -> None:
        """Fill the controls from the study."""
        raise NotImplementedError

    def enable(self) -> None:
        """Enable the buttons that can be used now."""
        raise NotImplementedError

    def save(self, item: Writable, name: str, kind: str, suffix: str) -> None:
        """Ask where, and write something in the background."""
        proposal = file_stems([name])[name] + suffix
        if chosen := QFileDialog.getSaveFileName(self, "Save", proposal, kind)[0]:
            path = Path(chosen if Path(chosen).suffix else chosen + suffix)
            self.jobs.start(partial(write, item, path), lambda _: f"Wrote {path}")

    def sizeHint(self) -> QSize:  # noqa: N802 (Qt's name)
        return _SIZE

    def _dock(self) -> None:
        dock_as_tab(self, JobWidget)

    def _on_study_changed(self) -> None:
        for length in self.findChildren(Length):
            length.set_unit(self.study.unit)
        self.refresh()
        self.enable()


def _form(add: Callable[[QWidget], object]) -> QFormLayout:
    holder = QWidget()
    form = QFormLayout(holder)
    form.setContentsMargins(0, 0, 0, 0)
    form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
    add(holder)
    return form


class CubeWidget(JobWidget):
    """A widget whose job makes seismic, which joins the study and can be saved."""

    def __init__(self, viewer: Any, purpose: str) -> None:
        super().__init__(viewer, purpose)
        self.save_button = button("Save…", "Write the last result as SEG-Y", self._save)
        self._result: Cube | Section | None = None

    def enable(self) -> None:
        self.save_button.setEnabled(self._result is not None and not self.jobs.is_busy)

    def keep_result(self, result: Cube | Section) -> str:
        """Add a job's result to the study."""
        self._result = result
        self.workspace.add([result])
        if isinstance(result, Section):
            self.workspace.show(line=list(self.study.lines)[-1])
            return f"Made {self.workspace.display.line}."
        return f"Made {self.workspace.display.cube}. Shift and drag a slice to move it."

    def _save(self) -> None:
        if self._result is not None:
            self.save(self._result, self._result.name, "SEG-Y (*.sgy *.segy)", ".sgy")
