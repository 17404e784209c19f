"""The plane in which a prestack image is made, with its velocity."""

import math
from dataclasses import dataclass, replace

import numpy as np

from napari_ism.earth.profile import Profile, round_step
from napari_ism.earth.seismic import Axis, Section
from napari_ism.earth.units import METRES_PER, format_length
from napari_ism.errors import InputError, require_positive
from napari_ism.imaging.stretch import times_of
from napari_ism.imaging.velocities import Velocity, medium_of
from napari_ism.notes import warn
from napari_ism.numerics.arrays import Floats, along_segments
from napari_ism.running.memory import require_memory

OFFSET_CLASSES = 16


@dataclass(frozen=True, eq=False)
class Frame:
    """Columns at the midpoints' spacing, and the vertical time from each depth to the next."""

    profile: Profile
    x: Floats
    axis: Axis
    delays: Floats

    @classmethod
    def under(
        cls,
        profile: Profile,
        velocity: Velocity,
        record: float,
        highest: float,
        dz: float | None,
        depth: float | None,
    ) -> "Frame":
        """Unless they are given, as deep as a `record` reaches, and as fine as its frequencies."""
        x, unit = profile.columns(profile.spacing / 2), profile.line.unit
        xy = along_segments(x, profile.line.distances, profile.line.xy)
        is_lit = (x > profile.source[:, 0].min() - x[1]) & (x < profile.source[:, 0].max() + x[1])
        medium = medium_of(_without_air(velocity), None, xy, is_lit, unit)
        if medium.is_rms and profile.stations[:, 1].any():
            raise InputError(
                "Under topography, velocities in time have no place; give them in depth."
            )
        field, ground = medium.field, profile.ground(x)
        field = replace(field, ground=ground)
        bottom = reached = float(np.median(field.depth_reached(record / 2)))
        if isinstance(velocity, Section) and velocity.axis.domain == "depth":
            bottom = velocity.axis.end
            if (
                bottom < (ground.mean() + reached) / 2
                if depth is None
                else bottom + velocity.axis.step < depth
            ):
                then = (
                    "and so does the image (--depth)"
                    if depth is None
                    else "and go on unchanged below"
                )
                warn(f"the velocities end at a depth of {format_length(bottom, unit)}, {then}")
        bottom = bottom if depth is None else depth
        if not ground.max() < bottom < math.inf:
            raise InputError(
                f"The last depth, {format_length(bottom, unit)}, is not below the ground."
            )
        if dz is None:
            speed = np.median((bottom - ground) / field.vertical_time(ground, bottom))
            dz = METRES_PER[unit] * round_step(min(speed / (5 * highest), x[1]) / METRES_PER[unit])
        require_positive("The depth step", dz)
        top = dz * math.floor(min(ground.min(), profile.stations[:, 1].min()) / dz + 1e-9)
        axis = Axis(top, dz, math.ceil((bottom - top) / dz - 1e-9) + 1, "depth")
        require_memory(
            60.0 * OFFSET_CLASSES * len(x) * axis.count, "This image", "Use a larger step (--dz)."
        )
        # From above the ground, so that the air has whatever velocity the model gives it.
        above = replace(field, ground=np.minimum(ground, np.maximum(top, medium.field.ground)))
        times = times_of(above, replace(axis, count=axis.count + 1)).astype(float)
        return cls(profile, x, axis, np.diff(times, axis=1) / 2)

    @property
    def slowness(self) -> Floats:
        """At each depth, between the steps above and below it."""
        padded = np.pad(self.delays, ((0, 0), (1, 0)), "edge")
        return (padded[:, 1:] + padded[:, :-1]) / (2 * self.axis.step)

    @property
    def is_air(self) -> np.ndarray:
        """Which points lie above the ground."""
        return self.axis.values < self.profile.ground(self.x)[:, None]


def _without_air(velocity: Velocity) -> Velocity:
    """A model from the ground down often has zeros above it; they take the ground's velocity."""
    if not isinstance(velocity, Section):
        return velocity
    values = velocity.amplitudes
    first = (values > 0).argmax(axis=1)[:, None]
    filled = np.take_along_axis(values, np.maximum(np.arange(values.shape[1]), first), axis=1)
    return replace(velocity, amplitudes=filled, ground=None)
