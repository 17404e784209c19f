"""Compiled tracing of normal-incidence rays through a stack of smooth surfaces.

All is in the grid's own frame: x along columns and y along rows, in metres from the origin,
and z down. Surface 0 is the ground, and layer n lies between surfaces n and n + 1.
"""

import math
from typing import NamedTuple

import numpy as np

from napari_ism.earth.model import ZERO_THICKNESS
from napari_ism.numerics.arrays import Floats, Integers
from napari_ism.numerics.compiled import inlined, kernel
from napari_ism.numerics.surfaces import evaluate, is_on_grid

# What became of a ray. NO_RAY marks a node at which the reflector is undefined.
ARRIVED, EDGE, NULL, CRITICAL, BLOCKED, NO_RAY = range(6)
# Stands in for a table's number where a surface or a velocity is a constant.
CONSTANT = -1

# A ray this many metres from a surface takes its last step to the surface's tangent plane.
_ON_SURFACE = 1e-3
# So may a straight one that has only this share of a cell to go sideways. That saves a quarter
# of the work, but would disturb the differences between close rays that aiming relies on.
_SLACK_FROM_NODES = 1e-3
# A curved ray turns by at most this many radians in a step, which keeps Runge-Kutta's error
# in the time below a microsecond.
_MOST_TURN = 0.05
_MOST_STEPS, _MOST_RETURNS_TO_EDGE = 20_000, 4

Vector = tuple[float, float, float]
# x, y, z; the unit direction's three components; the one-way time.
State = tuple[float, float, float, float, float, float, float]

SURFACE = np.dtype([("table", np.int64), ("deepest", np.float64), ("steepest", np.float64)])
MEDIUM = np.dtype([("table", np.int64), ("velocity", np.float64), ("gradient", np.float64)])


class Stack(NamedTuple):
    """A layer model as arrays."""

    tables: Floats  # (maps, rows, columns, 4), as in `numerics.surfaces`
    surfaces: np.ndarray  # one SURFACE record for the ground and each base
    media: np.ndarray  # one MEDIUM record for each layer
    increments: tuple[float, float]
    straight: bool


@kernel
def trace_nodes(
    stack: Stack, reflector: int, first_row: int, stop_row: int, ends: Floats, fates: Integers
) -> None:
    """Fill in x, y and two-way time at the ground for the rays from some rows of nodes."""
    no_path, slack = np.empty((0, 3)), _SLACK_FROM_NODES * min(stack.increments)
    for row in range(first_row, stop_row):
        for column in range(fates.shape[1]):
            x, y = column * stack.increments[0], row * stack.increments[1]
            fate, end, _, _ = _follow(stack, reflector, x, y, no_path, slack)
            fates[row, column] = fate
            for entry, value in enumerate((end[0], end[1], 2 * end[6])):
                ends[row, column, entry] = value if fate == ARRIVED else np.nan


@kernel
def trace(
    stack: Stack, reflector: int, x: float, y: float, path: Floats
) -> tuple[int, State, int, bool]:
    """Follow one ray up from a point of a surface, recording as much as fits in `path`.

    Returns its fate, its last state, the number of vertices recorded, and whether the
    reflector's own layer has pinched out at the start.
    """
    return _follow(stack, reflector, x, y, path, 0.0)


@inlined
def _follow(
    stack: Stack, reflector: int, x: float, y: float, path: Floats, slack: float
) -> tuple[int, State, int, bool]:
    z, slope_x, slope_y = _surface(stack, reflector, x, y)
    normal = _upward_normal(slope_x, slope_y)
    state = (x, y, z, normal[0], normal[1], normal[2], 0.0)
    if np.isnan(z) or not _is_inside(stack, x, y):
        return NO_RAY, state, 0, False
    vertices, pinched_out = _record(path, 0, state), False
    speed_below = 0.0  # none yet: the ray leaves the reflector along the normal
    for layer in range(reflector - 1, -1, -1):
        if _has_pinched_out(stack, layer, state):
            pinched_out |= layer == reflector - 1
            continue
        entry_speed = _speed(stack, layer, state[0], state[1], state[2])[0]
        if not entry_speed > 0:
            return NULL, state, vertices, pinched_out
        if speed_below > 0:
            east, north, down = _refracted(state, normal, entry_speed / speed_below)
            if np.isnan(down):
                return CRITICAL, state, vertices, pinched_out
            state = (state[0], state[1], state[2], east, north, down, state[6])
        fate, state, normal, speed_below, vertices = _cross_layer(
            stack, layer, state, entry_speed, slack, path, vertices
        )
        if fate != ARRIVED:
            return fate, state, vertices, pinched_out
    return ARRIVED, state, vertices, pinched_out


