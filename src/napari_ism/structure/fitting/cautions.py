"""Warn of what a map of standard deviations cannot show."""

import numpy as np
from scipy.spatial import KDTree

from napari_ism.earth.picks import Residuals
from napari_ism.notes import list_names, warn
from napari_ism.structure.fitting.regression import FEWEST_LINES

# In seconds: a notable RMS residual, median residual, and mis-tie.
_POOR_FIT, _BIAS, _MISTIE = 0.008, 0.001, 0.004


def warn_of_weaknesses(residuals: Residuals) -> None:
    """Maps that do not fit, too few lines, and lines that do not tie."""
    for name in residuals.horizons:
        own = residuals.select(horizon=name)
        if np.isnan(own.rms):
            continue
        if abs(bias := np.nanmedian(own.residual)) > max(_BIAS, own.rms / 2):
            warn(
                f"its picks are {1000 * abs(bias):.1f} ms {'later' if bias > 0 else 'earlier'} "
                "than the model on the whole, and the uncertainty does not cover that. "
                "Fit it first.",
                name,
            )
        elif own.rms > _POOR_FIT:
            warn(
                f"its picks miss the model by {1000 * own.rms:.1f} ms RMS, so the uncertainty is "
                "too low. Look for wrong picks, faults or an unfitted map.",
                name,
            )
        if len(set(own.line)) < FEWEST_LINES:
            warn(
                f"picked on fewer than {FEWEST_LINES} lines, so its shape beside them is a "
                "guess, and so is its uncertainty. A dip across a line makes it deeper than shown.",
                name,
            )
    if late := _mistied_lines(residuals):
        listed = list_names(f"{line} by {1000 * delay:+.0f} ms" for line, delay in late.items())
        warn(
            f"Some picks disagree with the lines that cross them: {listed}. The maps have false "
            "ridges or troughs there; tie the lines first."
        )


def _mistied_lines(residuals: Residuals) -> dict[str, float]:
    """How late the picks of some lines are against those that cross them, in seconds.

    A fit can bend to such a line, but no map gives two times at one point.
    """
    lines, delays = [], []
    for name in residuals.horizons:
        own = residuals.select(horizon=name)
        own = own[own.branch == 1]
        steps = np.hypot(*np.diff(own.xy, axis=0).T)[own.line[1:] == own.line[:-1]]
        if steps.any():
            pairs = KDTree(own.xy).query_pairs(np.median(steps[steps > 0]), output_type="ndarray")
            pairs = pairs[own.line[pairs[:, 0]] != own.line[pairs[:, 1]]]
            ours, theirs = np.vstack([pairs, pairs[:, ::-1]]).T
            lines += own.line[ours].tolist()
            delays += (own.residual[ours] - own.residual[theirs]).tolist()
    usual = {
        line: float(np.median(np.array(delays)[np.array(lines) == line]))
        for line in dict.fromkeys(lines)
    }
    return {line: delay for line, delay in usual.items() if abs(delay) > _MISTIE}
