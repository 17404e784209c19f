"""How the errors of picks, interpolation and velocity pass down a stack of fitted horizons.

The state is every horizon's spline coefficients, then every layer's relative velocity change. It
is a linear function of independent unit noises, one for each entry and a few more for each horizon.
That function and its transpose give samples and exact covariances without any dense matrix.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from napari_ism.numerics.arrays import Floats
from napari_ism.numerics.banded import BandedFactor
from napari_ism.structure.fitting.derivatives import BASE, MIDDLE, PER_DEPTH, SPEED, TIME
from napari_ism.structure.fitting.horizon_fit import depth_points
from napari_ism.structure.fitting.matching import Match, match_picks
from napari_ism.structure.fitting.prior import Smoothing
from napari_ism.structure.fitting.regression import FEWEST_LINES, Depths, Regression
from napari_ism.structure.fitting.site import Site, Surfaces

# A layer's velocity varies sideways as a sum of bells on a lattice with this many on each side.
_BELLS_ACROSS = 5
VELOCITY_TERMS = 1 + _BELLS_ACROSS**2
# No first arrival checks the floor of a trough that focuses its rays. So what the smoothing adds
# there to a plain spline is in doubt by this share of itself.
_DOUBT = 0.25
# What is expected where no line looks: a slope, and folds as a share of the depth. A pick would
# notice the last share of it.
_USUAL_DIP, _USUAL_RELIEF, _NOTICED = 0.15, 0.05, 0.005
_DOUBTS = 2 * _BELLS_ACROSS**2 + 3
_INNER_FOUR = [5, 6, 9, 10]  # of a cell's coefficients
# On Gaussian errors Cauchy's weights average 0.87, yet keep 95 % of the information.
_FULL_WEIGHT = 0.95 / 0.87
# A spline's Bayesian band allows for detail between the lines that folds seldom have. Over eight
# test earths without faults, the true errors were 0.7 to 1.0 of it.
_CALIBRATION = 0.9
# In metres: the standard deviation of a well's top.
TOP_ERROR = 0.3


@dataclass(frozen=True)
class _Link:
    factor: BandedFactor
    inherited: sparse.csr_array  # the pull on this horizon of the state above it
    doubt: Floats  # a column for each further noise


class ErrorChain:
    """A horizon without picks is taken to be exact."""

    def __init__(
        self,
        site: Site,
        surfaces: Surfaces,
        smoothings: Mapping[str, Smoothing],
        pick_error: float | None,
    ) -> None:
        """The smoothing of a horizon that is not in `smoothings` is chosen here."""
        self.site, self.surfaces, self.smoothings = site, surfaces, dict(smoothings)
        self.matches: dict[str, Match] = {}
        self.pick_errors: dict[str, float] = {}
        self._names, self._size = surfaces.model.names, site.lattice.size
        self._depth_terms = len(self._names) * self._size
        self.state_size = self._depth_terms + len(self._names) * VELOCITY_TERMS
        self._links: dict[int, _Link] = {}
        above = np.zeros(self._size)
        for number, name in enumerate(self._names):
            above = self._link(number, name, above, pick_error)

    def depth_rows(self, horizon: int, xy: Floats) -> sparse.csr_array:
        """A horizon's depth at some points, as a function of the state."""
        return self._placed(self.site.lattice.at(xy), horizon * self._size)

    def time_rows(self, legs: Floats) -> sparse.csr_array:
        """The two-way time of some rays, as a function of the state."""
        rows = sparse.csr_array((len(legs), self.state_size))
        for layer, leg in enumerate(legs.swapaxes(0, 1)):
            rows += self.depth_rows(layer, leg[:, BASE]) * leg[:, PER_DEPTH, None]
            by_velocity = sparse.csr_array(
                self.velocity_terms(leg[:, MIDDLE]) * -leg[:, TIME, None]
            )
            rows += self._placed(by_velocity, self._depth_terms + layer * VELOCITY_TERMS)
        return rows

    def top_rows(self) -> tuple[sparse.csr_array, Floats]:
        """The depths of the wells' tops as a function of the state, and those depths less ours."""
        rows, misses = [sparse.csr_array((0, self.state_size))], [np.empty(0)]
        for number in self._links:
            if len(tops := self.site.tops(name := self._names[number])):
                rows.append(self.depth_rows(number, tops[:, :2]))
                misses.append(
                    tops[:, 2] - self.site.sampled(self.surfaces.unpinched[name], tops[:, :2])
                )
        return sparse.vstack(rows, format="csr"), np.concatenate(misses)

    def velocity_terms(self, xy: Floats) -> Floats:
        """A constant, then bells whose squares add up to one."""
        extent = np.array([self.site.x[-1], self.site.y[-1]])
        centres = np.indices((_BELLS_ACROSS,) * 2).reshape(2, -1).T
        offsets = (xy / extent * (_BELLS_ACROSS - 1))[:, None] - centres
        bells = np.exp(-(offsets**2).sum(axis=-1) / 2)
        return np.column_stack([np.ones(len(xy)), bells / np.linalg.norm(bells, axis=1)[:, None]])

    def _placed(self, block: sparse.csr_array, first: int) -> sparse.csr_array:
        parts = block.data, block.indices + first, block.indptr
        return sparse.csr_array(parts, (block.shape[0], self.state_size))

    def _link(self, number: int, name: str, above: Floats, pick_error: float | None) -> Floats:
        """Add a horizon, and return its coefficients."""
        site, picks = self.site, self.site.picks.select(horizon=name)
        match = match_picks(self.surfaces.model, name, picks) if len(picks) else None
        if match is None or not match.is_found.any():
            return site.lattice.fitted(self.surfaces.unpinched[name], site.x, site.y)
        self.matches[name] = match
        error = self.pick_errors[name] = max(match.scatter, pick_error or 0)
        points = depth_points(picks, match, error, is_last=True)
        points = replace(points, weights=points.weights * _FULL_WEIGHT)
        regression = Regression(site.lattice, above)
        focusing = site.share_of_cells(match.focusing())
        if name not in self.smoothings:
            self.smoothings[name] = regression.cross_validate(
                points, Smoothing(10.0), focusing, fully=True
            )
        smoothing = self.smoothings[name]
        precision, basis = smoothing.precision(site.lattice), site.lattice.at(points.xy)
        # Under a pinch-out, a ray's last leg is that of a horizon above, and stands for this one's.
        legs = match.legs.copy()
        legs[np.arange(len(legs)), match.lowest_layer, PER_DEPTH] = 0
        inherited = (basis * (-points.weights / match.per_depth)[:, None]).T @ self.time_rows(legs)
        if number:
            inherited += self._placed(smoothing.following * precision, (number - 1) * self._size)
        fitted = regression.solve(points, smoothing)
        plain = Smoothing(smoothing.curvature / max(smoothing.stiffness, 1), stiffness=0.0)
        hidden = np.zeros(self._size)
        np.add.at(hidden, site.lattice.cells[..., _INNER_FOUR], focusing[..., None] / 2)
        doubt = _DOUBT * hidden.clip(0, 1) * (fitted - regression.solve(points, plain))
        bells = self.velocity_terms(site.lattice.centres)[:, 1:]
        doubts = np.hstack([doubt[:, None] * bells, self._unseen(points, match)])
        self._links[number] = _Link(regression.factor(points, precision), inherited.tocsr(), doubts)
        return fitted

    def _unseen(self, points: Depths, match: Match) -> Floats:
        """Dips and broad folds that no reflection point would notice, as beside a lone line.

        No line that is held out can reveal them either. Under a network of lines there are none.
        """
        lattice = self.site.lattice
        depth = np.median((match.legs[..., TIME] * match.legs[..., SPEED]).sum(axis=1)) / 2
        bells = self.velocity_terms(lattice.centres)[:, 1:]
        shapes = np.hstack([_USUAL_DIP * lattice.centres, _USUAL_RELIEF * depth * bells])
        seen = lattice.at(points.xy) @ shapes
        shapes, seen = shapes - seen.mean(axis=0), (seen - seen.mean(axis=0)) / (_NOTICED * depth)
        strengths, axes = np.linalg.eigh(seen.T @ seen)
        # Where whole lines were held out, the smoothing already allows for what is half seen.
        mixes = axes / (1 + strengths) ** (0.5 if len(set(points.lines)) < FEWEST_LINES else 1)
        # A dip across the line also deepens the horizon under it, by its secant.
        deepening = np.full(lattice.size, depth * np.sum((_USUAL_DIP * mixes[:2]) ** 2))
        return np.column_stack([shapes @ mixes, deepening])


