"""Vertical conversions between time, depth and velocity maps."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial.distance import cdist

from napari_ism.earth.grid import Grid
from napari_ism.earth.map import Map, values_on
from napari_ism.earth.model import Layer, LayerModel
from napari_ism.earth.points import Points
from napari_ism.earth.units import Quantity
from napari_ism.earth.velocity import VelocityField
from napari_ism.errors import InputError
from napari_ism.notes import warn
from napari_ism.numerics.arrays import Floats

# Across less two-way time than this, the error of a pick swamps the velocity.
_THINNEST_INTERVAL = 0.004
_BELOW_EVERYTHING = 50_000.0


def time_to_depth(time: Map, velocity: float | Map | LayerModel) -> Map:
    """Stretch a two-way time map straight down: a first guess, which leaves dips unmigrated.

    The velocity is a model, or the average down to the map, in metres a second.
    """
    _require(time, "time")
    if not isinstance(velocity, LayerModel):
        return under_layers(time, Layer("average", 0.0, velocity), (), 0.0)
    field = VelocityField.from_model(velocity, time.grid.nodes(), time.defined)
    depths = np.where(time.defined, field.depth_reached(np.nan_to_num(time.values) / 2), np.nan)
    return replace(
        time, values=depths, name=f"{time.name.removesuffix(' time')} depth", quantity="depth"
    )


def under_layers(time: Map, layer: Layer, above: Sequence[Layer], top: Map | float) -> Map:
    """The depth of a layer's base from its time, whatever base it had before."""
    model = LayerModel([*above, unbounded(layer, time.grid)], top=top, unit=time.unit)
    return time_to_depth(time, model)


def unbounded(layer: Layer, grid: Grid) -> Layer:
    """With a base deep enough for any time, yet short of where a falling velocity reaches zero."""
    if layer.gradient >= 0:
        return replace(layer, base=_BELOW_EVERYTHING)
    slowest = np.nanmin(values_on(layer.velocity, grid), initial=np.inf)
    return replace(layer, base=min(_BELOW_EVERYTHING, 0.9 * slowest / -layer.gradient))


def spread(points: Points, grid: Grid) -> Map:
    """A few values by inverse squared distance, which invents none beyond their range."""
    weights = 1 / (cdist(grid.nodes().reshape(-1, 2), points.xy) ** 2 + 1e-6)
    values = (weights @ points.values / weights.sum(axis=1)).reshape(grid.shape)
    return Map(grid, values, name=points.name, unit=points.unit, quantity=points.quantity)


def interval_velocity(
    base_depth: Map, base_time: Map, top_depth: Map | float = 0.0, top_time: Map | float = 0.0
) -> Map:
    """A layer's thickness over half its two-way time thickness, on the grid of `base_depth`."""
    _require(base_depth, "depth")
    thickness = base_depth.values - values_on(top_depth, base_depth.grid)
    top, base = _times(top_time, base_time, base_depth)
    return _velocity_map(base_depth, 2 * thickness / (base - top), "has no thickness")


def dix_velocity(
    base_rms: Map, base_time: Map, top_rms: Map | float = 0.0, top_time: Map | float = 0.0
) -> Map:
    """Dix's interval velocity between two horizons, from the RMS velocity down to each."""
    top, base = _times(top_time, base_time, base_time)
    lower, upper = (values_on(each, base_time.grid) for each in (base_rms, top_rms))
    squares = (lower**2 * base - upper**2 * top) / (base - top)
    return _velocity_map(
        base_time,
        np.sign(squares) * np.sqrt(np.abs(squares)),
        "has RMS velocities that fall too fast",
    )


def _times(top: Map | float, base: Map, like: Map) -> tuple[Floats, Floats]:
    """Both times, with NaN at the base where the interval is too thin to measure."""
    for each in (top, base):
        if isinstance(each, Map):
            _require(each, "time")
    upper, lower = values_on(top, like.grid), values_on(base, like.grid)
    return upper, np.where(lower - upper >= _THINNEST_INTERVAL, lower, np.nan)


def _velocity_map(like: Map, values: Floats, fault: str) -> Map:
    name = like.name.removesuffix(" time").removesuffix(" depth")
    if not (values > 0).any():
        raise InputError(
            f"No velocity can be found for {name}; check that its base is below its top."
        )
    if count := np.count_nonzero(values <= 0):
        warn(f"{name} {fault} at {count:,} nodes, where its velocity is left undefined.")
    return replace(
        like,
        values=np.where(values > 0, values, np.nan),
        name=f"{name} velocity",
        quantity="velocity",
    )


def _require(surface: Map, quantity: Quantity) -> None:
    if surface.quantity != quantity:
        raise InputError(f"{surface.name} is a {surface.quantity} map; a {quantity} map is needed.")
