"""Smooth surfaces through gridded values that have holes and kinks.

A surface is a bicubic Hermite patch in each cell, so its slope is continuous. The slope at
a node is a weighted essentially non-oscillatory (WENO) blend of three stencils: fourth order
where the map is smooth, and taken from the smooth side beside a kink, such as a pinch-out or
a fault. A global spline would ring there, and could not have holes.

A *table* has shape (rows, columns, 4): the value, its derivatives along columns and along
rows, and the twist, all per node step. Positions are fractional node indices.
"""

import numpy as np

from napari_ism.numerics.arrays import Floats
from napari_ism.numerics.compiled import inlined, kernel

# How far outside a defined cell, in cells, a point still counts as on its border.
BORDER = 1e-6


def interpolate(values: Floats, columns: Floats, rows: Floats, kink: float) -> Floats:
    """The surface through `values` at the given positions; NaN off the grid and in holes.

    `kink` is the second difference of the values above which a bend is treated as sharp.
    """
    table = np.empty((*values.shape, 4))
    fill_table(values, kink, 0, len(values), table)
    result = np.empty(columns.size)
    _interpolate(table, np.ravel(columns), np.ravel(rows), result)
    return result.reshape(columns.shape)


@kernel
def fill_table(values: Floats, kink: float, first_row: int, stop_row: int, table: Floats) -> None:
    """Fill some rows of a surface's table."""
    floor = kink * kink
    for row in range(first_row, stop_row):
        for column in range(values.shape[1]):
            here = values[row, column]
            west, east = _node(values, row, column - 1), _node(values, row, column + 1)
            south, north = _node(values, row - 1, column), _node(values, row + 1, column)
            far_west, far_east = _node(values, row, column - 2), _node(values, row, column + 2)
            far_south, far_north = _node(values, row - 2, column), _node(values, row + 2, column)
            table[row, column, 0] = here
            table[row, column, 1] = _slope(far_west, west, here, east, far_east, floor)
            table[row, column, 2] = _slope(far_south, south, here, north, far_north, floor)
            table[row, column, 3] = _twist(
                _node(values, row + 1, column + 1) - north - east + here,
                north + west - _node(values, row + 1, column - 1) - here,
                south + east - _node(values, row - 1, column + 1) - here,
                _node(values, row - 1, column - 1) - south - west + here,
                floor,
            )


@inlined
def evaluate(table: Floats, column: float, row: float) -> tuple[float, float, float]:
    """The value and its derivatives along columns and rows; NaN off the grid and in holes."""
    if not is_on_grid(table.shape[1], table.shape[0], column, row):
        return np.nan, np.nan, np.nan
    value, along_columns, along_rows = _patch(table, column, row, 0.0, 0.0)
    if np.isnan(value):
        return _on_rim_of_hole(table, column, row)
    return value, along_columns, along_rows


@inlined
def is_on_grid(columns: int, rows: int, column: float, row: float) -> bool:
    """Whether a position lies within the outermost nodes."""
    return -BORDER <= column <= columns - 1 + BORDER and -BORDER <= row <= rows - 1 + BORDER


@kernel
def _interpolate(table: Floats, columns: Floats, rows: Floats, result: Floats) -> None:
    for point in range(len(result)):
        result[point] = evaluate(table, columns[point], rows[point])[0]


@kernel
def _on_rim_of_hole(table: Floats, column: float, row: float) -> tuple[float, float, float]:
    """A point on a cell's border belongs to whichever neighbouring cell is defined."""
    for column_nudge in (-BORDER, BORDER):
        for row_nudge in (-BORDER, BORDER):
            found = _patch(table, column, row, column_nudge, row_nudge)
            if not np.isnan(found[0]):
                return found
    return np.nan, np.nan, np.nan


@inlined
def _patch(
    table: Floats, column: float, row: float, column_nudge: float, row_nudge: float
) -> tuple[float, float, float]:
    # Unsigned indices spare numba's test for negative ones at each of the 16 loads.
    west = np.uintp(max(min(int(column + column_nudge), table.shape[1] - 2), 0))
    south = np.uintp(max(min(int(row + row_nudge), table.shape[0] - 2), 0))
    east, north = west + np.uintp(1), south + np.uintp(1)
    across, up = column - float(west), row - float(south)
    lower, lower_slope = _edge(table, south, west, east, 0, across)
    upper, upper_slope = _edge(table, north, west, east, 0, across)
    lower_rise, lower_twist = _edge(table, south, west, east, 2, across)
    upper_rise, upper_twist = _edge(table, north, west, east, 2, across)
    value, along_rows = _cubic(lower, lower_rise, upper, upper_rise, up)
    along_columns, _ = _cubic(lower_slope, lower_twist, upper_slope, upper_twist, up)
    return value, along_columns, along_rows


@inlined
def _edge(
    table: Floats, row: np.uintp, west: np.uintp, east: np.uintp, entry: int, across: float
) -> tuple[float, float]:
    return _cubic(
        table[row, west, entry],
        table[row, west, entry + 1],
        table[row, east, entry],
        table[row, east, entry + 1],
        across,
    )


@inlined
def _cubic(
    start: float, start_slope: float, end: float, end_slope: float, at: float
) -> tuple[float, float]:
    """Value and slope of the Hermite cubic on [0, 1]."""
    rise = end - start
    third = start_slope + end_slope - 2 * rise
    second = rise - start_slope - third
    value = start + at * (start_slope + at * (second + at * third))
    return value, start_slope + at * (2 * second + 3 * at * third)


@inlined
def _node(values: Floats, row: int, column: int) -> float:
    if 0 <= row < values.shape[0] and 0 <= column < values.shape[1]:
        return values[np.uintp(row), np.uintp(column)]
    return np.nan


@inlined
def _slope(
    far_back: float, back: float, here: float, ahead: float, far_ahead: float, floor: float
) -> float:
    """Blend three parabolas; with weights 1:4:1 they make the fourth-order difference."""
    behind, before = here - back, ahead - here
    bend_back, bend = behind - (back - far_back), before - behind
    bend_ahead = far_ahead - ahead - before
    total = weights = 0.0
    for share, curvature, slope in (
        (1.0, bend_back, behind + bend_back / 2),
        (4.0, bend, behind + bend / 2),
        (1.0, bend_ahead, before - bend_ahead / 2),
    ):
        if not np.isnan(curvature):
            weight = share / (floor + curvature * curvature) ** 2
            total += weight * slope
            weights += weight
    if weights > 0:
        return total / weights
    return before if np.isnan(behind) else behind


@inlined
def _twist(first: float, second: float, third: float, fourth: float, floor: float) -> float:
    """The mean twist of the four cells at a node, without those that a kink crosses."""
    total = weights = 0.0
    for twist in (first, second, third, fourth):
        if not np.isnan(twist):
            weight = 1 / (floor + twist * twist) ** 2
            total += weight * twist
            weights += weight
    return total / weights if weights > 0 else 0.0
