"""Arrange the plugin's docks. napari would stack them all down the right side."""

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QDockWidget, QMainWindow, QWidget

_VIEWS_SHARE_OF_HEIGHT, _VIEWS_HEIGHT = 0.4, 380


def dock_as_tab(widget: QWidget, family: type[QWidget]) -> None:
    """Make a widget a tab beside the others of its family, with a title that fits on a tab."""
    dock, window = _place_of(widget)
    if dock is None or window is None:
        return
    dock.setWindowTitle(dock.windowTitle().split()[0])
    members = window.findChildren(family)
    others = [other.parent() for other in members[: members.index(widget)]]
    docked = [each for each in others if isinstance(each, QDockWidget) and not each.isFloating()]
    if docked and not window.tabifiedDockWidgets(dock):
        window.tabifyDockWidget(docked[-1], dock)
        dock.show()
        dock.raise_()
    elif not docked:
        window.resizeDocks([dock], [widget.sizeHint().width()], Qt.Orientation.Horizontal)


def dock_under_scene(widget: QWidget) -> None:
    """Put a wide widget at the bottom, leaving the layer list its full height."""
    dock, window = _place_of(widget)
    if dock is None or window is None:
        return
    window.setCorner(Qt.Corner.BottomLeftCorner, Qt.DockWidgetArea.LeftDockWidgetArea)
    window.addDockWidget(Qt.DockWidgetArea.BottomDockWidgetArea, dock)
    height = min(_VIEWS_HEIGHT, round(_VIEWS_SHARE_OF_HEIGHT * window.height()))
    window.resizeDocks([dock], [height], Qt.Orientation.Vertical)
    # While napari had it on the right, the widgets there were made as wide as it is.
    right = Qt.DockWidgetArea.RightDockWidgetArea
    for other in window.findChildren(QDockWidget):
        if other.isVisible() and window.dockWidgetArea(other) == right:
            window.resizeDocks(
                [other], [other.widget().sizeHint().width()], Qt.Orientation.Horizontal
            )
    # A survey has many layers, and their controls are seldom needed.
    lists = [
        each for each in window.findChildren(QDockWidget) if each.windowTitle() == "layer list"
    ]
    window.resizeDocks(lists, [window.height()] * len(lists), Qt.Orientation.Vertical)


def _place_of(widget: QWidget) -> tuple[QDockWidget | None, QMainWindow | None]:
    dock = widget.parent()
    return (dock, dock.parent()) if isinstance(dock, QDockWidget) else (None, None)
