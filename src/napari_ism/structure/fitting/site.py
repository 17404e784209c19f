"""What fitting and appraising share: checked picks, a model with room around it, and a lattice."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import ArrayLike
from scipy.cluster.hierarchy import fclusterdata

from napari_ism.earth.grid import Grid, bounds_of
from napari_ism.earth.map import Map, nearest_defined, values_on
from napari_ism.earth.model import ZERO_THICKNESS, LayerModel
from napari_ism.earth.picks import Picks
from napari_ism.earth.units import METRES_PER, format_extent, format_length
from napari_ism.earth.well import Well
from napari_ism.errors import InputError, require_positive
from napari_ism.notes import inform, list_names, warn
from napari_ism.numerics.arrays import Floats, Mask
from napari_ism.numerics.splines import Lattice
from napari_ism.structure.bridging import bridged
from napari_ism.structure.patch import as_rows
from napari_ism.structure.time_checks import require_milliseconds, require_rock

# Without a grid of its own, a model gets about this many nodes across the picks.
_NODES_ACROSS = 120
# Rays may reflect outside the model: by this share of the depth, or at most of the model's size.
_MARGIN_PER_DEPTH, _MOST_MARGIN = 0.2, 0.1
_KNOTS_BETWEEN_LINES, _FEWEST_KNOTS_ACROSS, _USUAL_KNOTS, _MOST_KNOTS = 5, 30, 8000, 60_000


def usable_picks(model: LayerModel, picks: Picks) -> Picks:
    """The picks on the model's grid. Those that cannot be meant for this model are refused."""
    if len(picks) == 0:
        raise InputError("There are no picks; pick a horizon, or open a table of picks.")
    if not (np.isfinite(picks.time).all() and np.isfinite(picks.xy).all()):
        raise InputError("The picks hold NaN or infinity; leave those rows out.")
    if unknown := [name for name in picks.horizons if name not in model.names]:
        raise InputError(
            f"The picks are of {list_names(map(repr, unknown))}, but the model's horizons are "
            f"{', '.join(model.names)}. Add a layer for each, or correct the names."
        )
    for name in picks.horizons:
        require_milliseconds(picks.select(horizon=name).time, f"The picks of {name}")
    require_rock(model)
    if model.grid is None:
        return picks
    if not (inside := model.grid.contains(picks.xy)).any():
        theirs, ours = (
            format_extent(bounds_of(xy), model.unit) for xy in (picks.xy, model.grid.corners)
        )
        raise InputError(
            f"The picks ({theirs}) lie outside the model ({ours}). Check that both use the same "
            "coordinates and unit."
        )
    if not inside.all():
        lines = list_names(dict.fromkeys(picks.line[~inside].tolist()))
        warn(f"{np.count_nonzero(~inside):,} picks of {lines} lie off the model, and are not used.")
    return picks[inside]


def grid_around(xy: Floats, model: LayerModel) -> Grid:
    """A grid with a round spacing, for a model that has none."""
    scale = METRES_PER[model.unit]
    wanted = max(np.ptp(xy, axis=0).max() / scale / _NODES_ACROSS, 1.0)
    decade = 10.0 ** math.floor(math.log10(wanted))
    spacing = scale * next(decade * each for each in (1, 2, 2.5, 5, 10) if decade * each >= wanted)
    inform(
        f"the model has no map, so its grid covers the picks at "
        f"{format_length(spacing, model.unit)}"
    )
    return Grid.covering(np.vstack([xy - spacing, xy + spacing]), spacing)


def polygon_of(corners: ArrayLike, what: str) -> shapely.Geometry:
    """The area inside some rows of x and y, even if its outline crosses itself."""
    return shapely.make_valid(
        shapely.Polygon(as_rows(corners, 2, 3, what)), method="structure", keep_collapsed=False
    )


class Surfaces(NamedTuple):
    """A model on a site's grid, and each horizon as it would go on through the one above."""

    model: LayerModel
    unpinched: Mapping[str, Floats]


