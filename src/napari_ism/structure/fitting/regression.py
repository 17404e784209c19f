"""Fit a spline to depth points, with its smoothing chosen by holding out whole lines."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.optimize import minimize, minimize_scalar

from napari_ism.numerics.arrays import Floats, Integers
from napari_ism.numerics.banded import BandedFactor
from napari_ism.numerics.splines import Lattice
from napari_ism.running.chunks import report
from napari_ism.structure.fitting.prior import Smoothing, freedom_of

# With fewer lines than this, each is cut into pieces that are held out instead.
FEWEST_LINES, _PIECES = 4, 6
_MOST_HELD_OUT, _MOST_TRIALS = 900, 45
# The limits of the search: curvature, stiffness and reach as logarithms, then the grain.
_LIMITS = [(-7.0, 7.0), (-1.0, 2.3), (0.7, 5.0), (-1.2, 1.2), (-1.2, 1.2)]
_MOST_FOLLOWING = 2.0
# A line that misses by more standard deviations than this has met something new, such as a
# fault. It then counts by its miss instead of its square.
_SURPRISE = 2.0


@dataclass(frozen=True)
class Depths:
    """Points that a surface should pass near. A negative line marks one that is never held out."""

    xy: Floats
    values: Floats
    weights: Floats  # inverse variances
    lines: Integers

    def joined(self, more: "Depths") -> "Depths":
        """These points and some more."""
        return Depths(
            *(
                np.concatenate(pair)
                for pair in zip(vars(self).values(), vars(more).values(), strict=True)
            )
        )


class Regression:
    """The linear problem of one horizon.

    `above` holds the coefficients of the horizon above, and `held` those that must stay zero.
    """

    def __init__(self, lattice: Lattice, above: Floats, held: Floats | float = 0.0) -> None:
        self.lattice, self.above = lattice, above
        self._held = sparse.diags_array(held + np.full(lattice.size, 1e-14))

    def factor(self, points: Depths, precision: sparse.csr_array) -> BandedFactor:
        """The factor of the coefficients' inverse covariance, once the points are known."""
        return BandedFactor(self._normal(points) + precision)

    def mean(self, points: Depths, smoothing: Smoothing) -> Floats:
        """The coefficients far from any point: a plane, and a multiple of the horizon above."""
        guide = smoothing.following * self.above
        return guide + self._plane(points, points.values - self.lattice.at(points.xy) @ guide)

    def solve(self, points: Depths, smoothing: Smoothing, mean: Floats | None = None) -> Floats:
        """The likeliest coefficients."""
        mean = self.mean(points, smoothing) if mean is None else mean
        basis = self.lattice.at(points.xy)
        pull = basis.T @ (points.weights * (points.values - basis @ mean)) - self._held @ mean
        return mean + self.factor(points, smoothing.precision(self.lattice)).solve(pull)

    def cross_validate(
        self, points: Depths, start: Smoothing, focusing: Floats, *, fully: bool
    ) -> Smoothing:
        """The smoothing under which each line is likeliest, given the others.

        Unless `fully`, only the curvature and the following are chosen, and the cells that are
        `focusing` get no more freedom: early on, a false ridge could grow there to fit the picks.
        """
        fitted = self.solve(points, start)
        trial = _HoldOut(self, _binned(self.lattice, points, fitted))
        freedom = freedom_of(self.lattice, fitted, focusing if fully else 0.0)
        if not trial.groups:
            return start
        first = np.log([start.curvature, start.stiffness, start.reach]).tolist() + list(start.grain)

        def smoothing_of(values: Floats) -> Smoothing:
            curvature, stiffness, reach = np.exp(values[:3])
            return Smoothing(curvature, stiffness, reach, (values[3], values[4]), freedom=freedom)

        def score(values: Floats) -> float:
            return trial.score(smoothing_of(values))[0]

        first[0] = minimize_scalar(
            lambda value: score(np.array([value, *first[1:]])),
            bounds=_LIMITS[0],
            options={"xatol": 0.25},
        ).x
        best = np.array(first)
        if fully:
            options = {"maxfev": _MOST_TRIALS, "initial_tr_radius": 0.6, "final_tr_radius": 0.08}
            best = minimize(score, best, method="COBYQA", bounds=_LIMITS, options=options).x
        return replace(smoothing_of(best), following=trial.score(smoothing_of(best))[1])

    def _normal(self, points: Depths) -> sparse.csr_array:
        basis = self.lattice.at(points.xy)
        return basis.T @ (basis * points.weights[:, None]) + self._held

    def _plane(self, points: Depths, values: Floats) -> Floats:
        centre = points.xy.mean(axis=0)
        # A direction in which the points hardly spread, as across one line, gets no dip.
        slopes = np.linalg.lstsq(points.xy - centre, values - values.mean(), rcond=0.1)[0]
        return values.mean() + (self.lattice.centres - centre) @ slopes


