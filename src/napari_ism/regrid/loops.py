"""Regrid crossing 2-D lines into a cube, along surfaces fitted to their dips loop by loop."""

from collections.abc import Iterable
from typing import Literal

import numpy as np
import shapely
from scipy.spatial import KDTree

from napari_ism.earth.grid import Grid
from napari_ism.earth.seismic import Cube, Section
from napari_ism.earth.units import Unit, format_length
from napari_ism.errors import InputError, require_positive
from napari_ism.notes import warn
from napari_ism.numerics.arrays import Floats, Mask, Samples
from napari_ism.regrid.loop_geometry import Loop, Network
from napari_ism.regrid.summation import sum_along_surfaces, surface_times
from napari_ism.regrid.survey import Survey, common_axis, scan_survey, usable_sections
from napari_ism.regrid.time_surfaces import TimeSurfaces
from napari_ism.running.chunks import map_chunks, spans
from napari_ism.running.memory import require_memory

# Seconds a metre: a reflector that dips 49 degrees under water, or a vertical one at 2000 m/s.
DEFAULT_MAX_DIP = 1e-3
HIGHEST_ORDER = 6
# No wave in rock or water comes near this, so a larger value is in the wrong unit.
_STEEPEST_DIP = 0.01
_SAMPLES_PER_CHUNK = 100_000
# The method is meant for lines half a mile apart; here they are twice as far.
_FAR_FROM_LINES = 800.0


def regrid_lines(
    sections: Iterable[Section],
    spacing: float,
    *,
    method: Literal["loops"] = "loops",
    rotation: float = 0.0,
    order: int = 3,
    max_dip: float = DEFAULT_MAX_DIP,
    max_distance: float | None = None,
) -> Cube:
    """Interpolate unmigrated time sections along their dips into a cube.

    Traces outside the convex outline of the lines are dead.

    Parameters
    ----------
    sections
        The lines, already tied. They may be crooked, and differ in azimuth and sampling.
    spacing
        Distance between the cube's traces, in metres.
    method
        ``"loops"`` fits a polynomial surface to the apparent dips around each closed loop of
        lines, for each time slice, and sums amplitudes along it.
    rotation
        Direction of the inlines, in degrees anticlockwise from east.
    order
        Degree of the polynomial.
    max_dip
        The steepest apparent dip sought, in seconds of two-way time a metre.
    max_distance
        Traces farther than this many metres from every line are left dead.
    """
    _require_settings(method, order, max_dip, max_distance)
    lines = usable_sections(list(sections))
    axis, network, unit = common_axis(lines), Network.of(lines), lines[0].unit
    grid = Grid.covering(np.vstack([line.line.xy for line in lines]), spacing, rotation)
    require_memory(
        4.0 * grid.columns * grid.rows * (axis.count + 20),
        f"A cube of {grid.columns:,} x {grid.rows:,} traces",
        "Use a larger spacing, and check that the lines share one coordinate system.",
    )
    survey = scan_survey(lines, axis, max_dip)
    nodes = grid.nodes().reshape(-1, 2)
    wanted = _within_reach(survey, network, nodes, spacing, max_distance, unit)
    trace_index = shapely.STRtree(shapely.points(survey.xy))

    def fit(polygon: shapely.Polygon) -> tuple[Loop, TimeSurfaces]:
        loop = network.loop(polygon, trace_index, grid, wanted)
        return loop, TimeSurfaces.fitted(survey, loop.traces, order)

    fits = list(map_chunks(fit, network.polygons, "Fitting surfaces"))
    amplitudes = _blend(survey, fits, nodes).reshape(*grid.shape, -1)
    return Cube(grid, axis, amplitudes, name="regridded", unit=unit)


def _require_settings(method: str, order: int, max_dip: float, max_distance: float | None) -> None:
    if method != "loops":
        raise InputError(f"The regridding method is {method!r}; it must be 'loops'.")
    if order not in range(1, HIGHEST_ORDER + 1):
        raise InputError(f"The polynomial's order is {order}; use 1 to {HIGHEST_ORDER}.")
    if not 0 < max_dip <= _STEEPEST_DIP:
        raise InputError(
            f"The steepest dip is {1000 * max_dip:g} ms a metre; it must be above zero, and at "
            f"most {1000 * _STEEPEST_DIP:g}."
        )
    if max_distance is not None:
        require_positive("The largest distance from a line", max_distance)


def _within_reach(
    survey: Survey,
    network: Network,
    nodes: Floats,
    spacing: float,
    max_distance: float | None,
    unit: Unit,
) -> Mask:
    """Which nodes get a trace."""
    wanted = shapely.contains_xy(network.outline.buffer(spacing / 2), nodes)
    distances = KDTree(survey.xy).query(nodes)[0]
    if max_distance is not None:
        wanted &= distances <= max_distance
    if not wanted.any():
        raise InputError(
            "No node of the cube lies among the lines; use a smaller spacing, or allow a larger "
            "distance from them."
        )
    if max_distance is None and (farthest := distances[wanted].max()) > _FAR_FROM_LINES:
        warn(
            f"Some traces are {format_length(farthest, unit)} from the nearest line, where the "
            "cube is a guess. Limit that distance to leave them dead (--max-distance)."
        )
    return wanted


def _blend(survey: Survey, fits: list[tuple[Loop, TimeSurfaces]], nodes: Floats) -> Samples:
    """Each node's trace: the mean of what its loops give, weighted by their shares in it."""
    count = survey.dips.shape[1]
    totals = np.zeros(len(nodes))
    for loop, _ in fits:
        totals[loop.nodes] += loop.shares

    def interpolate(chunk: tuple[Loop, TimeSurfaces, slice]) -> Samples:
        loop, surfaces, part = chunk
        xy = nodes[loop.nodes[part]]
        traces = sum_along_surfaces(
            survey.fine,
            survey.semblances,
            survey.xy,
            survey.lengths,
            loop.traces,
            surface_times(surfaces.terms(survey.xy[loop.traces]), surfaces.coefficients),
            xy,
            surface_times(surfaces.terms(xy), surfaces.coefficients),
        )
        scale = survey.peak * loop.shares[part] / totals[loop.nodes[part]]
        return traces * scale.astype(np.float32)[:, None]

    chunks = [
        (loop, surfaces, part)
        for loop, surfaces in fits
        for part in spans(len(loop.nodes), _SAMPLES_PER_CHUNK // count)
    ]
    amplitudes = np.zeros((len(nodes), count), np.float32)
    results = map_chunks(interpolate, chunks, "Summing along the surfaces")
    for (loop, _, part), traces in zip(chunks, results, strict=True):
        amplitudes[loop.nodes[part]] += traces
    return amplitudes
