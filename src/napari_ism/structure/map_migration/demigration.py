"""The unmigrated time map of a depth map."""

from dataclasses import replace

import numpy as np

from napari_ism.earth.map import Map
from napari_ism.earth.model import LayerModel
from napari_ism.structure.forward import rays_to
from napari_ism.structure.rays import trace_changed


def demigrate_map(model: LayerModel, horizon: str) -> Map:
    """The earliest normal-incidence time of a horizon at each node of the model's grid.

    It is undefined where no ray arrives, and where the ray comes from a pinch-out.
    """
    fans, stack = trace_changed(model, [horizon], False, {})
    depth = model.horizon(horizon)
    rays = rays_to(depth.grid.nodes().reshape(-1, 2), stack, fans[horizon])
    rays = rays[rays[:, 5] == 0]
    times = np.full(depth.values.size, np.nan)
    np.fmin.at(times, rays[:, 0].astype(int), rays[:, 4])
    return replace(
        depth, values=times.reshape(depth.grid.shape), name=f"{horizon} time", quantity="time"
    )
