"""The controls that say where a long job runs, and in how much memory."""

from collections.abc import Callable
from typing import Any, TypeVar

from qtpy.QtWidgets import QFormLayout, QLineEdit

from napari_ism.running.chunks import count_threads
from napari_ism.running.jobs import job
from napari_ism.viewer.controls import Choice, Number

Result = TypeVar("Result")


class ResourceRows:
    """As the flags ``--memory``, ``--workers`` and ``--scheduler``."""

    def __init__(self, form: QFormLayout) -> None:
        self._form = form
        self.place = Choice(
            "Threads are quickest on one machine",
            {"threads": None, "worker processes": "workers", "a Dask cluster": "scheduler"},
        )
        self.workers = Number("Dask processes on this machine", count_threads(), (1, 1024))
        self.scheduler = QLineEdit(
            placeholderText="tcp://HOST:PORT", toolTip="The scheduler's address"
        )
        self.memory = QLineEdit(
            placeholderText="70 % of what is free",
            toolTip="Such as 8GB. Cubes and gathers then stay on disk, and a stopped job resumes",
        )
        form.addRow("Memory", self.memory)
        form.addRow("Run on", self.place)
        form.addRow("Workers", self.workers)
        form.addRow("Scheduler", self.scheduler)
        self.place.currentIndexChanged.connect(self._show)
        self._show()

    def applied(self, work: Callable[..., Result]) -> Callable[..., Result]:
        """`work`, under the choices as they are now."""
        chosen: dict[str, Any] = {"memory": self.memory.text().strip() or None}
        if self.place.value == "workers":
            chosen["workers"] = int(self.workers.value())
        elif self.place.value == "scheduler":
            chosen["scheduler"] = self.scheduler.text().strip()
        return job(**chosen)(work)

    def _show(self) -> None:
        self._form.setRowVisible(self.workers, self.place.value == "workers")
        self._form.setRowVisible(self.scheduler, self.place.value == "scheduler")
