"""Make the manual's pictures from the real window: ``make screenshots``."""

import time
from pathlib import Path

import napari
from qtpy.QtWidgets import QApplication, QDialog

from napari_ism.viewer.demo import show_demo
from napari_ism.viewer.session import PLUGIN, session_of
from napari_ism.workflows.demo import run_demo

FOLDER = Path(__file__).parent / "images"


def main() -> None:
    FOLDER.mkdir(exist_ok=True)
    viewer = napari.Viewer()
    show_demo(viewer, run_demo())
    save(viewer, "window")
    viewer.close()

    viewer = napari.Viewer()
    viewer.window.resize(1600, 1000)
    viewer.open_sample(PLUGIN, "dome")
    session = session_of(viewer)
    wait()
    session.widget("Layer model")
    extend = session.widget("Extend maps")
    session.workspace.show(line="B-04", surface="H2")
    extend.map.setCurrentText("H2")
    extend.reference.setCurrentText("H1")
    save(viewer, "extend")

    extend.apply_button.click()
    session.widget("Forward model").run_button.click()
    session.workspace.show(surface="H3")
    wait()
    for name in ("H1", "H2", "H3"):
        viewer.layers[name].visible = False
    save(viewer, "forward")
    viewer.close()


def save(viewer: napari.Viewer, name: str) -> None:
    wait()
    for notification in viewer.window._qt_window.findChildren(QDialog):
        notification.close()
    viewer.screenshot(str(FOLDER / f"{name}.png"), canvas_only=False, flash=False)


def wait() -> None:
    """Long enough for a short job and for the docks to settle."""
    for _ in range(150):
        QApplication.processEvents()
        time.sleep(0.02)


if __name__ == "__main__":
    main()
