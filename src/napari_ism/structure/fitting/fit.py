"""The loop, automatic: the depth model whose rays reproduce the picks."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import shapely
from numpy.typing import ArrayLike

from napari_ism.earth.map import Map, values_on
from napari_ism.earth.model import Layer, LayerModel
from napari_ism.earth.picks import Picks
from napari_ism.earth.units import format_length
from napari_ism.earth.well import Well
from napari_ism.errors import InputError
from napari_ism.notes import inform, list_names, warn
from napari_ism.numerics.arrays import Floats, Mask
from napari_ism.numerics.blas import serial_blas
from napari_ism.running.chunks import part_of
from napari_ism.structure.extension import mend_model
from napari_ism.structure.fitting.appraisal import Appraisal, appraised, require_errors
from napari_ism.structure.fitting.error_chain import ErrorChain
from napari_ism.structure.fitting.horizon_fit import HorizonFit, Iterate
from napari_ism.structure.fitting.prior import Smoothing
from napari_ism.structure.fitting.site import Site, Surfaces, polygon_of
from napari_ism.structure.fitting.velocities import VelocitySolver, warn_of_misties

# The velocity error that is assumed away from the wells, if velocities were in doubt at all.
_ERROR_OF_SOLVED_VELOCITIES = 0.03
_MOST_VELOCITY_UPDATES = 4


@dataclass(frozen=True, eq=False)
class FitStep:
    """One iteration: the `horizon` as it then is, and the RMS of its residuals in seconds."""

    horizon: Map
    misfit: float


@dataclass(frozen=True, eq=False)
class FitResult:
    """What `fit_model` returns.

    Attributes
    ----------
    model, start
        The fitted model, and the one given.
    appraisal
        Its residuals, well ties and uncertainty.
    misfits
        For each fitted horizon, the RMS residual in seconds at each iteration, without outliers.
    """

    model: LayerModel
    start: LayerModel
    appraisal: Appraisal
    misfits: Mapping[str, Sequence[float]]

    def summary(self) -> str:
        """The residuals of each horizon, and any velocity that has changed."""
        rows, unit = [self.appraisal.summary()], self.model.unit
        for old, new in zip(self.start.layers, self.model.layers, strict=True):
            if new.velocity is not old.velocity:
                before, after = (
                    format_length(float(np.nanmean(v.values if isinstance(v, Map) else v)), unit)
                    for v in (old.velocity, new.velocity)
                )
                mean = "mean " * isinstance(new.velocity, Map)
                rows.append(f"Layer {new.name}: {mean}velocity {after}/s, from {before}/s")
        return "\n".join(rows)


def fit_model(
    model: LayerModel,
    picks: Picks,
    *,
    wells: Iterable[Well] = (),
    locked: Iterable[str] = (),
    locked_areas: Iterable[ArrayLike] = (),
    afresh: bool = False,
    solve_velocities: bool = False,
    pick_error: float | None = None,
    velocity_error: float | None = None,
    knot_spacing: float | None = None,
    watch: Callable[[FitStep], object] | None = None,
) -> FitResult:
    """Fit the depth maps to picks on unmigrated lines, from the top down.

    Parameters
    ----------
    model
        The layers and their velocities. A base that is a map gets the smoothest change that fits
        the picks, and so keeps its faults. Any other is found from the picks alone.
    picks
        Two-way times from the model's top. A horizon without any stays as it is.
    wells
        Each horizon passes through the tops that have its name.
    locked, locked_areas
        The names of horizons, and polygons of x and y, whose depths must not change.
    afresh
        Whether to set aside the maps of the horizons that are picked and not locked.
    solve_velocities
        Whether to scale the layers' velocities until the picks agree with the wells.
    pick_error, velocity_error
        As for `appraise_model`. The velocity error is 0 by default, or 3 % if they are solved for.
    knot_spacing
        Of the splines, in metres. By default, a fifth of the distance between the lines.
    watch
        Called after each iteration.
    """
    require_errors(pick_error, velocity_error)
    with serial_blas():
        site = Site(model, picks, wells, knot_spacing)
        start = replace(model, grid=site.inner)
        fitter = _Fitter(site, start, _free(start, site.picks, locked), pick_error, watch)
        fitter.lock(locked_areas, afresh=afresh)
        solver = VelocitySolver(site, fitter.free) if solve_velocities else None
        if solver is None and not any(len(site.tops(name)) for name in fitter.free):
            inform("with no well tops, the velocities cannot be solved for, and stay as given")
        layers = site.model.layers
        with part_of("Fitting", 0, 0.9 if solver is None else 0.5):
            surfaces = fitter.sweep(layers, tied=solver is None)
        if solver is not None:
            with part_of("Solving for velocities", 0.5, 0.9):
                for _ in range(_MOST_VELOCITY_UPDATES):
                    layers, is_settled = solver.update(fitter.chain(surfaces))
                    if is_settled:
                        break
                    surfaces = fitter.sweep(layers, tied=False)
                surfaces = fitter.sweep(layers, tied=True)
        with part_of("Appraising", 0.9, 1):
            fitted = fitter.cropped(surfaces.model)
            if velocity_error is None:
                velocity_error = _ERROR_OF_SOLVED_VELOCITIES * solve_velocities
            appraisal = appraised(fitter.chain(surfaces), fitted, picks, velocity_error)
    warn_of_misties(appraisal, solve_velocities)
    return FitResult(fitted, start, appraisal, fitter.misfits)


def _free(model: LayerModel, picks: Picks, locked: Iterable[str]) -> list[str]:
    """The horizons to fit."""
    locked = [locked] if isinstance(locked, str) else list(locked)
    for name in locked:
        model.index(name)
    free = [name for name in model.names if name in picks.horizons and name not in locked]
    for layer in model.layers:
        if layer.name not in free and not layer.has_depth:
            cause = "is locked" if layer.name in locked else "has no picks"
            raise InputError(
                f"{layer.name} {cause}, and has no depth either. "
                "Give it a base, or take its layer out."
            )
    if not free:
        raise InputError("Every picked horizon is locked, so there is nothing to fit.")
    means = [np.median(picks.select(horizon=name).time) for name in free]
    for upper, lower, earlier, later in zip(free, free[1:], means, means[1:], strict=False):
        if _is_swapped(picks, upper, lower) and later < earlier:
            raise InputError(
                f"{lower} lies below {upper} in the model, but its picks are earlier. List the "
                "layers from the top down."
            )
    return free


def _is_swapped(picks: Picks, upper: str, lower: str) -> bool:
    """Whether the lower horizon is earlier at most of the points where both are picked."""
    times = [
        dict(zip(map(tuple, own.xy.round()), own.values, strict=True))
        for own in (picks.points(upper), picks.points(lower))
    ]
    early = [
        times[1][place] < time - 0.004 for place, time in times[0].items() if place in times[1]
    ]
    return 2 * sum(early) > len(early)


@dataclass
class _Fitter:
    """Sweeps down the stack. A later sweep goes on from the one before."""

    site: Site
    start: LayerModel
    free: list[str]
    pick_error: float | None
    watch: Callable[[FitStep], object] | None
    misfits: dict[str, list[float]] = field(default_factory=dict)
    _given: dict[str, Floats] = field(default_factory=dict)
    _reached: dict[str, tuple[Floats, Smoothing]] = field(default_factory=dict)
    _smoothings: dict[str, Smoothing] = field(default_factory=dict)

    def lock(self, areas: Iterable[ArrayLike], *, afresh: bool) -> None:
        """Choose the maps to start from, and the nodes to keep."""
        nodes, self._locked = self.site.grid.nodes(), np.zeros(self.site.grid.shape, bool)
        for area in areas:
            inside: Mask = shapely.contains_xy(
                polygon_of(area, "A locked area"), nodes[..., 0], nodes[..., 1]
            )
            if not inside[self.site.window].any():
                raise InputError("A locked area holds no node of the model; check its coordinates.")
            self._locked |= inside
        is_locking = self._locked.any()
        for layer in self.start.layers:
            is_kept = is_locking or (isinstance(layer.base, Map) and not afresh)
            if layer.name not in self.free or (is_kept and layer.has_depth):
                self._given[layer.name] = self.site.continued(self.start, layer.name)
        if is_locking and afresh:
            warn("An area is locked, so the fit starts from the maps, and not afresh.")
        if is_locking and (missing := [name for name in self.free if name not in self._given]):
            inform(f"{list_names(missing)} had no depths to keep in the locked area")

    def sweep(self, layers: Sequence[Layer], *, tied: bool) -> Surfaces:
        """Fit every free horizon, with some velocities, and with or without the wells."""
        site, unpinched = self.site, {}
        model, spline = replace(site.model, layers=layers), np.zeros(site.lattice.size)
        whole = spline
        for number, name in enumerate(model.names):
            given = self._given.get(name)
            if name not in self.free:
                model, unpinched[name] = (
                    site.stacked(model, name, self._given[name]),
                    self._given[name],
                )
                spline, whole = 0 * spline, site.lattice.fitted(unpinched[name], site.x, site.y)
                continue
            problem = HorizonFit(
                site,
                model,
                name,
                given,
                self._floor(number),
                self._locked & (given is not None),
                whole if given is None else spline,
                site.tops(name)[: None if tied else 0],
                self.pick_error,
                partial(self._note, name),
            )
            done = self.free.index(name)
            with part_of(f"Fitting {name}", done / len(self.free), (done + 1) / len(self.free)):
                reached, smoothing = problem.run(self._reached.get(name))
            model, unpinched[name] = reached.model, reached.unpinched
            self._reached[name] = reached.coefficients, smoothing
            spline = reached.coefficients * (given is not None)
            whole = site.lattice.fitted(reached.unpinched, site.x, site.y)
            if given is None:
                self._smoothings[name] = smoothing
        return Surfaces(model, unpinched)

    def chain(self, surfaces: Surfaces) -> ErrorChain:
        """The errors of a sweep's result."""
        chain = ErrorChain(self.site, surfaces, self._smoothings, self.pick_error)
        self._smoothings = chain.smoothings
        return chain

    def cropped(self, model: LayerModel) -> LayerModel:
        """On the user's grid, and with the user's own maps wherever they have not changed."""
        layers = []
        for given, before, after in zip(
            self.start.layers, self.site.model.layers, model.layers, strict=True
        ):
            layer = given
            if given.name in self.free:
                layer = replace(layer, base=self._inner(model.horizon(given.name)), base_time=None)
            if after.velocity is not before.velocity:
                speeds = after.velocity
                speeds = self._inner(speeds) if isinstance(speeds, Map) else speeds
                layer = replace(layer, velocity=speeds, gradient=after.gradient)
            layers.append(layer)
        return mend_model(replace(self.start, layers=layers), fill=False)

    def _inner(self, surface: Map) -> Map:
        return replace(surface, grid=self.site.inner, values=surface.values[self.site.window])

    def _floor(self, number: int) -> Floats:
        """What must not be pushed down: the horizons below that stay, and their locked areas."""
        floor = np.full(self.site.grid.shape, math.inf)
        for name in self.start.names[number + 1 :]:
            if name in self._given:
                depths = self.site.padded(values_on(self.start.horizon(name), self.site.inner))
                floor = np.where(
                    self._locked | (name not in self.free), np.fmin(floor, depths), floor
                )
        return floor

    def _note(self, name: str, now: Iterate) -> None:
        self.misfits.setdefault(name, []).append(now.match.misfit)
        if self.watch is not None:
            self.watch(FitStep(self._inner(now.model.horizon(name)), now.match.misfit))
