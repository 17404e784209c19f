"""Gauss-Newton iterations on one horizon, under those above it.

A ray's time depends on the reflector only at its reflection point. So each pick, linearised, is
one depth point, and a Gauss-Newton step is a weighted spline fit to those points.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from napari_ism.earth.model import LayerModel
from napari_ism.earth.picks import Picks
from napari_ism.earth.velocity import VelocityField
from napari_ism.errors import InputError
from napari_ism.numerics.arrays import Floats, Mask
from napari_ism.structure.conversion import unbounded
from napari_ism.structure.fitting.matching import BLUNDER, Match, match_picks
from napari_ism.structure.fitting.prior import Smoothing
from napari_ism.structure.fitting.regression import Depths, Regression
from napari_ism.structure.fitting.site import Site

# In metres: how closely a top is honoured, which must outweigh all the picks around it.
_TOP_SLACK = 0.03
# In standard deviations: where Huber's loss turns linear, and the width of Cauchy's.
_HUBER, _CAUCHY = 1.345, 2.385
# The smoothing is chosen anew before each round. Its most steps, and whether it is the last.
_ROUNDS = ((3, False), (4, False), (10, True))
# A step that moves the times by less than this share of their error ends a round.
_SETTLED, _SHARES_OF_A_STEP = 0.1, (1.0, 0.5, 0.2)
_HELD_FAST, _IGNORED = 1e8, 1e-9


@dataclass(frozen=True)
class Iterate:
    """A horizon at one iteration."""

    coefficients: Floats
    unpinched: Floats
    model: LayerModel
    match: Match


def depth_points(picks: Picks, match: Match, error: float, *, is_last: bool) -> Depths:
    """The depth that each pick asks for at its reflection point, robustly weighted.

    Huber's loss lets a far branch pull the map toward it. Cauchy's, in the last round, all but
    ignores what still does not fit. Spikes count only then, and only if they fit after all.
    """
    sizes = np.abs(match.residual) / error
    trust = 1 / (1 + (sizes / _CAUCHY) ** 2) if is_last else _HUBER / sizes.clip(_HUBER)
    trust[match.is_spike & (sizes > BLUNDER * is_last)] = _IGNORED
    return Depths(
        match.reflection[:, :2],
        match.reflection[:, 2] + match.residual / match.per_depth,
        trust * (match.per_depth / error) ** 2,
        np.unique(picks.line, return_inverse=True)[1][match.is_found],
    )


def top_points(tops: Floats) -> Depths:
    """Rows of x, y and depth in wells."""
    return Depths(
        tops[:, :2], tops[:, 2], np.full(len(tops), _TOP_SLACK**-2), np.full(len(tops), -1)
    )


@dataclass(frozen=True)
class HorizonFit:
    """The horizon is `start` plus a spline, kept between the one above and `floor`."""

    site: Site
    model: LayerModel
    name: str
    start: Floats | None
    floor: Floats
    locked: Mask
    above: Floats  # the spline of the horizon above
    tops: Floats
    pick_error: float | None
    watch: Callable[[Iterate], object]

    def run(self, resumed: tuple[Floats, Smoothing] | None = None) -> tuple[Iterate, Smoothing]:
        """From the start; or on from an earlier result, with its smoothing."""
        site = self.site
        held = np.argwhere(self.locked)[:, ::-1].astype(float) * site.grid.increments
        touching = site.lattice.at(held).sum(axis=0)
        regression = Regression(site.lattice, self.above, _HELD_FAST * (touching > 0))
        coefficients, smoothing = resumed or self._first_guess(regression)
        now = self._iterate(coefficients, False)
        if now.match.is_found.any():
            self.watch(now)
        for most_steps, is_last in _ROUNDS[-1:] if resumed else _ROUNDS:
            if not now.match.is_found.any():
                raise InputError(
                    f"No ray from {self.name} reaches any of its picks. Check the velocities and "
                    "the order of the layers, or start from a gentler map."
                )
            if not resumed:
                points = self._points(now, self._error(now), is_last)
                smoothing = regression.cross_validate(
                    points, smoothing, site.share_of_cells(now.match.focusing()), fully=is_last
                )
            if is_last and not resumed:
                now = self._iterate(now.coefficients, is_last)
            for _ in range(most_steps):
                before, now = now, self._step(regression, smoothing, now, is_last)
                moved = self.site.lattice.at(now.match.reflection[:, :2]) @ (
                    now.coefficients - before.coefficients
                )
                if np.sqrt(np.mean((moved * now.match.per_depth) ** 2)) < _SETTLED * self._error(
                    now
                ):
                    break
        return now, smoothing

    @property
    def picks(self) -> Picks:
        return self.site.picks.select(horizon=self.name)

    def _first_guess(self, regression: Regression) -> tuple[Floats, Smoothing]:
        """No change to a given map; else the earliest picks, stretched straight down."""
        smoothing = Smoothing(curvature=1.0)
        if self.start is not None:
            return np.zeros(self.site.lattice.size), smoothing
        times, number = self.picks.points(self.name), self.model.index(self.name)
        layers = [*self.model.layers[:number], unbounded(self.model.layers[number], self.site.grid)]
        field = VelocityField.from_model(
            replace(self.model, layers=layers), times.xy, np.ones(len(times.xy), bool)
        )
        depths = field.depth_reached(times.values / 2)
        # Stretching is wrong by about a hundredth of the depth, and more where it dips.
        error = 0.01 * max(np.median(depths - field.ground), self.site.lattice.spacing)
        points = Depths(
            self.site.local(times.xy),
            depths,
            np.full(len(depths), error**-2),
            np.zeros(len(depths), int),
        )
        smoothing = Smoothing(curvature=error)
        return regression.solve(points, smoothing), smoothing

    def _iterate(self, coefficients: Floats, is_last: bool) -> Iterate:
        change = np.where(self.locked, 0.0, self.site.surface(coefficients))
        depths = np.minimum(change if self.start is None else self.start + change, self.floor)
        model = self.site.stacked(self.model, self.name, depths)
        return Iterate(
            coefficients,
            depths,
            model,
            match_picks(model, self.name, self.picks, is_rough=not is_last),
        )

    def _error(self, now: Iterate) -> float:
        return max(now.match.scatter, self.pick_error or 0)

    def _points(self, now: Iterate, error: float, is_last: bool) -> Depths:
        points = depth_points(self.picks, now.match, error, is_last=is_last)
        points = points.joined(top_points(self.tops))
        if self.start is None:
            return points
        return replace(points, values=points.values - self.site.sampled(self.start, points.xy))

    def _step(
        self, regression: Regression, smoothing: Smoothing, now: Iterate, is_last: bool
    ) -> Iterate:
        """As much of a Gauss-Newton step as lowers the cost; else no step."""
        error = self._error(now)
        points = self._points(now, error, is_last)
        mean, precision = regression.mean(points, smoothing), smoothing.precision(self.site.lattice)
        is_top, is_spike = points.lines < 0, np.flatnonzero(now.match.is_found)[now.match.is_spike]
        at_tops = self.site.lattice.at(points.xy[is_top])

        def cost(each: Iterate) -> float:
            # A pick that has lost its ray costs as much as a blunder.
            sizes = np.full(len(each.match.is_found), BLUNDER)
            sizes[each.match.is_found] = np.abs(each.match.residual) / error
            sizes[is_spike] = 0
            losses = (
                _CAUCHY**2 * np.log1p((sizes / _CAUCHY) ** 2)
                if is_last
                else np.where(sizes < _HUBER, sizes**2, _HUBER * (2 * sizes - _HUBER))
            )
            misties = (at_tops @ each.coefficients - points.values[is_top]) / _TOP_SLACK
            departure = each.coefficients - mean
            return losses.sum() + misties @ misties + departure @ precision @ departure

        step, present = regression.solve(points, smoothing, mean) - now.coefficients, cost(now)
        for share in _SHARES_OF_A_STEP:
            trial = self._iterate(now.coefficients + share * step, is_last)
            if trial.match.is_found.any() and cost(trial) < present:
                self.watch(trial)
                return trial
        return now
