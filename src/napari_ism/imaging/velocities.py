"""Turn any velocity that a user has into the one field that migration takes."""

from typing import NamedTuple

import numpy as np

from napari_ism.earth.grid import Grid
from napari_ism.earth.model import FASTEST_ROCK, SLOWEST_ROCK, LayerModel
from napari_ism.earth.seismic import Cube, Section
from napari_ism.earth.units import METRES_PER, Unit, format_length
from napari_ism.earth.velocity import VelocityField, nearest_traces, require_overlap
from napari_ism.earth.velocity_table import VelocityTable
from napari_ism.errors import InputError, require_positive
from napari_ism.notes import inform, warn
from napari_ism.numerics.arrays import Floats, Mask
from napari_ism.numerics.traces import read_linearly

Velocity = float | LayerModel | VelocityTable | Section | Cube

# A function becomes this many layers, or four times as many if it holds everywhere.
_LAYERS = 64
# Dix's formula is held above this share of the RMS velocity.
_SLOWEST_INTERVAL = 0.5


class Medium(NamedTuple):
    """A field, and whether it came from RMS velocities."""

    field: VelocityField
    is_rms: bool


def medium_of(velocity: Velocity, rms: bool | None, xy: Floats, live: Mask, unit: Unit) -> Medium:
    """Under some points, of which `live` hold data."""
    domain = (
        velocity.axis.domain
        if isinstance(velocity, Section | Cube)
        else getattr(velocity, "domain", "depth")
    )
    if rms is None and isinstance(velocity, VelocityTable):
        rms = velocity.rms
    if rms is None and domain == "time":
        inform("velocities in time are taken to be RMS (--velocity-kind)")
        rms = True
    if isinstance(velocity, LayerModel | VelocityTable | Section | Cube):
        if rms and domain == "depth":
            raise InputError(
                "These velocities are in depth, where they cannot be RMS; give them in time."
            )
        field = _field(velocity, bool(rms), xy, live)
    else:
        require_positive("The velocity", velocity)
        field = VelocityField.constant(float(velocity), live.shape)
    some = field.columns(slice(0, live.size, live.size // 100 + 1))
    if (
        not SLOWEST_ROCK
        <= (average := 2 * np.mean(some.depth_reached(0.5) - some.ground))
        <= FASTEST_ROCK
    ):
        warn(f"The average velocity is {format_length(average, unit)}/s; check its unit.")
    return Medium(field, bool(rms))


def _field(
    velocity: LayerModel | VelocityTable | Section | Cube, is_rms: bool, xy: Floats, live: Mask
) -> VelocityField:
    if isinstance(velocity, LayerModel):
        return VelocityField.from_model(velocity, xy, live)
    if isinstance(velocity, VelocityTable):
        if velocity.xy is not None and np.ptp(velocity.xy, axis=0).any():
            margin = np.ptp(
                np.vstack([np.ptp(velocity.xy, axis=0), np.ptp(xy[live], axis=0), (0, 0)])
            )
            require_overlap(
                Grid.covering(np.vstack([velocity.xy - margin, velocity.xy + margin]), margin),
                "m",
                xy[live],
            )
        count = _LAYERS * (4 if velocity.xy is None else 1)
        bounds = np.linspace(0, max(velocity.levels.max(), 1e-3) * (1 + 1 / (count - 1)), count + 1)
        speeds = velocity._sampled(bounds[1:] if is_rms else bounds[1:] - bounds[1] / 2, xy)
        return _layered(bounds, speeds, is_rms, velocity.domain == "time", live.shape)
    if (axis := velocity.axis).domain == "depth":
        return VelocityField.from_samples(velocity, xy, live)
    traces, nearest = nearest_traces(velocity, xy, live)
    bounds = np.linspace(0, axis.end, _LAYERS + 1)
    levels = bounds[1:, None] - bounds[1] * (0 if is_rms else np.linspace(0.05, 0.95, 10))
    found = read_linearly(
        traces, ((levels.reshape(1, -1) - axis.start) / axis.step).astype(np.float32)
    )
    speeds = (
        found.reshape(len(traces), _LAYERS, -1).mean(axis=-1, dtype=float).T
        * METRES_PER[velocity.unit]
    )
    return _layered(bounds, speeds[:, nearest], is_rms, True, live.shape)


def _layered(
    bounds: Floats, speeds: Floats, is_rms: bool, is_time: bool, shape: tuple[int, ...]
) -> VelocityField:
    """From the velocity in each of some even layers, or the RMS velocity at the base of each."""
    if is_rms:
        counts = np.arange(1, len(bounds)).reshape(-1, *[1] * (speeds.ndim - 1))
        squares, least = (
            np.diff(counts * speeds**2, axis=0, prepend=0),
            (_SLOWEST_INTERVAL * speeds) ** 2,
        )
        if (is_low := squares < least).any():
            time = bounds[np.nonzero(is_low)[0][0]]
            warn(
                f"From {1000 * time:.0f} ms the RMS velocity falls faster than any rock allows, "
                "and is held up. If these are interval velocities, say so (--velocity-kind)."
            )
        speeds = np.sqrt(np.maximum(squares, least))
    bases = np.cumsum(speeds, axis=0) * bounds[1] / 2 if is_time else bounds[1:]
    velocities, boundaries = (
        [np.broadcast_to(each, shape) for each in part] for part in (speeds, bases[:-1])
    )
    return VelocityField(np.zeros(shape), boundaries, velocities, [0.0] * len(speeds))
