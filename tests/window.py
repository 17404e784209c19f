"""Drive a real napari window with real mouse and key events."""

import time

import numpy as np
from qtpy.QtCore import QEvent, QPoint, QPointF, Qt
from qtpy.QtGui import QMouseEvent
from qtpy.QtTest import QTest
from qtpy.QtWidgets import QApplication

from napari_ism.viewer.scene.frame import Frame
from napari_ism.viewer.session import PLUGIN, VIEWS, session_of

LEFT, PLAIN = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier


def pump(rounds=4):
    for _ in range(rounds):
        QApplication.processEvents()
        time.sleep(0.005)  # unlike Qt's own wait, this lets a job's thread run


def wait_until(condition, seconds=200):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "the window never reached the expected state"
        pump(1)
    pump()


def press(control):
    assert control.isEnabled()
    assert control.isVisible()
    QTest.mouseClick(control, LEFT)
    pump()


def type_into(control, text):
    control.selectAll()
    QTest.keyClicks(control, text)
    QTest.keyClick(control, Qt.Key.Key_Return)
    pump()


def choose(choice, text):
    """With the arrow keys, from the top of the list."""
    QTest.keyClick(choice, Qt.Key.Key_Home)
    for _ in range(choice.findText(text)):
        QTest.keyClick(choice, Qt.Key.Key_Down)
    pump()
    assert choice.currentText() == text


class Window:
    def __init__(self, viewer):
        self.viewer, self.session = viewer, session_of(viewer)
        self.workspace = self.session.workspace
        self._canvas = viewer.window._qt_viewer.canvas

    @property
    def study(self):
        return self.workspace.study

    @property
    def views(self):
        return self.viewer.window.add_plugin_dock_widget(PLUGIN, VIEWS)[1]

    @property
    def visible(self):
        return {layer.name for layer in self.viewer.layers if layer.visible}

    def add(self, *items):
        self.workspace.add(items)
        pump()

    def widget(self, name):
        widget = self.session.widget(name)
        pump()
        return widget

    def run(self, widget, control):
        """Press a button, wait for its job, and return what the widget then says."""
        press(control)
        wait_until(lambda: not widget.jobs.is_busy)
        return widget.jobs.message.text()

    def look(self, direction, up=(-1, 0, 0)):
        """Along (down, north, east)."""
        self.viewer.scene.camera.set_view_direction(direction, up)
        self.viewer.fit_to_view()
        pump()

    def pixel(self, x, y, level):
        """Where vispy draws a point of the earth."""
        display = self.workspace.display
        frame = Frame(self.study.unit, display.domain)
        world = frame.to_world((x, y, level), display.exaggeration)
        drawn = self._canvas.view.scene.transform.map(world[::-1])
        return drawn[:2] / drawn[3]

    def colour_at(self, x, y, level):
        column, row = self.pixel(x, y, level).round().astype(int)
        return self.viewer.screenshot(flash=False)[row, column, :3].astype(int)

    def click(self, x, y, level):
        QTest.mouseClick(self._canvas.native, LEFT, PLAIN, _point(self.pixel(x, y, level)))
        pump()

    def drag(self, start, end, modifier=PLAIN):
        native, pixels = self._canvas.native, np.linspace(self.pixel(*start), self.pixel(*end), 5)
        QTest.mousePress(native, LEFT, modifier, _point(pixels[0]))
        for pixel in pixels[1:]:
            time.sleep(0.04)  # napari drops moves that come faster
            at = QPointF(*pixel)
            move = QMouseEvent(
                QEvent.Type.MouseMove, at, at, Qt.MouseButton.NoButton, LEFT, modifier
            )
            QApplication.sendEvent(native, move)
            pump()
        QTest.mouseRelease(native, LEFT, modifier, _point(pixels[-1]))
        pump()


def plot_pixel(canvas, position):
    """Where a docked view draws a position in metres or seconds."""
    return canvas.mapFromScene(
        canvas.getViewBox().mapViewToScene(QPointF(*position * canvas.scales))
    )


def click_plot(canvas, position):
    QTest.mouseClick(canvas.viewport(), LEFT, PLAIN, plot_pixel(canvas, position))
    pump()


def _point(pixel):
    return QPoint(*map(round, pixel))
