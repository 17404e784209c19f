"""The workspace, scene and docked views that belong to one napari window."""

from functools import partial
from typing import Any
from weakref import WeakValueDictionary

from qtpy.QtWidgets import QWidget

from napari_ism.viewer.scene.clicks import on_mouse_press
from napari_ism.viewer.scene.sync import Scene
from napari_ism.viewer.workspace import Workspace

PLUGIN = "napari-seismic-ism"
JOB_WIDGETS = ("Layer model", "Extend maps", "Forward model", "Regrid", "Migrate")
VIEWS = "Map and section"

_sessions: WeakValueDictionary[int, "Session"] = WeakValueDictionary()


class Session:
    """All that the plugin's widgets share. It lives as long as its viewer."""

    def __init__(self, viewer: Any) -> None:
        self.viewer, self.workspace = viewer, Workspace()
        self.scene = Scene(viewer, self.workspace)
        self._has_shown_views = False
        self.workspace.opened.connect(self._show_views_once)
        # This reference from the viewer is also what keeps the session alive.
        viewer.mouse_drag_callbacks.append(partial(Session._on_mouse_press, self))

    def widget(self, name: str) -> QWidget:
        """One of the plugin's widgets, docked as a tab beside the others and raised."""
        dock, widget = self.viewer.window.add_plugin_dock_widget(PLUGIN, name, tabify=True)
        dock.show()
        dock.raise_()
        return widget

    def _show_views_once(self) -> None:
        if not self._has_shown_views:
            self._has_shown_views = True
            self.viewer.window.add_plugin_dock_widget(PLUGIN, VIEWS)

    def _on_mouse_press(self, viewer: Any, event: Any) -> Any:
        yield from on_mouse_press(self.scene, self.workspace, viewer, event)


def session_of(viewer: Any) -> Session:
    """The viewer's session, which starts on first use."""
    viewer = getattr(viewer, "__wrapped__", viewer)  # napari hands widgets a proxy
    session = _sessions.get(id(viewer))
    if session is None:
        session = _sessions[id(viewer)] = Session(viewer)
    return session
