"""Compare maps with wells, and take velocities from wells."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from napari_ism.earth.line import Line
from napari_ism.earth.map import Map
from napari_ism.earth.points import Points
from napari_ism.earth.well import Well
from napari_ism.errors import InputError
from napari_ism.structure.bending import bend_map


@dataclass(frozen=True)
class Mistie:
    """A well's top against a map, in metres.

    Attributes
    ----------
    well, horizon
        Their names.
    x, y, depth
        Where the well meets the top.
    error
        The map's depth there less the top's: positive where the map is too deep, and NaN where
        it is undefined.
    """

    well: str
    horizon: str
    x: float
    y: float
    depth: float
    error: float


def well_misties(surface: Map, wells: Iterable[Well], *, top: str | None = None) -> list[Mistie]:
    """One row for each well that has a path, and a top of the map's name or of the name `top`."""
    found = [
        (well.name, well.position(measured))
        for well in wells
        if well.path is not None and (measured := well.top(top or surface.name)) is not None
    ]
    mapped = surface.at([point[:2] for _, point in found]) if found else np.empty(0)
    return [
        Mistie(name, surface.name, float(x), float(y), float(depth), float(level - depth))
        for (name, (x, y, depth)), level in zip(found, mapped, strict=True)
    ]


def tie_to_wells(
    surface: Map,
    wells: Iterable[Well],
    radius: float,
    *,
    top: str | None = None,
    faults: Sequence[Line] = (),
) -> Map:
    """Bend a map through its wells' tops, leaving it as it is beyond `radius` metres of them."""
    ties = [(tie.x, tie.y, tie.depth) for tie in well_misties(surface, wells, top=top)]
    if not (points := [point for point in ties if surface.grid.contains(point[:2])]):
        raise InputError(
            f"No well on the grid of {surface.name} has a path and a top called "
            f"{top or surface.name}; open them, or choose another top."
        )
    return bend_map(surface, points, radius, faults=faults)


def well_velocities(wells: Iterable[Well], base: str, top: str | None = None) -> Points:
    """Interval velocities from checkshots, from a top, or the first checkshot, down to another."""
    rows, unit = [], None
    for well in wells:
        if well.path is None or well.checkshots is None:
            continue
        upper, lower = well.top(top) if top else well.checkshots[0, 0], well.top(base)
        if upper is not None and lower is not None:
            ends, (start, end) = well.position([upper, lower]), well.time([upper, lower])
            if end > start:
                unit = unit or well.unit
                rows.append(
                    [*ends[:, :2].mean(axis=0), 2 * (ends[1, 2] - ends[0, 2]) / (end - start)]
                )
    if unit is None:
        raise InputError(
            f"No well has a path, and checkshots from {top or 'the first'} down to its top {base}."
        )
    table = np.array(rows)
    return Points(
        table[:, :2], table[:, 2], name=f"{base} velocity", unit=unit, quantity="velocity"
    )
