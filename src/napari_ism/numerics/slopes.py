"""The local slopes of an image, by its structure tensor, and smoothing along them."""

import numpy as np
from scipy import sparse
from scipy.ndimage import gaussian_filter

from napari_ism.numerics.arrays import Floats


def slopes_of(image: np.ndarray, window: tuple[float, float]) -> Floats:
    """In samples a column, over a Gaussian window of (columns, samples); zero in silence."""
    across, down = (gaussian_filter(image.astype(float), 0.8, order) for order in ((1, 0), (0, 1)))
    mixed, square = (gaussian_filter(down * each, window) for each in (across, down))
    return -mixed / (square + 1e-3 * square.mean() + 1e-30)


def smoothed_along(values: np.ndarray, slopes: Floats, reach: float) -> Floats:
    """Arrays of (..., column, sample), averaged with weights that decay over `reach` columns."""
    kept, samples = np.exp(-np.sqrt(2) / reach), np.arange(slopes.shape[1])
    total, weights = -values.astype(float), -np.ones(len(slopes))
    for way in (1, -1):
        carried, weight = np.zeros(values[..., 0, :].shape), 0.0
        for column in range(len(slopes))[::way]:
            origins = (samples - way * slopes[column]).clip(0, len(samples) - 1.000001)
            first, rest = origins.astype(int), origins % 1
            moved = (1 - rest) * carried[..., first] + rest * carried[..., first + 1]
            carried, weight = values[..., column, :] + kept * moved, 1 + kept * weight
            total[..., column, :] += carried
            weights[column] += weight
    return total / weights[:, None]


def differences_along(slopes: Floats) -> sparse.csr_array:
    """The matrix of differences between neighbouring columns, taken along the slopes."""
    columns, samples = slopes.shape
    half, rows = (slopes[1:] + slopes[:-1]) / 4, np.arange((columns - 1) * samples)
    total = sparse.csr_array((len(rows), slopes.size))
    for side, sign in enumerate((-1, 1)):
        levels = (np.arange(samples) + sign * half).clip(0, samples - 1.000001)
        places = (samples * (np.arange(columns - 1) + side)[:, None] + levels.astype(int)).ravel()
        for step, shares in enumerate((1 - levels % 1, levels % 1)):
            total += sparse.csr_array((sign * shares.ravel(), (rows, places + step)), total.shape)
    return total
