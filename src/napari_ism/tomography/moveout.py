"""Pick the dip, the residual moveout and the coherence of events on offset gathers in depth.

A scan finds the parabola that flattens each event. Plane-wave destruction against the event's
stack then corrects it offset by offset, since lateral changes of velocity make no parabolas.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d, maximum_filter1d
from scipy.signal import hilbert

from napari_ism.numerics.arrays import Floats, Integers, Samples
from napari_ism.numerics.slopes import slopes_of, smoothed_along
from napari_ism.numerics.traces import dominant_frequency, read_linearly

_WIDEST = 2.5  # the longest offset that is used, against the depth
# In wavelengths: the scan at the longest offset, and what one offset may add to it.
_SCAN, _MOST_LAG = 1.5, 0.3
_LEAST_SEMBLANCE, _LEAST_FOLD = 0.3, 4


class Moveout(NamedTuple):
    """Events at some columns and samples, and the same image's fields.

    `shifts`, in samples, and `weights` are of each (event, offset). `dips` are in samples a column,
    and `reflectors` is the power of the flattened stack against its surroundings.
    """

    columns: Integers
    samples: Integers
    shifts: Floats
    weights: Floats
    dips: Floats
    reflectors: Floats
    wavelength: float
    flatness: float


def pick_moveout(gathers: Samples, offsets: Floats, depths: Floats) -> Moveout:
    """From an array of (column, offset, sample), and each point's depth below the ground."""
    longest = (_WIDEST * depths).clip(offsets[0], offsets[-1])
    shares = (offsets[:, None] / longest[:, None]).astype(np.float32)
    gathers = gathers * ((1.15 - shares) / 0.15).clip(0, 1) * (depths > 0)[:, None]
    wavelength = 1 / dominant_frequency(gathers.sum(axis=1), 1)
    level = np.sqrt(gaussian_filter1d(gathers**2, 3 * wavelength))
    gathers = gathers / (level + 0.05 * level.mean() + np.float32(1e-30))
    dips = slopes_of((gathers * (shares < 0.6)).sum(axis=1), (4, wavelength / 2))
    gathers = (
        smoothed_along(gathers.transpose(1, 0, 2), dips, 2).transpose(1, 0, 2).astype(np.float32)
    )
    fold, parabolas = (shares < 1.1).sum(axis=1), shares.clip(0, 1.2) ** 2
    stack, curvatures, semblance = _scanned(gathers, parabolas, fold, wavelength)
    power = np.abs(hilbert(stack)) ** 2
    reflectors = power / (gaussian_filter1d(power, 4 * wavelength) + 1e-3 * power.mean() + 1e-30)
    is_event = (
        (power == maximum_filter1d(power, int(wavelength) | 1))
        & (semblance > _LEAST_SEMBLANCE)
        & (fold >= _LEAST_FOLD)
    )
    is_event[::2] = False
    columns, samples = np.nonzero(is_event)
    first = curvatures[columns, samples, None] * parabolas[columns, :, samples]
    shifts, coherence = _piecewise(gathers, columns, samples[:, None] + first, wavelength)
    quality = semblance[columns, samples] ** 2 * reflectors[columns, samples] ** 0.5
    weights = quality[:, None] * coherence.clip(0) ** 2 * (shares[columns, :, samples] <= 1)
    flatness = np.sum(gathers.sum(axis=1) ** 2) / (np.sum(fold * (gathers**2).sum(axis=1)) + 1e-30)
    return Moveout(
        columns, samples, first + shifts, weights, dips, reflectors, wavelength, float(flatness)
    )


def _scanned(
    gathers: Samples, parabolas: Samples, fold: Integers, wavelength: float
) -> tuple[Floats, Floats, Floats]:
    """The best stack at each point, its shift at the longest offset, and its semblance."""
    count = gathers.shape[2]
    traces, parabolas = gathers.reshape(-1, count), parabolas.reshape(-1, count)
    found, best = np.zeros((3, *fold.shape)), np.zeros(fold.shape)
    for trial in np.linspace(-1, 1, 25, dtype=np.float32) * np.float32(_SCAN * wavelength):
        moved = read_linearly(
            traces, np.arange(count, dtype=np.float32) + trial * parabolas
        ).reshape(gathers.shape)
        stack = moved.sum(axis=1)
        coherent, total = (
            gaussian_filter1d(each, wavelength / 3)
            for each in (stack**2, fold * (moved**2).sum(axis=1))
        )
        is_better = coherent > best
        best = np.maximum(best, coherent)
        for kept, value in zip(
            found, (stack / fold.clip(1), trial, coherent / (total + 1e-30)), strict=True
        ):
            np.copyto(kept, value, where=is_better)
    return found[0], found[1], found[2]


def _piecewise(
    gathers: Samples, columns: Integers, centres: Floats, wavelength: float
) -> tuple[Floats, Floats]:
    """What each offset still lags behind the others' stack, and its correlation with that."""
    lags = np.arange(-int(wavelength) - 1, int(wavelength) + 2)
    taper, shifts = np.exp(-0.5 * (lags / (0.5 * wavelength)) ** 2), np.zeros(centres.shape)
    traces = gathers[columns].reshape(-1, gathers.shape[2])
    for _ in range(4):
        places = ((centres + shifts).reshape(-1, 1) + lags).astype(np.float32)
        own = read_linearly(traces, places).reshape(*centres.shape, len(lags))
        pilot = own.sum(axis=1, keepdims=True) - own
        powers = [each**2 @ taper + 1e-30 for each in (own, pilot)]
        own, pilot = (
            each / np.sqrt(power)[..., None]
            for each, power in zip((own, pilot), powers, strict=True)
        )
        slope = np.gradient(pilot, axis=2)
        change = ((pilot - own) * slope) @ taper / (slope**2 @ taper + 1e-30)
        shifts = (shifts + 0.7 * change).clip(-_MOST_LAG * wavelength, _MOST_LAG * wavelength)
    return shifts, (own * pilot) @ taper
