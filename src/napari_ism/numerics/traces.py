"""Resampling and spectra of seismic traces, which lie along the last axis."""

import numpy as np
import scipy.fft

from napari_ism.numerics.arrays import Floats, Samples

_SINC_HALF_WIDTH = 8
_KAISER_SHAPE = 6.0
_TRACES_FOR_A_SPECTRUM = 1000


def resample(traces: Samples, positions: Floats) -> Samples:
    """Traces at fractional sample numbers, by windowed sinc; zero beyond their ends.

    `positions` is one row for all traces, or one for each.
    """
    count = traces.shape[-1]
    positions = np.atleast_2d(positions)
    first = np.floor(positions).astype(np.intp)
    result = np.zeros(np.broadcast_shapes(positions.shape, (len(traces), 1)), np.float32)
    fraction = np.linspace(0, 1, 1025)
    phase = np.round((positions - first) * (len(fraction) - 1)).astype(np.intp)
    for tap in range(1 - _SINC_HALF_WIDTH, _SINC_HALF_WIDTH + 1):
        offset = tap - fraction
        window = np.i0(_KAISER_SHAPE * np.sqrt(1 - (offset / _SINC_HALF_WIDTH) ** 2))
        weights = (np.sinc(offset) * window / np.i0(_KAISER_SHAPE)).astype(np.float32)[phase]
        weights[(first + tap < 0) | (first + tap >= count)] = 0
        result += weights * np.take_along_axis(traces, (first + tap).clip(0, count - 1), axis=1)
    return result


def mean_power(traces: Samples, step: float) -> tuple[Floats, Floats]:
    """Frequencies, and the mean power at each of a spread of live traces."""
    live = np.flatnonzero(traces.any(axis=1))
    chosen = traces[live[:: max(len(live) // _TRACES_FOR_A_SPECTRUM, 1)]].astype(float)
    # Cut-off ends would leak power into frequencies that the data do not have.
    ramp = np.linspace(0, 20, traces.shape[1])
    taper = np.sin(np.pi / 2 * np.minimum(ramp, ramp[::-1]).clip(0, 1)) ** 2
    power = np.abs(scipy.fft.rfft(chosen * taper)) ** 2
    return scipy.fft.rfftfreq(traces.shape[1], step), power.sum(axis=0) / max(len(chosen), 1)


def dominant_frequency(traces: Samples, step: float) -> float:
    """The frequency that splits the power in half, leaving out any constant bias."""
    frequencies, power = mean_power(traces, step)
    total = np.cumsum(power[1:])
    return float(frequencies[1 + np.searchsorted(total, total[-1] / 2)])


def display_limit(amplitudes: Samples) -> float:
    """The amplitude at which a display should clip, so that a few spikes do not dim the rest."""
    traces = amplitudes.reshape(-1, amplitudes.shape[-1])
    chosen = np.abs(traces[:: max(len(traces) // _TRACES_FOR_A_SPECTRUM, 1) | 1])
    return float(np.percentile(chosen[chosen > 0], 99.7)) if chosen.any() else 1.0