class Site:
    """Positions are in the frame of `grid`, which is the model's own with a margin."""

    def __init__(
        self, model: LayerModel, picks: Picks, wells: Iterable[Well], detail: float | None
    ) -> None:
        self.picks, self.wells = usable_picks(model, picks), list(wells)
        self.inner = inner = model.grid or grid_around(self.picks.xy, model)
        fastest = max(
            np.nanmax(values_on(each.velocity, inner), initial=0) for each in model.layers
        )
        sides = np.multiply((inner.columns, inner.rows), inner.increments)
        margin = min(
            _MARGIN_PER_DEPTH * fastest * np.median(self.picks.time) / 2, _MOST_MARGIN * sides.max()
        )
        across, up = (math.ceil(margin / step) + 1 for step in inner.increments)
        self._pads = (up, up), (across, across)
        self.window = slice(up, up + inner.rows), slice(across, across + inner.columns)
        self.grid = grid = inner.window(
            (slice(-up, inner.rows + up), slice(-across, inner.columns + across))
        )
        self.x: Floats = np.arange(grid.columns, dtype=float) * grid.increments[0]
        self.y: Floats = np.arange(grid.rows, dtype=float) * grid.increments[1]
        self.lattice = Lattice((self.x[-1], self.y[-1]), self._knot_spacing(model, detail))
        self.model = replace(
            model,
            layers=[
                replace(each, base=math.nan, base_time=None, velocity=self._carried(each.velocity))
                for each in model.layers
            ],
            top=self._carried(model.top),
            grid=grid,
        )

    def local(self, xy: Floats) -> Floats:
        """Map coordinates in the site's frame."""
        return self.grid.to_indices(xy) * self.grid.increments

    def surface(self, coefficients: Floats) -> Floats:
        """Splines on the nodes."""
        return self.lattice.on_nodes(coefficients, self.x, self.y)

    def sampled(self, values: Floats, xy: Floats) -> Floats:
        """Values on the nodes, at some points."""
        return Map(self.grid, values).at(self.grid.to_xy(xy / self.grid.increments))

    def share_of_cells(self, nodes: Mask) -> Floats:
        """How much of each cell of the lattice some nodes cover."""
        x, y = (
            np.arange(count) * self.lattice.spacing for count in self.lattice.cells.shape[1::-1]
        )
        edges = [np.append(each, np.inf) for each in (y, x)]
        north, east = (each.ravel() for each in np.meshgrid(self.y, self.x, indexing="ij"))
        counts = np.histogram2d(north, east, edges)[0]
        return np.histogram2d(north, east, edges, weights=nodes.ravel())[0] / counts.clip(1)

    def stacked(self, model: LayerModel, name: str, depths: Floats) -> LayerModel:
        """With a horizon that pinches out where it would rise through the one above."""
        ceiling = values_on(model.surfaces[model.index(name)], self.grid)
        return model.with_base(name, Map(self.grid, np.maximum(depths, ceiling)))

    def surfaces_of(self, given: LayerModel) -> Surfaces:
        """The horizons of a model on the inner grid."""
        model, unpinched = self.model, {name: self.continued(given, name) for name in given.names}
        for name, depths in unpinched.items():
            model = self.stacked(model, name, depths)
        return Surfaces(model, unpinched)

    def padded(self, depths: Floats) -> Floats:
        """Depths on the inner grid, with their dip carried into the margin."""
        return np.pad(depths, self._pads, "reflect", reflect_type="odd")

    def continued(self, model: LayerModel, name: str) -> Floats:
        """A horizon carried across its holes, into the margin, and up through its pinch-outs.

        Only that surface, as it was before erosion, is smooth.
        """
        depths = values_on(model.layers[model.index(name)].base, self.inner)
        if (gaps := np.isnan(depths)).all():
            raise InputError(
                f"Map {name} is undefined everywhere; give it values, or leave it out."
            )
        if gaps.any():
            inform(f"{name} is undefined at {gaps.sum():,} nodes, which rays cross as if filled")
        ceiling = values_on(model.surfaces[model.index(name)], self.inner)
        is_pinched = np.abs(depths - ceiling) <= ZERO_THICKNESS
        is_pinched &= not (gaps | is_pinched).all()
        whole = bridged(depths, gaps | is_pinched, self.inner)
        return self.padded(np.where(is_pinched, np.fmin(whole, ceiling), whole))

    def tops(self, horizon: str) -> Floats:
        """The x, y and depth of a horizon's tops on the model.

        Those within half a knot count as one, since a spline through both would swing wildly.
        """
        found = [
            well.position(measured)
            for well in self.wells
            if well.path is not None and (measured := well.top(horizon)) is not None
        ]
        tops = np.array([top for top in found if self.inner.contains(top[:2])]).reshape(-1, 3)
        if len(tops) > 1:
            groups = fclusterdata(
                tops[:, :2], self.lattice.spacing / 2, "distance", method="complete"
            )
            tops = np.array([tops[groups == each].mean(axis=0) for each in np.unique(groups)])
        return np.column_stack([self.local(tops[:, :2]), tops[:, 2]])

    def _carried(self, part: Map | float) -> Map | float:
        if not isinstance(part, Map):
            return part
        if not part.defined.any():
            raise InputError(f"Map {part.name} is undefined everywhere; give it values.")
        values = np.pad(nearest_defined(part).values, self._pads, "edge")
        return replace(part, grid=self.grid, values=values)

    def _knot_spacing(self, model: LayerModel, detail: float | None) -> float:
        area, finest = self.x[-1] * self.y[-1], 2 * max(self.grid.increments)
        if detail is not None:
            require_positive("The knot spacing", detail)
            if detail < (least := max(finest, math.sqrt(area / _MOST_KNOTS))):
                raise InputError(
                    f"The knot spacing is {format_length(detail, model.unit)}; on this grid it "
                    f"must be at least {format_length(least, model.unit)}."
                )
            return detail
        xy = self.local(self.picks.xy)
        sides = np.ptp(xy, axis=0) + finest
        length = sum(
            np.hypot(*np.ptp(xy[self.picks.line == line], axis=0)) for line in set(self.picks.line)
        )
        between_lines = 2 * sides.prod() / max(length, finest)
        wanted = min(between_lines / _KNOTS_BETWEEN_LINES, sides.max() / _FEWEST_KNOTS_ACROSS)
        return max(wanted, finest, math.sqrt(area / _USUAL_KNOTS))
