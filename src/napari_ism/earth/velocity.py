"""Interval velocity as a function of position, in the form that migration takes."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import distance_transform_edt

from napari_ism.earth.grid import bounds_of
from napari_ism.earth.map import Map
from napari_ism.earth.model import LayerModel
from napari_ism.earth.units import format_extent
from napari_ism.errors import InputError
from napari_ism.notes import warn
from napari_ism.numerics.arrays import Floats, Mask

# Less than this share of the traces beyond the maps is an untidy rim, not worth a warning.
_NOTABLE_SHARE = 0.02


@dataclass(frozen=True, eq=False)
class VelocityField:
    """Columns of V0 + kZ layers under an array of points, defined at every depth.

    The first layer reaches up and the last reaches down without end. Arrays have the shape of
    the points, so the same field serves a cube and a crooked line.
    """

    ground: Floats
    boundaries: list[Floats]
    velocities: list[Floats]
    gradients: list[float]

    @classmethod
    def constant(cls, velocity: float, shape: tuple[int, ...]) -> "VelocityField":
        """One velocity under a flat datum."""
        return cls(np.zeros(shape), [], [np.full(shape, velocity)], [0.0])

    @classmethod
    def from_model(cls, model: LayerModel, xy: Floats, live: Mask) -> "VelocityField":
        """A model under some points, of which `live` hold data.

        Waves cannot be lost in a hole as rays are, so each map is continued from its nearest
        defined node, into holes and beyond the model's edges.
        """
        _require_overlap(model, xy[live])
        depths = [_continued(surface, xy, live) for surface in model.surfaces]
        ground, *boundaries = np.maximum.accumulate(depths)
        velocities = [_continued(layer.velocity, xy, live) for layer in model.layers]
        gradients = [layer.gradient for layer in model.layers]
        if model.halfspace_velocity is None:
            velocities.append(velocities[-1] + gradients[-1] * boundaries[-1])
        else:
            velocities.append(np.full(ground.shape, model.halfspace_velocity))
        # Above the ground V0 + kZ could fall to zero, so the air takes the ground's velocity.
        air = velocities[0] + gradients[0] * ground
        return cls(ground, [ground, *boundaries], [air, *velocities], [0.0, *gradients, 0.0])

    def vertical_time(self, top: float | Floats, bottom: float | Floats) -> Floats:
        """One-way time straight down from one depth to another, integrated exactly."""
        total = np.zeros(self.ground.shape)
        uppers, lowers = [-np.inf, *self.boundaries], [*self.boundaries, np.inf]
        for upper, lower, velocity, gradient in zip(
            uppers, lowers, self.velocities, self.gradients, strict=True
        ):
            entry = np.maximum(top, upper)
            thickness = np.minimum(bottom, lower) - entry
            inside = thickness > 0
            if not inside.any():
                continue
            # Outside the layer V0 + kZ may be zero, so it is only divided by inside.
            time = np.divide(
                thickness, velocity + gradient * entry, out=np.zeros_like(total), where=inside
            )
            total += np.log1p(gradient * time) / gradient if gradient else time
        return total

    def depth_reached(self, time: float) -> Floats:
        """The depth that a vertical ray from the ground reaches in a one-way time."""
        depth, remaining = self.ground, np.full(self.ground.shape, time)
        for lower, velocity, gradient in zip(
            [*self.boundaries, np.inf], self.velocities, self.gradients, strict=True
        ):
            stretched = np.expm1(gradient * remaining) / gradient if gradient else remaining
            reached = depth + (velocity + gradient * depth) * stretched
            depth = np.maximum(depth, np.minimum(reached, lower))
            remaining = (time - self.vertical_time(self.ground, depth)).clip(0)
        return depth


def _require_overlap(model: LayerModel, xy: Floats) -> None:
    if model.grid is None:
        return
    outside = 1 - model.grid.contains(xy).mean()
    if outside == 1:
        raise InputError(
            f"The traces ({format_extent(bounds_of(xy), model.unit)}) lie outside the model "
            f"({format_extent(bounds_of(model.grid.corners), model.unit)}). "
            "Check that both use the same coordinates and unit."
        )
    if outside > _NOTABLE_SHARE:
        warn(f"{outside:.0%} of the traces lie outside the model; its edges are continued there.")


def _continued(surface: Map | float, xy: Floats, live: Mask) -> Floats:
    if not isinstance(surface, Map):
        return np.full(live.shape, float(surface))
    if not surface.defined.any():
        raise InputError(f"Map {surface.name} is undefined everywhere; give it values.")
    grid, values = surface.grid, surface.values
    indices = grid.to_indices(xy).clip(0, [grid.columns - 1, grid.rows - 1])
    if not surface.defined.all():
        columns, rows = np.round(indices[live]).astype(int).T
        if (share := 1 - surface.defined[rows, columns].mean()) > 0:
            warn(
                f"undefined under {share:.1%} of the traces, where its nearest value is used. "
                "If the layer pinches out there, mend the model first.",
                surface.name,
            )
        nearest = distance_transform_edt(
            ~surface.defined, grid.increments[::-1], return_distances=False, return_indices=True
        )
        values = values[tuple(nearest)]
    return Map(grid, values).at(grid.to_xy(indices))
