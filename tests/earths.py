"""Small earths and seismic with closed forms. Grids are rotated, oblong and far from the origin."""

import numpy as np

import napari_ism as ism

GRID = ism.Grid((512_000.0, 6_700_000.0), (50.0, 40.0), 81, 91, rotation=25.0)
CENTRE = GRID.corners.mean(axis=0)
TIME = ism.Axis(0.0, 0.004, 200)


def surface(function, grid=GRID, **details):
    """A map of a function of the distances east and north of the centre."""
    east, north = np.moveaxis(grid.nodes() - CENTRE, -1, 0)
    return ism.Map(grid, function(east, north) + 0 * east, **details)


def plane(depth, east=0.0, north=0.0, grid=GRID, **details):
    return surface(lambda x, y: depth + east * x + north * y, grid, **details)


def stack(*layers, **details):
    """A model of (base, velocity[, gradient]) layers, named H1, H2 and so on."""
    named = [ism.Layer(f"H{number}", *layer) for number, layer in enumerate(layers, 1)]
    return ism.LayerModel(named, **details)


def line(start, end, count=41, name="L"):
    """A straight line between two points given from the centre."""
    return ism.Line(name, CENTRE + np.linspace(start, end, count))


def ricker(times, frequency=22.0):
    squared = (np.pi * frequency * times) ** 2
    return (1 - 2 * squared) * np.exp(-squared)


def traces(xy, *events, axis=TIME):
    """A wavelet at each event's time, which is a function of east and north."""
    east, north = np.moveaxis(xy - CENTRE, -1, 0)
    return sum(ricker(axis.values - (event(east, north) + 0 * east)[..., None]) for event in events)


def section(path, *events, axis=TIME):
    return ism.Section(path, axis, traces(path.xy, *events, axis=axis))


def centred_grid(columns, rows, increments=(20.0, 25.0), rotation=25.0):
    around_zero = ism.Grid((0, 0), increments, columns, rows, rotation)
    origin = CENTRE - around_zero.corners.mean(axis=0)
    return ism.Grid(tuple(origin), increments, columns, rows, rotation)


def cube(grid, *events, axis=TIME, **details):
    return ism.Cube(grid, axis, traces(grid.nodes(), *events, axis=axis), **details)


def network(*events, half=600.0, axis=TIME):
    """Three lines by three, not at right angles, with unequal trace spacings."""
    paths = []
    for number, at in enumerate((-half, 0.0, half)):
        reach = 1.25 * half
        paths.append(line((-reach, at - 60), (reach, at + 60), 61, f"E{number}"))
        paths.append(line((at + 90, -reach), (at - 90, reach), 101, f"N{number}"))
    return [section(path, *events, axis=axis) for path in paths]


def peak_positions(amplitudes, axis):
    """The time or depth of each trace's highest value, to a fraction of a sample."""
    at = amplitudes[..., 1:-1].argmax(axis=-1)[..., None] + 1
    before, peak, after = (np.take_along_axis(amplitudes, at + k, -1) for k in (-1, 0, 1))
    fraction = (before - after) / (2 * (before - 2 * peak + after))
    return axis.start + axis.step * (at + fraction)[..., 0]


def correlation(first, second):
    return np.vdot(first, second) / (np.linalg.norm(first) * np.linalg.norm(second))
