"""Prestack depth migration of a 2-D line or a 3-D survey, on land or at sea."""

import hashlib
import math
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import Literal, get_args

import numpy as np

from napari_ism.earth.gathers import Gathers, Spread
from napari_ism.earth.layout import Layout, Window
from napari_ism.earth.records import Records
from napari_ism.earth.seismic import Cube, Section
from napari_ism.earth.units import format_length
from napari_ism.errors import InputError, require_positive
from napari_ism.imaging.poststack import DEFAULT_REFERENCES
from napari_ism.imaging.prestack.angles import ANGLES, slant_stacks
from napari_ism.imaging.prestack.fold import OFFSET_CLASSES, Fold
from napari_ism.imaging.prestack.frame import Frame
from napari_ism.imaging.prestack.offsets import OffsetMigrator
from napari_ism.imaging.prestack.shots import ShotMigrator
from napari_ism.imaging.velocities import Velocity
from napari_ism.notes import inform
from napari_ism.numerics.arrays import Floats, Integers, Samples
from napari_ism.numerics.traces import dominant_frequency, highest_frequency
from napari_ism.running.chunks import portable, spans
from napari_ism.running.stored import pieces
from napari_ism.running.workspace import add, fill, map_steps, within_budget, workspace, zeros

Method = Literal["pspi", "kirchhoff"]

_SHOTS_PER_CHUNK, _GATHERS_PER_CHUNK = 6, 32


@dataclass(frozen=True, eq=False)
class PrestackImage:
    """An image, and the gathers of which it is the stack. They are flat if the velocity is right.

    Attributes
    ----------
    image
        In depth, from the highest ground down.
    gathers
        Array of shape (traces, classes, samples); under an area, (rows, columns, classes, samples).
    offsets
        The middle of each class, in metres: for PSPI the distance from the source to the image's
        trace, and for Kirchhoff that from the source to the receiver.
    """

    image: Section | Cube
    gathers: Samples = field(repr=False)
    offsets: Floats = field(repr=False)

    def as_gathers(self) -> Gathers:
        """For `write`: a record at each trace of the image, which is the midpoint of its own."""
        image, classes = self.image, len(self.offsets)
        if isinstance(image, Cube):
            xy, way = image.grid.nodes().reshape(-1, 2), image.grid.directions[:1]
        else:
            xy, way = image.line.xy, np.gradient(image.line.xy, axis=0)
        half = (way / np.hypot(*way.T)[:, None])[:, None] * self.offsets[:, None] / 2
        ground = np.zeros(len(xy)) if image.ground is None else image.ground.ravel()
        ends = (
            np.column_stack([(xy[:, None] + sign * half).reshape(-1, 2), ground.repeat(classes)])
            for sign in (-1, 1)
        )
        numbers = np.indices((len(xy), classes)).reshape(2, -1) + 1
        spread = Spread(numbers[0], numbers[1], *ends, unit=image.unit)
        return Gathers(spread, image.axis, self.gathers.reshape(len(spread), -1), name=image.name)


def migrate_shots(
    shots: Gathers | Records,
    velocity: Velocity,
    *,
    method: Method = "pspi",
    dz: float | None = None,
    depth: float | None = None,
    max_frequency: float | None = None,
    references: int = DEFAULT_REFERENCES,
    spacing: float | None = None,
    areal: bool | None = None,
    delta: float | Section | Cube = 0.0,
    epsilon: float | Section | Cube | None = None,
) -> PrestackImage:
    """Migrate shot records in depth, from their own sources and receivers.

    Nothing is muted or filtered first. `velocity` `depth`, `max_frequency` and `references` are
    as for `migrate`. By default the depth step follows from the data, and the image is as deep as a
    section of velocities. Its traces lie `spacing` apart, by default half as far as the receivers.
    Stations that no one line can follow give a cube, and so do any with `areal`. With
    Thomsen's `delta` and `epsilon`, which is delta unless it is given, the velocity is vertical.
    """
    records = Records.of(shots)
    if method not in get_args(Method):
        raise InputError(f"The method is {method!r}; use pspi or kirchhoff.")
    require_positive("The number of reference velocities", references)
    layout, (highest, dominant) = (
        Layout.of(records.spread, spacing, areal),
        bandwidth(records, max_frequency),
    )
    frame = Frame.under(layout, velocity, records.axis.end, highest, dz, depth)
    frame, unit = (
        frame.with_thomsen(delta, delta if epsilon is None else epsilon),
        records.spread.unit,
    )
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
    layout = frame.layout
    offsets = layout.reach * (np.arange(OFFSET_CLASSES) + 0.5) / OFFSET_CLASSES
    if method == "kirchhoff":
        gathers = offset_gathers(frame, records, Fold.of(layout), frequencies[0])
    else:
        offsets = 0.75 * (2 * offsets - layout.reach if layout.is_line else offsets)
        gathers = _shot_gathers(frame, records, frequencies, references, offsets)
    stack = np.empty((*layout.shape, frame.axis.count), np.float32)
    for box in pieces(gathers, (1, 1, len(offsets))):
        stack[box[:2]] = gathers[box].sum(axis=2)
    image = layout.holding(f"{records.name} in depth", frame.axis, stack, migrated=True)
    return PrestackImage(image, gathers.reshape(gathers.shape[layout.is_line :]), offsets)


