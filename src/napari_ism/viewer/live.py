"""Live modelling: trace the rays again after each edit, in the background."""

from dataclasses import replace
from functools import partial

from qtpy.QtCore import QObject

from napari_ism.errors import InputError
from napari_ism.viewer.jobs import Outcome, Runner
from napari_ism.viewer.messages import notify_error
from napari_ism.viewer.workspace import Workspace
from napari_ism.workflows.steps.imaging import retraced
from napari_ism.workflows.study import Study


class LiveModeller(QObject):
    """Its results are no steps: there is nothing of them to undo."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self._workspace, self._runner = workspace, Runner(self)
        self._tracing: Study | None = None
        workspace.changed.connect(self._follow)

    def _follow(self) -> None:
        study = self._workspace.study
        is_due = (
            self._workspace.display.is_live and study.model and study.lines and not study.forward
        )
        if is_due and study is not self._tracing:
            self._tracing = study
            self._workspace.busy.emit("Tracing rays…")
            self._runner.start(partial(retraced, study), partial(self._finish, study))

    def _finish(self, before: Study, outcome: Outcome[Study]) -> None:
        self._tracing = None
        self._workspace.busy.emit("")
        if self._workspace.study is not before:
            self._follow()
            return
        try:
            self._workspace.amend(replace(before, _last_forward=outcome.value()._last_forward))
        except InputError as error:
            self._workspace.show(is_live=False)
            notify_error(f"Live modelling is off. {error}")
