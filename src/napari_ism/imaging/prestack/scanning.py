"""Prestack time migrations at constant velocities, and the RMS velocities that focus best."""

import math
from dataclasses import dataclass, field

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.ndimage import gaussian_filter, gaussian_filter1d

from napari_ism.earth.profile import Profile
from napari_ism.earth.records import Records
from napari_ism.earth.seismic import Axis
from napari_ism.imaging.prestack.offsets import OVERSAMPLING, filter_bank
from napari_ism.numerics.arrays import Floats, Integers, Samples
from napari_ism.numerics.compiled import finite_kernel, kernel
from napari_ism.numerics.elementary import single
from napari_ism.running.chunks import map_chunks

S = dict(classes=6, lat=0.12, tsm=0.5, pen=0.02, prior=0.3, ap=0.8, con=1.5, edge=0.4)
_MOST_COLUMNS, _SAMPLES_PER_PERIOD = 160, 3


@dataclass(frozen=True, eq=False)
class VelocityCube:
    """Arrays of (velocity, distance, time below the datum): images, and how well offsets agree."""

    velocities: Floats
    x: Floats
    axis: Axis
    images: Samples = field(repr=False)
    focus: Samples = field(repr=False)


def scan_velocities(
    records: Records, profile: Profile, velocities: Floats, frequencies: tuple[float, float]
) -> VelocityCube:
    """Migrate by straight rays from each station's own depth on the datum."""
    highest, dominant = frequencies
    x = profile.columns(max(profile.spacing, profile.line.length / _MOST_COLUMNS))
    step = max(records.axis.step, 1 / (_SAMPLES_PER_PERIOD * highest))
    axis, datum = Axis(0, step, int(records.axis.end / step) + 1), profile.ground(x)
    sizes, count = np.abs(profile.offsets), int(S["classes"])
    classes = np.minimum(count * sizes / sizes.max(), count - 1).astype(np.int64)
    parts = np.zeros((len(velocities), len(x), count, axis.count), np.float32)
    rate = OVERSAMPLING / records.axis.step

    def migrate(rows: Integers) -> Samples:
        traces = filter_bank(records.load(rows), records.axis.step, highest, 1)[:, 0]
        own, ends = np.zeros_like(parts), (profile.source[rows[0]], profile.receiver[rows])
        _sum(
            traces,
            records.axis.start * rate,
            rate,
            *ends,
            classes[rows],
            x,
            datum,
            velocities,
            axis.step,
            S["ap"],
            own,
        )
        return own

    for own in map_chunks(migrate, records.shots, "Scanning velocities"):
        parts += own
    images, smoothing = parts.sum(axis=2), (0, 1, S["tsm"] / dominant / step)
    # The products of different offsets, which only their agreement makes positive.
    agreement = gaussian_filter(images**2 - (parts**2).sum(axis=2), smoothing)
    power = gaussian_filter((parts**2).sum(axis=2).mean(axis=0), (3, 4 / dominant / step))
    return VelocityCube(
        velocities, x, axis, images, agreement / (power + 1e-3 * power.mean() + 1e-30)
    )


def best_focus(cube: VelocityCube, start: float, reach: float) -> tuple[Floats, Floats]:
    """The RMS velocity at each distance and time, and the focus there.

    Each column's path starts at a velocity and changes little, through focus that is averaged
    over a share of the longest offset, `reach`.
    """
    # An event that focuses at every velocity, as at a line's ends, says nothing of it.
    contrast = cube.focus - S["con"] * cube.focus.clip(0).mean(axis=0)
    focus = gaussian_filter1d(contrast.clip(0), S["lat"] * reach / cube.x[1], axis=1).astype(float)
    logs = np.log(cube.velocities)
    fine = np.linspace(0, len(logs) - 1, 4 * len(logs) - 3)
    focus = CubicSpline(np.arange(len(logs)), focus)(fine) / focus.max(axis=0).mean()
    first = np.abs(np.interp(fine, np.arange(len(logs)), logs) - np.log(start)).argmin()
    cost = S["pen"] * (logs[1] - logs[0]) / 4 / cube.axis.step * 50
    paths = np.array(
        [_path(np.ascontiguousarray(plane.T), first, cost) for plane in focus.transpose(1, 0, 2)]
    )
    found = np.exp(np.interp(fine[paths], np.arange(len(logs)), logs))
    # The longest offsets have no midpoints near the ends.
    inside = (np.minimum(cube.x, cube.x[-1] - cube.x) / (S["edge"] * min(reach, cube.x[-1]))).clip(
        0.05, 1
    ) ** 4
    return found, inside[:, None] * np.take_along_axis(focus, paths[None], axis=0)[0].clip(0)


@kernel
def _path(scores: Floats, first: int, cost: float) -> Integers:
    count, size = scores.shape
    totals, moves = -cost * np.abs(np.arange(size) - first), np.zeros((count, size), np.int64)
    for time in range(count):
        before = totals.copy()
        for at in range(size):
            # RMS velocity rises far more readily than it falls.
            if at > 0 and before[at - 1] - cost > totals[at]:
                totals[at], moves[time, at] = before[at - 1] - cost, -1
            if at < size - 1 and before[at + 1] - 4 * cost > totals[at]:
                totals[at], moves[time, at] = before[at + 1] - 4 * cost, 1
        totals += scores[time]
    path = np.empty(count, np.int64)
    path[-1] = totals.argmax()
    for time in range(count - 1, 0, -1):
        path[time - 1] = path[time] + moves[time, path[time]]
    return path


@finite_kernel
def _sum(
    traces: Samples,
    start: float,
    rate: float,
    source: Floats,
    receivers: Floats,
    classes: Integers,
    x: Floats,
    datum: Floats,
    velocities: Floats,
    step: float,
    aperture: float,
    parts: Samples,
) -> None:
    """Times are counted in the traces' samples."""
    count, last = parts.shape[3], single(traces.shape[1] - 1)
    half = (np.arange(count) * step * rate / 2).astype(np.float32)
    down, samples = np.empty(count, np.float32), np.empty(count, np.uint32)
    for number, velocity in enumerate(velocities):
        scale = rate / velocity
        for column in range(len(x)):
            across, sunk = (
                single((x[column] - source[0]) * scale),
                single((datum[column] - source[1]) * scale),
            )
            for at in range(count):
                down[at] = math.sqrt(across**2 + (half[at] + sunk) ** 2) + single(0.5 - start)
            for own in range(len(traces)):
                away = max(
                    abs(x[column] - (source[0] + receivers[own, 0]) / 2) / aperture,
                    abs(source[0] - receivers[own, 0]) / 3,
                )
                first = int(2 * away / velocity / step)
                if first >= count:
                    continue
                across, sunk = (
                    single((x[column] - receivers[own, 0]) * scale),
                    single((datum[column] - receivers[own, 1]) * scale),
                )
                halves, downs, result, trace = (
                    half[first:],
                    down[first:],
                    parts[number, column, classes[own], first:],
                    traces[own],
                )
                for at in range(len(halves)):
                    samples[at] = np.int32(
                        min(
                            max(
                                downs[at]
                                + math.sqrt(
                                    across * across + (halves[at] + sunk) * (halves[at] + sunk)
                                ),
                                single(0),
                            ),
                            last,
                        )
                    )
                for at in range(len(halves)):
                    result[at] += trace[samples[at]]
