"""Shot-record PSPI: source and receivers join the wavefields at their own depths.

The source's wavefield is carried as its conjugate, which the receivers' step also serves.
"""

import math
from dataclasses import dataclass

import numpy as np

from napari_ism.earth.seismic import Axis
from napari_ism.imaging.band import Band
from napari_ism.imaging.extrapolator import Extrapolator, Slab, step_lines
from napari_ism.imaging.prestack.frame import Frame
from napari_ism.imaging.references import choose_references
from napari_ism.numerics.arrays import Floats, Integers, Samples, Spectra
from napari_ism.numerics.compiled import finite_kernel
from napari_ism.numerics.elementary import single
from napari_ism.running.chunks import spans

# Beyond its spread, a shot is imaged out to this share of the image's depth.
_APERTURE = 0.35
_FREQUENCIES_AT_ONCE = 16  # so that the wavefields stay in the processor's cache


@dataclass(frozen=True, eq=False)
class ShotMigrator:
    """Every shot has a window of one width, in which the whole line's steps are used."""

    frame: Frame
    band: Band
    extrapolator: Extrapolator
    delays: Samples  # of each step, at each of the line's columns
    blends: Samples
    references: Floats  # of each step, and then zeros

    @classmethod
    def of(
        cls, frame: Frame, axis: Axis, highest: float, dominant: float, references: int
    ) -> "ShotMigrator":
        """For traces on some axis, with signal up to `highest` hertz."""
        profile, step = frame.profile, frame.x[1]
        band = Band.covering(axis, highest, axis.end)
        reach = max(profile.offsets.max(), 0) - min(profile.offsets.min(), 0)
        margin = _APERTURE * (frame.axis.end - frame.axis.start)
        width = min(math.ceil((reach + 2 * margin) / step) + 2, len(frame.x))
        window = Extrapolator.on_mesh(
            (1, width),
            (step, step),
            step=frame.axis.step,
            wavelength=frame.axis.step / float(np.median(frame.delays)) / dominant / 2,
            damping=band.damping,
            most_references=references,
        )
        blends, table = (
            np.empty(frame.delays.T.shape, np.float32),
            np.zeros((frame.axis.count, references)),
        )
        for delays, blend, row in zip(frame.delays.T, blends, table, strict=True):
            speeds = choose_references(1 / delays, references)
            blend[:], row[: len(speeds)] = (
                np.interp(1 / delays, speeds, np.arange(len(speeds))),
                1 / speeds,
            )
        return cls(frame, band, window, frame.delays.T.astype(np.float32), blends, table)

    def migrate(self, traces: Samples, rows: Integers) -> tuple[slice, Samples]:
        """The columns that one shot images, and its image."""
        frame, inside = self.frame, self.extrapolator.inside[1]
        ends = np.vstack([frame.profile.source[rows[0]], frame.profile.receiver[rows]])
        width, step = inside.stop - inside.start, frame.x[1]
        first = round((ends[:, 0].min() + ends[:, 0].max()) / 2 / step - width / 2)
        first = min(max(first, 0), len(frame.x) - width)
        columns = ends[:, 0] / step - first + inside.start
        levels = np.rint((ends[:, 1] - frame.axis.start) / frame.axis.step).astype(int)
        # From a station's own depth to the nearest level, as a vertical wave.
        at = np.rint(ends[:, 0] / step).astype(int).clip(0, len(frame.x) - 1)
        early = (
            frame.delays[at, levels] * (frame.axis.values[levels] - ends[:, 1]) / frame.axis.step
        )
        frequencies = self.band.frequencies
        # A point's wave gains an eighth of a turn in the plane, which the image must not.
        values = np.column_stack(
            [np.full(len(frequencies), np.sqrt(1j)), self.band.spectra(traces)]
        )
        values = (values * np.exp(1j * np.outer(frequencies, early))).astype(np.complex64)
        taken = (np.arange(self.extrapolator.shape[1]) + first - inside.start).clip(
            0, len(frame.x) - 1
        )
        delays, blends = (
            np.ascontiguousarray(each[:, taken]) for each in (self.delays, self.blends)
        )
        gains, image = self.extrapolator.gain(delays), np.zeros_like(delays)
        for part in spans(len(frequencies), _FREQUENCIES_AT_ONCE):
            _descend(
                values[part],
                columns,
                levels,
                frequencies[part],
                self.band.damping,
                delays,
                gains,
                blends,
                self.references,
                self.extrapolator.along,
                image,
            )
        return slice(first, first + width), image[:, inside].T


@finite_kernel
def _descend(
    values: Spectra,
    columns: Floats,
    levels: Integers,
    frequencies: Floats,
    damping: float,
    delays: Samples,
    gains: Samples,
    blends: Samples,
    references: Floats,
    along: Samples,
    image: Samples,
) -> None:
    """Add some frequencies to the image. The first station is the source."""
    size = image.shape[1]
    fields = np.zeros((len(frequencies), 2, size), np.complex64)
    workspace = np.empty((2, *fields.shape), np.complex64)
    for level in range(levels.min(), len(image)):
        for station in np.flatnonzero(levels == level):
            column, side = int(columns[station]), int(station > 0)
            share = single(columns[station] - column)
            for number in range(len(frequencies)):
                fields[number, side, column] += (1 - share) * values[number, station]
                fields[number, side, column + 1] += share * values[number, station]
        for pair in fields:
            _correlate(pair[0].view(np.float32), pair[1].view(np.float32), image[level])
        own = references[level][references[level] > 0]
        slab = Slab(delays[level], gains[level], blends[level], own)
        step_lines(fields, frequencies, damping, slab, along, workspace)


@finite_kernel
def _correlate(source: Samples, receivers: Samples, image: Samples) -> None:
    for at in range(len(image)):
        image[at] += source[2 * at] * receivers[2 * at] - source[2 * at + 1] * receivers[2 * at + 1]
