"""Judge picks by their neighbours on the line, before a model can be bent to explain them."""

import numpy as np
from scipy.ndimage import binary_opening

from napari_ism.numerics.arrays import Floats, Integers, Mask

# Each pair of neighbours predicts a pick. At a cusp or a fault, one side's still does.
_PAIRS = ((-1, 1), (-2, -1), (1, 2), (-2, 1), (-1, 2))
# In standard deviations of the first pair's miss, and in seconds.
_JUMP, _LEAST_JUMP = 5.0, 0.004
_SHORTEST_RUN = 4


def is_spike(lines: Integers, xy: Floats, times: Floats) -> Mask:
    """For one pick at each point of some lines: whether no pair of its neighbours predicts it."""
    order, along = _in_order(lines, xy)
    lines, along, times = lines[order], along[order], times[order]
    misses = np.full((len(_PAIRS), len(times)), np.nan)
    for row, pair in zip(misses, _PAIRS, strict=True):
        at = np.arange(-min(*pair, 0), len(times) - max(*pair, 0))
        first, second = at + pair[0], at + pair[1]
        usable = (
            (lines[first] == lines[at])
            & (lines[second] == lines[at])
            & (along[second] > along[first])
        )
        at, first, second = at[usable], first[usable], second[usable]
        share = (along[at] - along[first]) / (along[second] - along[first])
        row[at] = np.abs(times[at] - times[first] - share * (times[second] - times[first]))
    found = np.zeros(len(times), bool)
    if not np.isnan(misses[0]).all():
        found[order] = np.fmin.reduce(misses) > max(
            _JUMP * 1.4826 * np.nanmedian(misses[0]), _LEAST_JUMP
        )
    return found


def is_in_run(lines: Integers, xy: Floats, marked: Mask) -> Mask:
    """Which of some marked points have others in an unbroken row with them."""
    order, found = _in_order(lines, xy)[0], np.empty(len(marked), bool)
    found[order] = binary_opening(marked[order], np.ones(_SHORTEST_RUN))
    return found


def _in_order(lines: Integers, xy: Floats) -> tuple[Integers, Floats]:
    """The order of some points by line and along it, and their positions along its main axis."""
    along = np.empty(len(xy))
    for line in np.unique(lines):
        own = xy[lines == line] - xy[lines == line].mean(axis=0)
        along[lines == line] = own @ np.linalg.eigh(own.T @ own)[1][:, -1]
    return np.lexsort((along, lines)), along
