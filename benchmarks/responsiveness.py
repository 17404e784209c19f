"""How long the window stalls during a job, and how soon Cancel frees the cores. Needs a display."""

import threading
import time
from functools import partial

import napari
from qtpy.QtWidgets import QApplication

import napari_ism as ism
import workloads
from napari_ism.viewer.session import session_of


def longest_stall(seconds: float) -> float:
    longest, end = 0.0, time.perf_counter() + seconds
    while (start := time.perf_counter()) < end:
        QApplication.processEvents()
        time.sleep(0.005)
        longest = max(longest, time.perf_counter() - start)
    return longest


if __name__ == "__main__":
    session = session_of(napari.Viewer())
    session.workspace.take_in(partial(ism.steps.add, items=[*workloads.lines(), workloads.cube()]))
    for name, seconds in (("Regrid", 1.5), ("Migrate", 5)):
        widget = session.widget(name)
        longest_stall(3)
        widget.run_button.click()
        stall, start = longest_stall(seconds), time.perf_counter()
        assert widget.jobs.is_busy
        widget.jobs.cancel_button.click()
        while any(thread.name.startswith("ism") for thread in threading.enumerate()):
            time.sleep(0.002)
        print(
            f"{name}: longest stall {stall:.2f} s; stopped in {time.perf_counter() - start:.2f} s"
        )
