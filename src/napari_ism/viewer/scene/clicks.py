"""What a click in the 3-D scene does."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from napari_ism.earth.map import Map
from napari_ism.earth.seismic import Cube, Section
from napari_ism.numerics.arrays import Floats
from napari_ism.viewer.scene.drawings import PLANES, Drawing, Key, Kind
from napari_ism.viewer.scene.frame import Frame
from napari_ism.viewer.scene.picking import hit_curtain, hit_map, hit_slice
from napari_ism.viewer.scene.sync import Scene, drawing_of
from napari_ism.viewer.state import Spot
from napari_ism.viewer.workspace import Workspace

_CLICK_PIXELS = 4
# A slice seen within this many radians of face-on has no direction on the screen to move in.
_FACE_ON = 0.05


def on_mouse_press(scene: Scene, workspace: Workspace, viewer: Any, event: Any) -> Iterator[None]:
    """A click selects and marks what it hits. Shift and drag moves the slice under the mouse."""
    if event.button != 1 or viewer.dims.ndisplay != 3 or not scene.layers:
        return
    frame = Frame(workspace.study.unit, workspace.display.domain)
    origin, direction = frame.from_world(
        [event.position, event.view_direction], workspace.display.exaggeration
    )
    key, along = _first_hit(scene, workspace, origin, direction)
    if key is None:
        return
    if "Shift" in event.modifiers:
        if key.kind in PLANES:
            yield from _drag_slice(key, origin + along * direction, workspace, viewer, event)
        return
    pressed_at = np.array(event.pos)
    yield
    while event.type == "mouse_move":
        if np.abs(event.pos - pressed_at).max() > _CLICK_PIXELS:
            return
        yield
    x, y, level = origin + along * direction
    marker = Spot(x, y, level, frame.domain)
    if key.kind == Kind.SURFACE:
        workspace.show(marker=marker, surface=key.name, cube=None)
        workspace.surface_clicked.emit(key.name)
    elif key.kind == Kind.LINE:
        workspace.show(marker=marker, line=key.name)
    else:
        workspace.show(marker=marker, cube=key.name)


def _drag_slice(
    key: Key, grabbed: Floats, workspace: Workspace, viewer: Any, event: Any
) -> Iterator[None]:
    """Keep the grabbed point under the mouse. napari's own drag lags where voxels are oblong."""
    cube, axis = workspace.study.cubes[key.name], PLANES.index(key.kind)
    frame, start = Frame(workspace.study.unit, cube.axis.domain), workspace.slices(cube)[axis]
    steps = np.diag([*cube.grid.increments, cube.axis.step])
    steps[:2, :2] = steps[:2, :2] @ cube.grid.directions
    anchor, step = frame.to_world([grabbed, steps[[1, 0, 2][axis]]], workspace.display.exaggeration)
    sight = np.array(event.view_direction[-3:])
    on_screen = step - sight * (step @ sight)
    if np.linalg.norm(on_screen) < _FACE_ON * np.linalg.norm(step):
        return
    camera = viewer.scene.camera
    viewer.layers.selection.active, camera.mouse_pan = None, False
    try:
        yield
        while event.type == "mouse_move":
            moved = (np.array(event.position[-3:]) - anchor) @ on_screen / (on_screen @ on_screen)
            workspace.move_slice(cube, axis, start + round(moved))
            yield
    finally:
        camera.mouse_pan = True


def _first_hit(
    scene: Scene, workspace: Workspace, origin: Floats, direction: Floats
) -> tuple[Key | None, float]:
    # Where two horizons coincide the upper one is seen, so it is tried first.
    rank = {name: number for number, name in enumerate(workspace.study.surfaces)}
    best: tuple[Key | None, float] = None, np.inf
    for key in sorted(scene.layers, key=lambda key: rank.get(key.name, 0)):
        if scene.layers[key].visible:
            along = _hit(drawing_of(scene.layers[key]), workspace, origin, direction)
            if along < best[1] - 0.1:
                best = key, along
    return best


def _hit(drawing: Drawing, workspace: Workspace, origin: Floats, direction: Floats) -> float:
    subject, kind = drawing.subject, drawing.key.kind
    if isinstance(subject, Map) and kind == Kind.SURFACE:
        return hit_map(subject, origin, direction)
    if isinstance(subject, Section):
        return hit_curtain(subject, origin, direction)
    if isinstance(subject, Cube):
        axis = PLANES.index(kind)
        return hit_slice(subject, axis, workspace.slices(subject)[axis], origin, direction)
    return np.inf