class _HoldOut:
    """Leaves out each line in turn, from one factorisation, by the blocks of the hat matrix."""

    def __init__(self, regression: Regression, points: Depths) -> None:
        self._lattice, self._normal = regression.lattice, regression._normal(points)
        basis, roots = regression.lattice.at(points.xy), np.sqrt(points.weights)
        # The points, and the horizon above at the points. Both are predicted alike.
        both = np.column_stack([points.values, basis @ regression.above])
        both -= basis @ np.column_stack([regression._plane(points, each) for each in both.T])
        groups = _held_out(points)
        chosen = np.concatenate([np.empty(0, int), *groups])
        chosen = chosen[np.argsort(basis.indices[basis.indptr[chosen]])]  # for the solver's sake
        self.groups = [np.flatnonzero(np.isin(chosen, group)) for group in groups]
        self._values, pull = (
            (roots[:, None] * both)[chosen],
            basis.T @ (points.weights[:, None] * both),
        )
        self._right = np.vstack([pull.T, basis[chosen].toarray() * roots[chosen, None]])

    def score(self, smoothing: Smoothing) -> tuple[float, float]:
        """Minus twice the mean log likelihood of the points held out, and the best following."""
        report("", 0.5)
        white = BandedFactor(self._normal + smoothing.precision(self._lattice)).whiten(self._right)
        residuals, rows = self._values - white[2:] @ white[:2].T, white[2:]
        misses, variances = np.empty_like(residuals), np.empty(len(residuals))
        for group in self.groups:
            own = rows[group]
            shares, axes = np.linalg.eigh(own @ own.T)
            inverse = axes / (1 - shares).clip(1e-10) @ axes.T
            misses[group], variances[group] = inverse @ residuals[group], inverse.diagonal()
        ours, theirs = (misses / np.sqrt(variances)[:, None]).T
        # One standard deviation's worth of doubt keeps a featureless guide from being followed.
        following = float(np.clip(ours @ theirs / (theirs @ theirs + 1), 0, _MOST_FOLLOWING))
        sizes = np.abs(ours - following * theirs)
        costs = np.where(sizes < _SURPRISE, sizes**2, _SURPRISE * (2 * sizes - _SURPRISE))
        return float(np.mean(costs + np.log(variances))), following


def _binned(lattice: Lattice, points: Depths, fitted: Floats) -> Depths:
    """One point for each line in each cell, with its cell's mean residual and total weight."""
    keys = np.column_stack([points.lines, np.floor(points.xy / lattice.spacing)]).astype(np.int64)
    members = np.unique(keys, axis=0, return_inverse=True)[1]
    weights = np.bincount(members, points.weights).astype(float)
    residuals = points.values - lattice.at(points.xy) @ fitted
    x, y, residual = (
        np.bincount(members, points.weights * each) / weights for each in (*points.xy.T, residuals)
    )
    lines, xy = np.empty(len(weights), int), np.column_stack([x, y])
    lines[members] = points.lines
    return Depths(xy, lattice.at(xy) @ fitted + residual, weights, lines)


def _held_out(points: Depths) -> list[Integers]:
    """The points of each line, or of an even choice of the lines."""
    lines = [np.flatnonzero(points.lines == each) for each in np.unique(points.lines) if each >= 0]
    if len(lines) < FEWEST_LINES:
        lines = [
            piece
            for line in lines
            for piece in np.array_split(line[_along(points.xy[line])], _PIECES)
            if len(piece)
        ]
    total = sum(map(len, lines))
    count = min(len(lines), max(FEWEST_LINES, len(lines) * _MOST_HELD_OUT // max(total, 1)))
    if len(lines) < FEWEST_LINES:
        return []
    return [lines[at] for at in np.linspace(0, len(lines) - 1, count).round().astype(int)]


def _along(xy: Floats) -> Integers:
    return np.argsort(xy[:, np.ptp(xy, axis=0).argmax()])
