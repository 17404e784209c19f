"""Refuse reflection times and velocities that are plainly in another unit."""

import numpy as np

from napari_ism.earth.map import Map
from napari_ism.earth.model import LayerModel
from napari_ism.earth.units import METRES_PER
from napari_ism.errors import InputError
from napari_ism.numerics.arrays import Floats

# In seconds. No horizon is so shallow, or so deep, everywhere.
_EARLIEST, _LATEST = 0.012, 30.0
# In metres a second. Even in air, sound is faster.
_SLOWEST = 50.0


def require_milliseconds(times: Floats, what: str) -> None:
    """`times` are in seconds, and were read as milliseconds. NaN is ignored."""
    known = times[~np.isnan(times)]
    if known.size == 0:
        raise InputError(f"{what} are undefined everywhere; give them values.")
    span = f"{what} run from {1000 * known.min():.6g} to {1000 * known.max():.6g} ms"
    if np.median(known) <= 0:
        raise InputError(f"{span}; two-way times are positive, so change their sign.")
    if known.max() < _EARLIEST:
        raise InputError(f"{span}, so they seem to be in seconds; multiply them by 1000.")
    if np.median(known) > _LATEST:
        raise InputError(f"{span}, so they seem to be in microseconds; give milliseconds.")


def require_rock(model: LayerModel) -> None:
    """Times fit any velocity, so nothing else would give away kilometres a second."""
    for layer in model.layers:
        speeds = layer.velocity.values if isinstance(layer.velocity, Map) else [layer.velocity]
        if 0 < (fastest := np.nan_to_num(speeds).max()) < _SLOWEST:
            raise InputError(
                f"Layer {layer.name} has at most {fastest / METRES_PER[model.unit]:.3g} "
                f"{model.unit}/s. If that is in km/s, multiply it by 1000."
            )