@inlined
def _cross_layer(
    stack: Stack,
    layer: int,
    state: State,
    entry_speed: float,
    slack: float,
    path: Floats,
    vertices: int,
) -> tuple[int, State, Vector, float, int]:
    """Advance a ray to its *first* crossing of the layer's top.

    Steps are Newton's, shortened to what cannot jump over a bump of the top or the base, and
    replaced by bisection if they leave the interval known to hold the crossing.
    """
    medium, top, base = stack.media[layer], stack.surfaces[layer], stack.surfaces[layer + 1]
    curved = not stack.straight and (medium["table"] != CONSTANT or medium["gradient"] != 0)
    cell = min(stack.increments)
    length, below, above = 0.0, 0.0, np.inf  # along the ray: now, and either side of the top
    fate, slope_x, slope_y, returns = BLOCKED, 0.0, 0.0, 0
    for _ in range(_MOST_STEPS):
        x, y, z, toward_x, toward_y, toward_z, _time = state
        if not _is_inside(stack, x, y) and above == np.inf and length - below > _ON_SURFACE:
            step = _back_to_edge(stack, state)
            returns += 1
            if length + step <= below + _ON_SURFACE or returns > _MOST_RETURNS_TO_EDGE:
                fate = EDGE
                break
            state = _advance(stack, layer, state, step, curved)
            length += step
            continue
        sideways = math.sqrt(toward_x * toward_x + toward_y * toward_y)
        one_cell = cell / max(sideways, 1e-9)
        if toward_z < 0 and z > top["deepest"] + _ON_SURFACE:
            gap, step = z - top["deepest"], (top["deepest"] - z) / toward_z
        else:
            depth, slope_x, slope_y = _surface(stack, layer, x, y)
            if np.isnan(depth):
                fate = NULL
                break
            gap, closing = z - depth, slope_x * toward_x + slope_y * toward_y - toward_z
            step = gap / closing if closing > 0 else np.inf
            is_close = abs(gap) <= _ON_SURFACE and abs(step) < cell
            if is_close or (not curved and abs(step) * sideways < slack):
                state = _advance(stack, layer, state, step, curved)
                length += step
                fate = ARRIVED
                break
            step = min(step, _safe_step(gap, top["steepest"] * sideways - toward_z, one_cell))
        if gap < 0:
            above = length
        else:
            below = length
            sinking = base["steepest"] * sideways + toward_z
            if sinking > 0:
                clearance = _surface(stack, layer + 1, x, y)[0] - z
                if clearance < -ZERO_THICKNESS:
                    break
                step = min(step, _safe_step(clearance, sinking, one_cell))
        if curved:
            step = min(step, _bending_step(stack, layer, state, one_cell))
            if above == np.inf and length > 0 and gap > cell / 10:
                vertices = _record(path, vertices, state)
        if not below <= length + step <= above:
            step = (below + above) / 2 - length
        state = _advance(stack, layer, state, step, curved)
        length += step
        if np.isnan(state[0]):
            fate = NULL
            break
    exit_speed = _speed(stack, layer, state[0], state[1], state[2])[0]
    if fate == ARRIVED:
        if not curved:
            mean_speed = (entry_speed + exit_speed) / 2
            state = _moved(state, (0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1 / mean_speed), length)
        fate = ARRIVED if exit_speed > 0 else NULL
        vertices = _record(path, vertices, state)
    return fate, state, _upward_normal(slope_x, slope_y), exit_speed, vertices


@inlined
def _safe_step(distance: float, fastest_approach: float, one_cell: float) -> float:
    """How far a ray can go without passing a surface unseen. No bump is narrower than a cell."""
    if fastest_approach > 0 and distance > one_cell * fastest_approach:
        return distance / fastest_approach
    return one_cell


@kernel
def _back_to_edge(stack: Stack, state: State) -> float:
    """The negative step that puts a ray that has overshot the grid just inside it again."""
    step = 0.0
    for position, toward, width in (
        (state[0], state[3], (stack.tables.shape[2] - 1) * stack.increments[0]),
        (state[1], state[4], (stack.tables.shape[1] - 1) * stack.increments[1]),
    ):
        excess = position - min(max(position, 0.0), width)
        if excess != 0:
            step = min(step, -abs(excess / toward) - _ON_SURFACE / 10)
    return step


@inlined
def _is_inside(stack: Stack, x: float, y: float) -> bool:
    _, rows, columns, _ = stack.tables.shape
    return is_on_grid(columns, rows, x / stack.increments[0], y / stack.increments[1])


@inlined
def _has_pinched_out(stack: Stack, layer: int, state: State) -> bool:
    if state[2] > stack.surfaces[layer]["deepest"] + ZERO_THICKNESS:
        return False
    return state[2] - _surface(stack, layer, state[0], state[1])[0] <= ZERO_THICKNESS


