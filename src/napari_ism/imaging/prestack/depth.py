"""Prestack depth migration of a 2-D line, on land or at sea."""

from dataclasses import dataclass, field
from typing import Literal, get_args

import numpy as np

from napari_ism.earth.gathers import Gathers, Spread
from napari_ism.earth.profile import Profile
from napari_ism.earth.records import Records
from napari_ism.earth.seismic import Section
from napari_ism.earth.units import format_length
from napari_ism.errors import InputError, require_positive
from napari_ism.imaging.poststack import DEFAULT_REFERENCES
from napari_ism.imaging.prestack.frame import OFFSET_CLASSES, Frame
from napari_ism.imaging.prestack.offsets import OffsetMigrator
from napari_ism.imaging.prestack.shots import ShotMigrator
from napari_ism.imaging.velocities import Velocity
from napari_ism.notes import inform
from napari_ism.numerics.arrays import Floats, Integers, Samples
from napari_ism.numerics.traces import dominant_frequency, highest_frequency
from napari_ism.running.chunks import map_chunks

Method = Literal["pspi", "kirchhoff"]


@dataclass(frozen=True, eq=False)
class PrestackImage:
    """An image, and the gathers of which it is the stack. They are flat if the velocity is right.

    Attributes
    ----------
    image
        In depth, from the highest ground down.
    gathers
        Array of shape (traces, classes, samples).
    offsets
        The middle of each class, in metres: for PSPI the distance from the source to the image's
        trace, and for Kirchhoff that from the source to the receiver.
    """

    image: Section
    gathers: Samples = field(repr=False)
    offsets: Floats = field(repr=False)

    def as_gathers(self) -> Gathers:
        """For `write`: a record at each trace of the image, which is the midpoint of its own."""
        line, (count, classes, _) = self.image.line, self.gathers.shape
        way = np.gradient(line.xy, axis=0)
        half = (way / np.hypot(*way.T)[:, None])[:, None] * self.offsets[:, None] / 2
        ground = np.zeros(count) if self.image.ground is None else self.image.ground
        ends = (
            np.column_stack(
                [(line.xy[:, None] + sign * half).reshape(-1, 2), ground.repeat(classes)]
            )
            for sign in (-1, 1)
        )
        numbers = np.indices((count, classes)).reshape(2, -1) + 1
        spread = Spread(numbers[0], numbers[1], *ends, unit=line.unit)
        return Gathers(
            spread, self.image.axis, self.gathers.reshape(count * classes, -1), name=line.name
        )


def migrate_shots(
    shots: Gathers | Records,
    velocity: Velocity,
    *,
    method: Method = "pspi",
    dz: float | None = None,
    depth: float | None = None,
    max_frequency: float | None = None,
    references: int = DEFAULT_REFERENCES,
) -> PrestackImage:
    """Migrate shot records in depth, from their own sources and receivers.

    Nothing is muted or filtered first. `velocity` and the last three settings are as for
    `migrate`. By default the depth step follows from the data, and the image is as deep as a
    section of velocities.
    """
    records = Records.of(shots)
    if method not in get_args(Method):
        raise InputError(f"The method is {method!r}; use pspi or kirchhoff.")
    if records.axis.domain != "time" or records.axis.end <= 0:
        raise InputError(f"{records.name} has no samples after time zero; give records in time.")
    require_positive("The number of reference velocities", references)
    profile, (highest, dominant) = Profile.of(records.spread), bandwidth(records, max_frequency)
    frame = Frame.under(profile, velocity, records.axis.end, highest, dz, depth)
    unit = records.spread.unit
    inform(
        f"The image reaches {highest:.0f} Hz, in steps of {format_length(frame.axis.step, unit)}."
    )
    return migrate_in(frame, records, method, (highest, dominant), references)


def migrate_in(
    frame: Frame,
    records: Records,
    method: Method,
    frequencies: tuple[float, float],
    references: int = DEFAULT_REFERENCES,
) -> PrestackImage:
    """Given the frame, and the highest and the dominant frequency."""
    profile = frame.profile
    shots = sorted(records.shots, key=lambda rows: profile.source[rows[0], 0])
    gathers = np.zeros((len(frame.x), OFFSET_CLASSES, frame.axis.count), np.float32)
    reach = profile.reach
    if method == "kirchhoff":
        summer = OffsetMigrator(frame, records.axis, frequencies[0])
        for image in map_chunks(
            lambda rows: summer.migrate(records.load(rows), rows), shots, "Migrating shots"
        ):
            gathers += image.transpose(1, 0, 2)
        offsets = reach * (np.arange(OFFSET_CLASSES) + 0.5) / OFFSET_CLASSES
    else:
        migrator = ShotMigrator.of(frame, records.axis, *frequencies, references)
        offsets = (
            0.75 * reach * (np.arange(OFFSET_CLASSES) * 2 + 1 - OFFSET_CLASSES) / OFFSET_CLASSES
        )

        def migrate(rows: Integers) -> tuple[slice, Samples]:
            return migrator.migrate(records.load(rows), rows)

        for rows, (part, image) in zip(
            shots, map_chunks(migrate, shots, "Migrating shots"), strict=True
        ):
            away = frame.x[part] - profile.source[rows[0], 0]
            gathers[
                np.arange(part.start, part.stop), np.abs(away[:, None] - offsets).argmin(axis=1)
            ] += image
    gathers *= ~frame.is_air[:, None]
    name = f"{records.name} in depth"
    stack = profile.section(name, frame.x, frame.axis, gathers.sum(axis=1), migrated=True)
    return PrestackImage(stack, gathers, offsets)


def bandwidth(records: Records, highest: float | None = None) -> tuple[float, float]:
    """The highest and the dominant frequency of some shots, with each trace given one weight."""
    if highest is not None:
        require_positive("The highest frequency", highest)
    traces = np.vstack(
        [records.load(rows) for rows in records.shots[:: len(records.shots) // 6 + 1]]
    )
    if not traces.any():
        raise InputError(f"Every trace of {records.name} is dead; give data with live traces.")
    traces /= np.abs(traces).max(axis=1, keepdims=True) + np.float32(1e-30)
    step = records.axis.step
    dominant = dominant_frequency(traces, step)
    return min(highest or min(highest_frequency(traces, step), 3 * dominant), 0.45 / step), dominant