class ErrorModel:
    """A chain with given velocity errors, once the wells are known.

    `uniform` and `lateral` are the relative standard deviations of each layer's velocity as a
    whole, and of its variation from place to place.
    """

    def __init__(self, chain: ErrorChain, uniform: float, lateral: float) -> None:
        self.chain, self._count = chain, len(chain._names)
        self._velocity = np.tile([uniform, *[lateral] * (VELOCITY_TERMS - 1)], self._count)[:, None]
        tops, self.misties = chain.top_rows()
        self._tops = self._sources(tops)
        self._at_tops = self._tops.T @ self._tops + TOP_ERROR**2 * np.eye(len(self.misties))

    @property
    def surprise(self) -> float:
        """The mis-ties' chi-squared, which is about their number if the errors explain them."""
        return float(self.misties @ np.linalg.solve(self._at_tops, self.misties))

    def likeliest_velocities(self) -> Floats:
        """The weight of each velocity term of each layer that best explains the mis-ties."""
        noise = self._tops @ np.linalg.solve(self._at_tops, self.misties)
        return self._state(noise[:, None])[self.chain._depth_terms :].reshape(self._count, -1)

    def sample(self, random: np.random.Generator, count: int) -> Floats:
        """Errors of the coefficients, of shape (horizons, count, coefficients)."""
        noise = random.standard_normal((len(self._tops), count))
        misties = self._tops.T @ noise + random.normal(0, TOP_ERROR, (len(self.misties), count))
        state = self._state(noise - self._tops @ np.linalg.solve(self._at_tops, misties))
        return state[: self.chain._depth_terms].reshape(self._count, -1, count).swapaxes(1, 2)

    def loadings(self, rows: sparse.csr_array) -> Floats:
        """A column for each function of the state. Their products are its covariances."""
        sources = self._sources(rows)
        gain = np.linalg.solve(self._at_tops, self._tops.T @ sources)
        return np.vstack([sources - self._tops @ gain, TOP_ERROR * gain])

    def _state(self, noise: Floats) -> Floats:
        chain, size = self.chain, self.chain._size
        state = np.zeros((chain.state_size, noise.shape[1]))
        state[chain._depth_terms :] = self._velocity * noise[chain._depth_terms : chain.state_size]
        for number, link in chain._links.items():
            own = slice(number * size, (number + 1) * size)
            state[own] = link.factor.colour(
                _CALIBRATION * noise[own].T + link.factor.whiten((link.inherited @ state).T)
            ).T
            state[own] += link.doubt @ noise[self._doubts(number)]
        return state

    def _doubts(self, horizon: int) -> slice:
        first = self.chain.state_size + horizon * _DOUBTS
        return slice(first, first + _DOUBTS)

    def _sources(self, rows: sparse.csr_array) -> Floats:
        """The transpose of `_state`."""
        chain, size = self.chain, self.chain._size
        wanted = rows.T.toarray(order="C")
        noise = np.zeros((self._doubts(self._count).start, rows.shape[0]))
        for number, link in reversed(chain._links.items()):
            own = slice(number * size, (number + 1) * size)
            if wanted[own].any():
                noise[self._doubts(number)] = link.doubt.T @ wanted[own]
                noise[own] = link.factor.whiten(wanted[own].T).T
                wanted += link.inherited.T @ link.factor.colour(noise[own].T).T
                noise[own] *= _CALIBRATION
        noise[chain._depth_terms : chain.state_size] = self._velocity * wanted[chain._depth_terms :]
        return noise
