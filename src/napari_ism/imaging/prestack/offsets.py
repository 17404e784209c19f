"""Kirchhoff prestack depth migration with first-arrival times, into classes of offset."""

import itertools
import math
import threading
from collections.abc import Callable
from functools import cache, lru_cache, partial

import numpy as np
import scipy.fft
from scipy.ndimage import gaussian_filter

from napari_ism.earth.seismic import Axis
from napari_ism.imaging.band import fading
from napari_ism.imaging.prestack.frame import OFFSET_CLASSES, Frame
from napari_ism.numerics.arrays import Integers, Samples
from napari_ism.numerics.compiled import finite_kernel
from napari_ism.numerics.eikonal import first_arrival

OVERSAMPLING = 4
_BANDS = 4  # copies of a trace, each with 0.7 of the bandwidth of the one before
_TABLE_BYTES = 400_000_000
_WIDEST = 0.55
_STEEPEST = 1.7  # the tangent of the aperture's angle at the midpoint


class OffsetMigrator:
    """Shots come in order along the line, so the times of the last few spreads are kept."""

    def __init__(self, frame: Frame, axis: Axis, highest: float) -> None:
        self.frame, self.axis, self.highest = frame, axis, highest
        ground = frame.profile.ground(frame.x)
        is_air = frame.axis.values < ground[:, None] - 1.5 * frame.axis.step
        self._slowness = np.where(is_air, np.nan, gaussian_filter(frame.slowness, 0.5))
        # Against the largest change of time in one cell, across and down: that of no offset.
        self._limits = (
            1 / (2 * frame.slowness * np.array([2 * frame.x[1], frame.axis.step])[:, None, None])
        ).astype(np.float32)
        self._turns = itertools.count()
        self._task = lru_cache(int(_TABLE_BYTES / 4 / frame.delays.size))(self._new_task)

    def migrate(self, traces: Samples, rows: Integers) -> Samples:
        """One shot's image in each class of offset."""
        frame, profile = self.frame, self.frame.profile
        sizes = np.abs(profile.offsets)
        classes = np.minimum(sizes[rows] * OFFSET_CLASSES / sizes.max(), OFFSET_CLASSES - 1).astype(
            int
        )
        image = np.zeros((OFFSET_CLASSES, *frame.delays.shape), np.float32)
        source, step = self._times(*profile.source[rows[0]].round(2)), self.axis.step / OVERSAMPLING
        tops = (profile.ground(frame.x) - frame.axis.start) / frame.axis.step
        middles = (profile.source[rows, 0] + profile.receiver[rows, 0]) / 2
        firsts = (tops + np.abs(frame.x - middles[:, None]) / _STEEPEST / frame.axis.step).astype(
            np.int64
        )
        # Half a period of the highest frequency may pass between midpoints.
        aliasing = 2 * self.highest * profile.spacing / frame.x[1]
        banks, places = (
            filter_bank(traces, self.axis.step, self.highest),
            profile.receiver[rows].round(2).tolist(),
        )
        # Every other shot finds its tables from the far end, so that two threads seldom wait.
        for place in places[:: 1 if next(self._turns) % 2 else -1]:
            self._times(*place)
        for at in np.flatnonzero(traces.any(axis=1)):
            receiver = self._times(*places[at])
            _spread(
                banks[at],
                self.axis.start,
                1 / step,
                source,
                receiver,
                firsts[at],
                aliasing,
                self._limits,
                image[classes[at]],
            )
        return image

    def _times(self, distance: float, depth: float) -> Samples:
        """Neighbouring shots share stations, and run side by side; only one finds each table."""
        lock, table = self._task(distance, depth)
        with lock:
            return table()

    def _new_task(
        self, distance: float, depth: float
    ) -> tuple[threading.Lock, Callable[[], Samples]]:
        return threading.Lock(), cache(partial(self._table, distance, depth))

    def _table(self, distance: float, depth: float) -> Samples:
        frame = self.frame
        station = (
            distance,
            max(depth, float(frame.profile.ground(np.array(distance)))) - frame.axis.start,
        )
        times = first_arrival(self._slowness, (frame.x[1], frame.axis.step), station).times
        return np.nan_to_num(times, nan=1e3).astype(np.float32)


def filter_bank(traces: Samples, step: float, highest: float, bands: int = _BANDS) -> Samples:
    """(trace, band, sample): half derivatives, finely sampled, with ever less bandwidth."""
    size = scipy.fft.next_fast_len(traces.shape[1] * 5 // 4, real=True)
    hertz = scipy.fft.rfftfreq(size, step)
    filters = np.sqrt(-1j * hertz) * fading(hertz, highest * 0.7 ** np.arange(bands)[:, None])
    spectra = scipy.fft.rfft(traces, size)[:, None] * filters.astype(np.complex64)
    return scipy.fft.irfft(spectra, OVERSAMPLING * size)[
        ..., : OVERSAMPLING * traces.shape[1]
    ].copy()


@finite_kernel
def _spread(
    bank: Samples,
    start: float,
    rate: float,
    source: Samples,
    receiver: Samples,
    first: Integers,
    aliasing: float,
    limits: Samples,
    image: Samples,
) -> None:
    last = bank.shape[1] - 1
    for column in range(1, len(image) - 1):
        for level in range(max(first[column], 1), image.shape[1]):
            sample = (source[column, level] + receiver[column, level] - start) * rate + 0.5
            if 0 <= sample < last:
                of_receiver = receiver[column + 1, level] - receiver[column - 1, level]
                across = (
                    of_receiver + source[column + 1, level] - source[column - 1, level]
                ) * limits[0, column, level]
                down = (
                    source[column, level]
                    + receiver[column, level]
                    - source[column, level - 1]
                    - receiver[column, level - 1]
                ) * limits[1, column, level]
                # The cosine of the reflection angle: wide ones are stretched, or are refractions.
                cosine = math.sqrt(across * across + down * down)
                if not _WIDEST < cosine < 2:
                    continue
                excess = 0.5 * aliasing * abs(of_receiver)
                band = (excess > 1) + (excess > 1.43) + (excess > 2.04)
                weight = min((level - first[column] + 1) / (0.3 * first[column] + 3), 1.0)
                weight *= min((cosine - _WIDEST) / 0.2, 1.0)
                image[column, level] += weight * bank[band, int(sample)]
