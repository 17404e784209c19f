"""Run a job beside the window, with progress and Cancel."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeVar

from qtpy.QtCore import Qt, QTimer, Signal
from qtpy.QtWidgets import QGridLayout, QLabel, QProgressBar, QPushButton, QWidget

from napari_ism.errors import CancelledError, InputError
from napari_ism.notes import Note, collect_notes, merge_notes
from napari_ism.running.chunks import job
from napari_ism.viewer.messages import notify, notify_error, worded

Result = TypeVar("Result")

_POLL_MILLISECONDS = 50


@dataclass
class _Run:
    """One job. Its thread only writes here, and never touches Qt."""

    work: Callable[[], Any]
    finish: Callable[[Any], str]
    cancel: threading.Event = field(default_factory=threading.Event)
    done: threading.Event = field(default_factory=threading.Event)
    progress: tuple[str, float] = ("Starting", 0.0)
    notes: list[Note] = field(default_factory=list)
    result: Any = None
    error: Exception | None = None

    def __call__(self) -> None:
        with collect_notes() as self.notes, job(progress=self._report, cancel=self.cancel):
            try:
                self.result = self.work()
            except CancelledError:
                pass
            except Exception as error:  # raised again in the window's thread
                self.error = error
        self.done.set()

    def _report(self, stage: str, fraction: float) -> None:
        self.progress = stage, fraction


class JobPanel(QWidget):
    """A progress bar with Cancel while a job runs, and its outcome afterward."""

    busy_changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.bar, self.cancel_button = QProgressBar(), QPushButton("Cancel")
        self.message = QLabel(wordWrap=True, textFormat=Qt.TextFormat.PlainText)
        self.message.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.message.setMinimumWidth(1)  # or a long path would widen the dock
        self._run: _Run | None = None
        self._timer = QTimer(self, interval=_POLL_MILLISECONDS)
        layout = QGridLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.bar, 0, 0)
        layout.addWidget(self.cancel_button, 0, 1)
        layout.addWidget(self.message, 1, 0, 1, 2)
        self._timer.timeout.connect(self._poll)
        self.cancel_button.clicked.connect(self.cancel)
        self._set_run(None)

    @property
    def is_busy(self) -> bool:
        """Whether a job is running."""
        return self._run is not None

    def start(self, work: Callable[[], Result], finish: Callable[[Result], str]) -> None:
        """Run `work` in a thread in place of any running job. `finish` words its result."""
        self.cancel()
        run = _Run(work, finish)
        self.destroyed.connect(partial(_stop, run.cancel))
        self._set_run(run)
        self.message.setText(run.progress[0])
        threading.Thread(target=run, name="ism job", daemon=True).start()

    def cancel(self) -> None:
        """Stop the job. The window does not wait for its thread, whose result is dropped."""
        if self._run is not None:
            self._run.cancel.set()
            self._set_run(None)
            self.message.setText("Cancelled")

    def attempt(self, action: Callable[[], str], notes: list[Note] | None = None) -> None:
        """Do something quick in the window's thread, and show its outcome like a job's."""
        with collect_notes() as more:
            try:
                outcome = action()
            except InputError as error:
                outcome = worded(error)
                notify_error(error)
        merged = merge_notes([*(notes or ()), *more])
        notify(note for note in merged if note.is_warning)
        self.message.setText("\n".join(filter(None, [outcome, *map(worded, merged)])))

    def _poll(self) -> None:
        if (run := self._run) is None:
            return
        if not run.done.is_set():
            self.message.setText(run.progress[0])
            self.bar.setValue(round(100 * run.progress[1]))
            return
        self._set_run(None)
        self.message.setText("Failed")
        self.attempt(partial(_conclude, run), run.notes)

    def _set_run(self, run: _Run | None) -> None:
        self._run = run
        self.bar.setValue(0)
        for control in (self.bar, self.cancel_button):
            control.setVisible(run is not None)
        (self._timer.stop if run is None else self._timer.start)()
        self.busy_changed.emit()


def _conclude(run: _Run) -> str:
    if isinstance(run.error, MemoryError):
        raise InputError("The job ran out of memory. Use a coarser spacing or less data.")
    if run.error is not None:
        raise run.error
    return run.finish(run.result)


def _stop(cancel: threading.Event, *_: object) -> None:
    cancel.set()
