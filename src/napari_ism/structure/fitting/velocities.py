"""Solve for layer velocities from the wells. Times alone cannot tell velocity from depth."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from napari_ism.earth.map import Map, values_on
from napari_ism.earth.model import Layer
from napari_ism.earth.units import format_length
from napari_ism.errors import InputError
from napari_ism.notes import inform, list_names, warn
from napari_ism.numerics.arrays import Floats
from napari_ism.structure.fitting.appraisal import Appraisal
from napari_ism.structure.fitting.error_chain import ErrorChain, ErrorModel
from napari_ism.structure.fitting.site import Site

# How far off a given velocity may be, as a whole and from place to place: standard deviations.
_UNIFORM, _LATERAL = 0.15, 0.03
_SETTLED = 3e-4
# In standard deviations: beyond this, the wells and the picks disagree.
_DISAGREEMENT = 3.0
# In metres. A top that the fit misses by more than this is held off by something.
_NOTABLE_MISTIE = 2.0


class VelocitySolver:
    """Each layer gets one factor, or a smooth map of factors if the wells disagree on one."""

    def __init__(self, site: Site, free: Sequence[str]) -> None:
        self._site, self._lateral, self._updates = site, 0.0, 0
        tied = [site.model.index(name) for name in free if len(site.tops(name))]
        if not tied and (named := [top for well in site.wells for top in well.tops]):
            raise InputError(
                f"No top ({list_names(dict.fromkeys(named))}) lies on the model and is named as a "
                f"fitted horizon ({', '.join(free)}). Check the names and the wells' paths."
            )
        if not tied:
            raise InputError(
                "Velocities cannot be solved for without wells, since a faster layer with a deeper "
                "base gives the same times. Give wells on the model, with tops named as the "
                "horizons."
            )
        self._count = max(tied) + 1
        if deeper := site.model.names[self._count :]:
            inform(f"no well reaches {list_names(deeper)}, so those velocities stay as given")

    def update(self, chain: ErrorChain) -> tuple[list[Layer], bool]:
        """A Gauss-Newton step from maps fitted without the wells, and whether it is the last."""
        errors = ErrorModel(chain, _UNIFORM, self._lateral)
        # The first step is long, and what it leaves unexplained may be only its own curvature.
        is_judged = self._updates > 0 and not self._lateral
        if is_judged and _is_surprising(errors):
            inform("the wells disagree on one velocity for each layer, so those become smooth maps")
            self._lateral = _LATERAL
            errors = ErrorModel(chain, _UNIFORM, _LATERAL)
        weights, layers = errors.likeliest_velocities(), list(chain.surfaces.model.layers)
        for number in range(self._count):
            layers[number] = self._scaled(layers[number], chain, weights[number])
        self._updates += 1
        return layers, self._updates > 1 and np.abs(weights).max() < _SETTLED

    def _scaled(self, layer: Layer, chain: ErrorChain, weights: Floats) -> Layer:
        grid, speeds, factor = self._site.grid, layer.velocity, math.exp(weights[0])
        if self._lateral:
            terms = chain.velocity_terms(self._site.local(grid.nodes()).reshape(-1, 2))
            values = values_on(speeds, grid) * np.exp(terms @ weights).reshape(grid.shape)
            name = speeds.name if isinstance(speeds, Map) else f"{layer.name} velocity"
            speeds = Map(grid, values, name=name, quantity="velocity")
        elif isinstance(speeds, Map):
            speeds = replace(speeds, values=factor * speeds.values)
        else:
            speeds *= factor
        return replace(layer, velocity=speeds, gradient=factor * layer.gradient)


def warn_of_misties(appraisal: Appraisal, was_solved: bool) -> None:
    """Say where the fit has missed a top, or has reached one only by leaving the picks."""
    unit = appraisal.model.unit
    for tie in appraisal.misties:
        if abs(tie.error) > _NOTABLE_MISTIE:
            warn(
                f"{tie.horizon} misses its top by {format_length(abs(tie.error), unit)}. It is "
                "locked or unpicked, or another horizon or well is in the way.",
                tie.well,
            )
        elif np.isnan(tie.error):
            warn("it lies off the model, and is not used", tie.well)
    residuals, strained = appraisal.residuals, []
    for tie in appraisal.misties:
        own = residuals.select(horizon=tie.horizon)
        near = np.hypot(*(own.reflection[:, :2] - (tie.x, tie.y)).T) < 2 * appraisal.imaged_within
        if (
            near.any()
            and abs(np.median(own.residual[near]))
            > _DISAGREEMENT * appraisal.pick_errors[tie.horizon]
        ):
            strained.append(tie.well)
    if strained:
        remedy = (
            "Check their tops"
            if was_solved
            else "Check the tops, or solve for the velocities (--solve-velocities)"
        )
        warn(
            f"The picks near {list_names(dict.fromkeys(strained))} disagree with the tops "
            f"there. {remedy}."
        )


def _is_surprising(errors: ErrorModel) -> bool:
    count = len(errors.misties)
    return errors.surprise > count + _DISAGREEMENT * math.sqrt(2 * count)