def offset_gathers(
    frame: Frame, records: Records, fold: Fold, highest: float, gap: float | None = None
) -> Samples:
    """By Kirchhoff's method, as (row, column, class, sample)."""
    shots, classes = _in_order(frame.layout, records), len(fold.offsets)
    with _workspace(frame, records, classes, ("kirchhoff", highest, gap)):
        summer, gathers = (
            OffsetMigrator(frame, fold, records.axis, highest, gap),
            _blank(frame, classes),
        )
        groups = [np.concatenate(shots[part]) for part in spans(len(shots), _SHOTS_PER_CHUNK)]
        each, is_rock = 4 * classes * frame.axis.count, ~frame.is_air
        most = within_budget(math.prod(frame.layout.shape), each, 0.1)
        chunks = [(rows, part) for rows in groups for part in _parts(summer.window(rows), most)]
        size = each * max(math.prod(at.stop - at.start for at in part) for _, part in chunks)
        with portable(summer.migrate) as migrate:
            for (_, window), image in map_steps(
                lambda chunk: migrate(records.load(chunk[0]), *chunk),
                chunks,
                "Migrating shots",
                size=size,
            ):
                image *= is_rock[window][:, :, None]
                add(gathers, window, image)
    return gathers


def angle_gathers(frame: Frame, records: Records, frequencies: tuple[float, float]) -> Samples:
    """By PSPI, as (row, column, angle, sample). The angles lie in the plane of a row."""
    layout, is_rock = frame.layout, ~frame.is_air
    migrator = ShotMigrator.of(frame, records.axis, *frequencies, DEFAULT_REFERENCES)
    wavelength = frame.axis.step / float(np.median(frame.delays)) / frequencies[1]
    lags = int(min(max(2.5 * wavelength / layout.steps[1], 6), layout.shape[1] // 3, 24))
    halves = layout.steps[1] * np.arange(-lags, lags + 1.0)
    with _workspace(frame, records, len(ANGLES), ("angles", frequencies), len(halves)):
        lagged = _blank(frame, len(halves))
        with portable(migrator.migrate) as migrate:
            for _, (window, image) in map_steps(
                lambda rows: migrate(records.load(rows), rows, lags),
                _in_order(layout, records),
                "Migrating shots",
                size=migrator.count_bytes(lags),
            ):
                add(lagged, window, image)
        return fill(
            _blank(frame, len(ANGLES)),
            lambda at: slant_stacks(lagged[at], halves, frame.axis.step) * is_rock[at][:, :, None],
            _parts((slice(0, layout.shape[0]), slice(0, layout.shape[1])), _GATHERS_PER_CHUNK),
            "Stacking by angle",
        )


def _shot_gathers(
    frame: Frame,
    records: Records,
    frequencies: tuple[float, float],
    references: int,
    classes: Floats,
) -> Samples:
    """By the distance from the source, which has a sign along a line."""
    layout, shots, is_rock = frame.layout, _in_order(frame.layout, records), ~frame.is_air
    migrator = ShotMigrator.of(frame, records.axis, *frequencies, references)
    with (
        _workspace(frame, records, len(classes), ("pspi", frequencies, references)),
        portable(migrator.migrate) as migrate,
    ):
        gathers = _blank(frame, len(classes))
        for rows, (window, image) in map_steps(
            lambda rows: migrate(records.load(rows), rows),
            shots,
            "Migrating shots",
            size=migrator.count_bytes(),
        ):
            cells = np.mgrid[window]
            across, along = cells * layout.steps[1] - layout.source[rows[0], :2, None, None]
            away = along if layout.is_line else np.hypot(across, along)
            places = (*cells, np.abs(away[..., None] - classes).argmin(axis=2))
            add(
                gathers.reshape(-1, frame.axis.count),
                np.ravel_multi_index(places, gathers.shape[:3]).ravel(),
                (image[:, :, 0] * is_rock[window]).reshape(-1, frame.axis.count),
            )
    return gathers


def _workspace(
    frame: Frame, records: Records, classes: int, settings: object, lags: int = 0
) -> AbstractContextManager[None]:
    def inputs() -> object:
        digest = hashlib.sha256()
        for rows in records.shots:
            digest.update(records.load(rows).tobytes())
        layout = frame.layout
        model = (
            frame.axis,
            frame.delays,
            frame.thomsen,
            layout.source,
            layout.receiver,
            layout.steps,
        )
        return model, records.axis, digest.hexdigest(), classes, settings

    return workspace(
        f"An image with {classes} traces in each gather",
        4.0 * frame.delays.size * (classes + 1),
        4.0 * frame.delays.size * (lags + 2 * classes),
        "Use larger steps (--spacing, --dz).",
        inputs,
    )


def _parts(window: Window, most: int) -> list[Window]:
    """Of no more than so many columns each."""
    (rows, columns), width = window, window[1].stop - window[1].start
    return [
        (
            slice(rows.start + a.start, rows.start + a.stop),
            slice(columns.start + b.start, columns.start + b.stop),
        )
        for a in spans(rows.stop - rows.start, most // width)
        for b in spans(width, most)
    ]


def _blank(frame: Frame, classes: int) -> Samples:
    return zeros((*frame.layout.shape, classes, frame.axis.count))


def _in_order(layout: Layout, records: Records) -> list[Integers]:
    """Along strips of the survey, so that each shot is near the one before."""
    across, along = layout.source[[rows[0] for rows in records.shots], :2].T
    order = np.lexsort((along, across // (layout.reach / 4)))
    return [records.shots[at] for at in order]


def bandwidth(records: Records, highest: float | None = None) -> tuple[float, float]:
    """The highest and the dominant frequency of some shots, with each trace given one weight."""
    if records.axis.domain != "time" or records.axis.end <= 0:
        raise InputError(f"{records.name} has no samples after time zero; give records in time.")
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
