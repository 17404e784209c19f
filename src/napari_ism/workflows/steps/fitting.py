"""Steps that close the loop between times and depths."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from napari_ism.earth.model import Layer, LayerModel
from napari_ism.earth.picks import Picks
from napari_ism.errors import InputError
from napari_ism.structure.fitting.appraisal import appraise_model
from napari_ism.structure.fitting.correction import correct_horizon
from napari_ism.structure.fitting.fit import fit_model
from napari_ism.structure.fitting.residuals import pick_residuals
from napari_ism.structure.map_migration import migration
from napari_ism.structure.map_migration.demigration import demigrate_map
from napari_ism.workflows.steps.data import with_items
from napari_ism.workflows.steps.recording import horizon_of, model_of, named, step
from napari_ism.workflows.study import Derived, Study


@step
def add_unknown_layers(study: Study, velocity: float) -> Study:
    """Add a layer without a depth for each picked horizon or time map that the model lacks.

    They are ordered by time, and all get one velocity, which `change_layer` can replace.
    """
    times = horizon_times(study)
    layers = list(study.model.layers) if study.model else []
    for name in sorted(
        times.keys() - {layer.name for layer in layers}, key=lambda name: (times[name], name)
    ):
        later = [at for at, layer in enumerate(layers) if times.get(layer.name, -1) > times[name]]
        layers.insert(later[0] if later else len(layers), Layer(name, math.nan, velocity))
    model = (
        replace(study.model, layers=layers) if study.model else LayerModel(layers, unit=study.unit)
    )
    return with_items(study, [model])


@step
def map_migrate(
    study: Study, /, horizons: Sequence[str], time_maps: Sequence[str], **settings: Any
) -> Study:
    """Apply `map_migrate`, with a time map for each of some horizons of the model."""
    model = model_of(study)
    if len(horizons) != len(time_maps):
        raise InputError(
            f"There are {len(horizons)} horizons and {len(time_maps)} time maps; give one for each."
        )
    layers = list(model.layers)
    for horizon, name in zip(horizons, time_maps, strict=True):
        layers[model.index(horizon)] = replace(
            layers[model.index(horizon)], base_time=named(study.maps, name, "time map")
        )
    result = migration.map_migrate(replace(model, layers=layers), **settings)
    return _with_derived(replace(study, model=result.model), migration=result)


@step
def map_demigrate(study: Study, horizons: Sequence[str]) -> Study:
    """Add the time map that `demigrate_map` gives for each of some horizons."""
    return with_items(study, [demigrate_map(model_of(study), name) for name in horizons])


@step
def compare(study: Study) -> Study:
    """Apply `pick_residuals`. The result is the study's `residuals`."""
    return compared(study)


@step
def correct(
    study: Study,
    horizon: str,
    *,
    line: str | None = None,
    area: ArrayLike | None = None,
    radius: float | None = None,
) -> Study:
    """Apply `correct_horizon`, and compare again."""
    model = correct_horizon(
        model_of(study), _modelled_picks(study), horizon, line=line, area=area, radius=radius
    )
    return compared(replace(study, model=model))


def fit(study: Study, /, *, watch: Callable[..., object] | None = None, **settings: Any) -> Study:
    """Apply `fit_model` to the study's picks and wells. It also gives the study's `appraisal`."""

    # Recorded without `watch`, which a project cannot hold.
    @step
    def fit(study: Study, /, **settings: Any) -> Study:
        result = fit_model(
            model_of(study), _picks(study), wells=study.wells.values(), watch=watch, **settings
        )
        fitted = replace(study, model=result.model)
        return _with_derived(
            fitted, fit=result, appraisal=result.appraisal, residuals=result.appraisal.residuals
        )

    return fit(study, **settings)


@step
def appraise(study: Study, /, **settings: Any) -> Study:
    """Apply `appraise_model` with the study's picks and wells. The result is its `appraisal`."""
    found = appraise_model(model_of(study), _picks(study), wells=study.wells.values(), **settings)
    return _with_derived(
        replace(study, model=model_of(study) if model_of(study).grid else found.model),
        appraisal=found,
        residuals=found.residuals,
        fit=None,
    )


def compared(study: Study) -> Study:
    """With residuals that are up to date. This is no step."""
    return _with_derived(study, residuals=pick_residuals(model_of(study), _modelled_picks(study)))


def horizon_times(study: Study) -> dict[str, float]:
    """The usual time of each horizon that has a time map or picks."""
    maps = (each for each in study.maps.values() if each.quantity == "time" and each.defined.any())
    times = {horizon_of(each.name): float(np.nanmedian(each.values)) for each in maps}
    picks = study.picks
    return times | (
        {name: float(np.median(picks.select(horizon=name).time)) for name in picks.horizons}
        if picks
        else {}
    )


def _picks(study: Study) -> Picks:
    if study.picks is None:
        raise InputError("There are no picks; pick a horizon, or open a table of picks.")
    return study.picks


def _modelled_picks(study: Study) -> Picks:
    """Without those of horizons that have no depth yet, so that work can go from the top down."""
    layers, picks = model_of(study).layers, _picks(study)
    first = next((at for at, layer in enumerate(layers) if not layer.has_depth), len(layers))
    waiting = np.isin(picks.horizon, [layer.name for layer in layers[first:]])
    return picks if waiting.all() else picks[~waiting]


def _with_derived(study: Study, **results: Any) -> Study:
    kept = study._derived if study._derived and study._derived.holds_for(study) else None
    return replace(
        study, _derived=replace(kept or Derived(study.model, study.picks, study.wells), **results)
    )
