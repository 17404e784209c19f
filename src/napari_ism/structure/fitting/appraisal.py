"""How far a model can be trusted: residuals, illumination, and the error of each depth."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.spatial import KDTree

from napari_ism.earth.map import Map, values_on
from napari_ism.earth.model import LayerModel, require_depths
from napari_ism.earth.picks import Picks, Residuals
from napari_ism.earth.well import Well
from napari_ism.errors import InputError, require_positive
from napari_ism.notes import inform, list_names
from napari_ism.numerics.arrays import Floats
from napari_ism.numerics.blas import serial_blas
from napari_ism.running.chunks import map_chunks, part_of
from napari_ism.structure.fitting.cautions import warn_of_weaknesses
from napari_ism.structure.fitting.error_chain import ErrorChain, ErrorModel
from napari_ism.structure.fitting.residuals import describe_residuals, tabulated
from napari_ism.structure.fitting.site import Site
from napari_ism.structure.well_ties import Mistie, well_misties

# Enough that the maps' own error is 3 %, and a prognosis's percentiles' 1 % of the deviation.
_MAP_SAMPLES, _POINT_SAMPLES, _VALUES_PER_CHUNK = 512, 40_000, 1_000_000
_MOST_VELOCITY_ERROR = 0.3


@dataclass(frozen=True)
class Prognosis:
    """A horizon under a proposed well, in metres.

    Attributes
    ----------
    horizon, depth
        Its name, and its depth in the model.
    deviation
        The root mean square error of that depth.
    p10, p90
        There is a one in ten chance that it is shallower than the first, and the same that it is
        deeper than the second.
    presence
        The chance that its layer has not pinched out.
    """

    horizon: str
    depth: float
    deviation: float
    p10: float
    p90: float
    presence: float


@dataclass(frozen=True, eq=False)
class Appraisal:
    """What `appraise_model` returns. A horizon without picks has no maps here.

    Attributes
    ----------
    model
        What was appraised.
    residuals, misties
        A row for each pick, and for each well's top.
    deviation
        For each horizon, the standard deviation of its depth, in metres.
    distance
        For each horizon, how far each node is from a reflection point, in metres.
    imaged_within
        The distance up to which a node counts as imaged: the spacing of the splines' knots.
    pick_errors, velocity_error
        What was assumed: in seconds for each horizon, and as a share of each layer's velocity.
    """

    model: LayerModel
    residuals: Residuals
    misties: tuple[Mistie, ...]
    deviation: Mapping[str, Map]
    distance: Mapping[str, Map]
    imaged_within: float
    pick_errors: Mapping[str, float]
    velocity_error: float
    _errors: ErrorModel = field(repr=False)

    def prognosis(self, xy: ArrayLike) -> list[Prognosis]:
        """The depth of each picked horizon under a vertical well, with its likely range."""
        chain, point = self._errors.chain, np.asarray(xy, dtype=float).reshape(1, 2)
        if not chain.site.inner.contains(point).all():
            raise InputError("The proposed well lies outside the model; choose a place on it.")
        local, names = chain.site.local(point), self.model.names
        with serial_blas():
            rows = [chain.depth_rows(number, local) for number in range(len(names))]
            loadings = self._errors.loadings(sparse.vstack(rows, format="csr"))
        smooth = [chain.site.sampled(chain.surfaces.unpinched[name], local)[0] for name in names]
        ground = chain.site.sampled(values_on(chain.site.model.top, chain.site.grid), local)
        draws = np.random.default_rng(0).multivariate_normal(
            smooth, loadings.T @ loadings, _POINT_SAMPLES, check_valid="ignore"
        )
        depths = np.maximum.accumulate(
            np.column_stack([np.repeat(ground, len(draws)), draws]), axis=1
        )
        found = []
        for name, above, own in zip(names, depths.T, depths.T[1:], strict=False):
            if name in self.deviation:
                depth = float(self.model.horizon(name).at(point)[0])
                deviation = math.sqrt(np.mean((own - depth) ** 2))
                p10, p90 = np.percentile(own, [10, 90]).tolist()
                found.append(
                    Prognosis(name, depth, deviation, p10, p90, float(np.mean(own > above)))
                )
        return found

    def summary(self) -> str:
        """The residuals of each horizon."""
        return describe_residuals(self.residuals)


def appraise_model(
    model: LayerModel,
    picks: Picks,
    *,
    wells: Iterable[Well] = (),
    pick_error: float | None = None,
    velocity_error: float = 0.0,
    knot_spacing: float | None = None,
) -> Appraisal:
    """Find the error of a model's depths, whether it was fitted or made by hand.

    Parameters
    ----------
    model, picks, wells
        The model is taken to fit the picks, and to pass through the wells' tops.
    pick_error
        The standard deviation of a pick, in seconds. The residuals' own is used if that is larger.
    velocity_error
        The standard deviation of each layer's velocity, as a share of it. Half of its variance
        is the same everywhere, and half changes from place to place.
    knot_spacing
        As for `fit_model`.
    """
    require_errors(pick_error, velocity_error)
    require_depths(model.layers)
    with serial_blas():
        site = Site(model, picks, wells, knot_spacing)
        model = replace(model, grid=site.inner)
        with part_of("Holding out lines", 0, 0.8):
            chain = ErrorChain(site, site.surfaces_of(model), {}, pick_error)
        return appraised(chain, model, picks, velocity_error)


def prognosis_rows(found: Sequence[Prognosis], scale: float) -> list[list[str]]:
    """Horizon, depth, P10, P90 and the chance that the layer is there. `scale` is metres a unit."""
    return [
        [
            each.horizon,
            *(f"{depth / scale:.1f}" for depth in (each.depth, each.p10, each.p90)),
            f"{each.presence:.0%}",
        ]
        for each in found
    ]


def require_errors(pick_error: float | None, velocity_error: float | None) -> None:
    """Refuse errors that are negative, or in another unit."""
    if pick_error is not None:
        require_positive("The pick error", pick_error)
    if velocity_error is not None and not 0 <= velocity_error <= _MOST_VELOCITY_ERROR:
        raise InputError(
            f"The velocity error is {100 * velocity_error:g} %; it must be from 0 to "
            f"{100 * _MOST_VELOCITY_ERROR:g} %."
        )


def appraised(
    chain: ErrorChain, model: LayerModel, picks: Picks, velocity_error: float
) -> Appraisal:
    """`model` is the chain's, on the inner grid."""
    site = chain.site
    if not chain.matches:
        raise InputError("No ray reaches any pick. Check the model's depths and velocities.")
    errors = ErrorModel(chain, *[velocity_error / math.sqrt(2)] * 2)
    residuals = tabulated(picks, chain.matches, site.grid, site.inner, model)
    deviation, distance = {}, {}
    for name, values in zip(model.names, _deviations(errors), strict=True):
        if name in chain.matches:
            own, surface = residuals.select(horizon=name), model.horizon(name)
            seen = own.reflection[~np.isnan(own.modelled) & ~own.is_outlier, :2]
            apart = KDTree(seen).query(site.inner.nodes())[0]
            blank = replace(surface, quantity="length")
            deviation[name] = replace(
                blank, values=values + 0 * surface.values, name=f"{name} deviation"
            )
            distance[name] = replace(blank, values=apart, name=f"{name} distance")
    if not velocity_error:
        inform("the uncertainty takes the velocities as exact (--velocity-error)")
    if unpicked := [name for name in model.names if name not in chain.matches]:
        inform(
            f"no pick of {list_names(unpicked)} has a ray, so the uncertainty takes that as exact"
        )
    warn_of_weaknesses(residuals)
    misties = [tie for name in model.names for tie in well_misties(model.horizon(name), site.wells)]
    return Appraisal(
        model,
        residuals,
        tuple(misties),
        deviation,
        distance,
        site.lattice.spacing,
        chain.pick_errors,
        velocity_error,
        errors,
    )


def _deviations(errors: ErrorModel) -> Floats:
    """By sampling, so that a layer may pinch out in one sample and not in the next."""
    site, surfaces = errors.chain.site, errors.chain.surfaces
    model, (rows, columns) = surfaces.model, site.window
    batch = int(np.clip(_VALUES_PER_CHUNK // (site.inner.rows * site.inner.columns), 4, 64))
    chunks = range(math.ceil(_MAP_SAMPLES / batch))

    def squares(seed: int) -> Floats:
        above, totals = values_on(model.top, site.grid)[rows, columns], []
        for name, draws in zip(
            model.names, errors.sample(np.random.default_rng(seed), batch), strict=True
        ):
            depths = site.lattice.on_nodes(draws, site.x[columns], site.y[rows])
            depths += surfaces.unpinched[name][rows, columns]
            above = np.maximum(depths, above, out=depths)
            misses = above - model.horizon(name).values[rows, columns]
            totals.append(np.einsum("nij,nij->ij", misses, misses))
        return np.array(totals)

    return np.sqrt(
        sum(map_chunks(squares, chunks, "Sampling the uncertainty")) / (len(chunks) * batch)
    )