@inlined
def _surface(stack: Stack, surface: int, x: float, y: float) -> Vector:
    """Depth and its slopes along x and y."""
    record = stack.surfaces[surface]
    if record["table"] == CONSTANT:
        return record["deepest"], 0.0, 0.0
    return _lookup(stack, record["table"], x, y)


@inlined
def _speed(
    stack: Stack, layer: int, x: float, y: float, z: float
) -> tuple[float, float, float, float]:
    """Velocity and its gradient."""
    medium = stack.media[layer]
    if medium["table"] == CONSTANT:
        return medium["velocity"] + medium["gradient"] * z, 0.0, 0.0, medium["gradient"]
    speed, along_x, along_y = _lookup(stack, medium["table"], x, y)
    return speed + medium["gradient"] * z, along_x, along_y, medium["gradient"]


@inlined
def _lookup(stack: Stack, table: int, x: float, y: float) -> Vector:
    # Clamped, so that a step may overshoot the edge and be taken back.
    per_x, per_y = 1 / stack.increments[0], 1 / stack.increments[1]
    column = min(max(x * per_x, 0.0), stack.tables.shape[2] - 1.0)
    row = min(max(y * per_y, 0.0), stack.tables.shape[1] - 1.0)
    value, along_columns, along_rows = evaluate(stack.tables[table], column, row)
    return value, along_columns * per_x, along_rows * per_y


@inlined
def _upward_normal(slope_x: float, slope_y: float) -> Vector:
    scale = 1 / math.sqrt(1 + slope_x * slope_x + slope_y * slope_y)
    return slope_x * scale, slope_y * scale, -scale


@inlined
def _refracted(state: State, normal: Vector, speed_ratio: float) -> Vector:
    """Snell's law in vector form; NaN beyond the critical angle."""
    cosine = state[3] * normal[0] + state[4] * normal[1] + state[5] * normal[2]
    squared = 1 - speed_ratio * speed_ratio * (1 - cosine * cosine)
    if squared <= 0:
        return np.nan, np.nan, np.nan
    along_normal = math.sqrt(squared) - speed_ratio * cosine
    return (
        speed_ratio * state[3] + along_normal * normal[0],
        speed_ratio * state[4] + along_normal * normal[1],
        speed_ratio * state[5] + along_normal * normal[2],
    )


@inlined
def _advance(stack: Stack, layer: int, state: State, step: float, curved: bool) -> State:
    if curved:
        return _runge_kutta(stack, layer, state, step)
    return _moved(state, (state[3], state[4], state[5], 0.0, 0.0, 0.0, 0.0), step)


@kernel
def _bending_step(stack: Stack, layer: int, state: State, one_cell: float) -> float:
    """The longest step over which the ray's curvature is resolved."""
    speed, along_x, along_y, along_z = _speed(stack, layer, state[0], state[1], state[2])
    step = _MOST_TURN * speed / max(math.sqrt(along_x**2 + along_y**2 + along_z**2), 1e-12)
    return step if stack.media[layer]["table"] == CONSTANT else min(step, one_cell)


@kernel
def _runge_kutta(stack: Stack, layer: int, state: State, step: float) -> State:
    first = _ray_equations(stack, layer, state)
    second = _ray_equations(stack, layer, _moved(state, first, step / 2))
    third = _ray_equations(stack, layer, _moved(state, second, step / 2))
    fourth = _ray_equations(stack, layer, _moved(state, third, step))
    for rate, share in ((first, 1.0), (second, 2.0), (third, 2.0), (fourth, 1.0)):
        state = _moved(state, rate, share * step / 6)
    return state


@kernel
def _ray_equations(stack: Stack, layer: int, state: State) -> State:
    """The state's derivative by arc length: a ray bends away from faster rock."""
    x, y, z, toward_x, toward_y, toward_z, _ = state
    speed, along_x, along_y, along_z = _speed(stack, layer, x, y, z)
    ahead = along_x * toward_x + along_y * toward_y + along_z * toward_z
    return (
        toward_x,
        toward_y,
        toward_z,
        (ahead * toward_x - along_x) / speed,
        (ahead * toward_y - along_y) / speed,
        (ahead * toward_z - along_z) / speed,
        1 / speed,
    )


@inlined
def _moved(state: State, rate: State, step: float) -> State:
    return (
        state[0] + step * rate[0],
        state[1] + step * rate[1],
        state[2] + step * rate[2],
        state[3] + step * rate[3],
        state[4] + step * rate[4],
        state[5] + step * rate[5],
        state[6] + step * rate[6],
    )


@inlined
def _record(path: Floats, vertices: int, state: State) -> int:
    """Add a vertex. A full path overwrites its last one, so that it still ends at the ground."""
    if len(path) == 0:
        return 0
    at = min(vertices, len(path) - 1)
    path[at, 0], path[at, 1], path[at, 2] = state[0], state[1], state[2]
    return at + 1
