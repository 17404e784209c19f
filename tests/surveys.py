"""Picks along a grid of lines, over earths of which some have closed forms."""

import math
from dataclasses import replace

import numpy as np

import napari_ism as ism
from earths import CENTRE, centred_grid, line, stack, surface

AREA = centred_grid(61, 51, (60.0, 70.0))
EAST, NORTH = np.moveaxis(AREA.nodes() - CENTRE, -1, 0)
INTERIOR = (np.abs(EAST) < 900) & (np.abs(NORTH) < 900)
LINES = [
    each
    for number, at in enumerate(np.linspace(-1000, 1000, 5))
    for each in (
        line((-1200, at), (1200, at), 49, f"E{number}"),
        line((at, -1200), (at, 1200), 49, f"N{number}"),
    )
]


def upper(x, y):
    return 600 + 0.08 * x - 60 * np.exp(-(x**2 + y**2) / 900**2)


def lower(x, y):
    return 1200 - 0.12 * y - 110 * np.exp(-((x - 200) ** 2 + y**2) / 800**2)


def folded(*velocities, **details):
    first, second = velocities or (2000, 3000)
    return stack((surface(upper, AREA), first), (surface(lower, AREA), second), **details)


def unknown(model):
    """Only the velocities."""
    layers = [replace(layer, base=math.nan) for layer in model.layers]
    return replace(model, layers=layers, grid=model.grid)


def picks_of(model, lines=LINES, noise=0.001, seed=0, *, all_branches=False):
    found = ism.forward_model(model, lines).arrivals
    found = found[~found.pinched_out]
    found = found[np.argsort(found.time)]
    if not all_branches:
        keys = [
            f"{line} {name} {xy}"
            for line, name, xy in zip(found.line, found.horizon, found.xy, strict=True)
        ]
        found = found[np.unique(keys, return_index=True)[1]]
    found = found[np.lexsort((found.distance, found.line, found.horizon))]
    times = found.time + np.random.default_rng(seed).normal(0, noise, len(found))
    return ism.Picks(found.line, found.horizon, found.xy, times, unit=model.unit)


def well(name, east, north, model):
    xy = CENTRE + np.array([east, north])
    tops = {each: float(model.horizon(each).at(xy[None])[0]) for each in model.names}
    return ism.Well(name, path=[(0, *xy, 0), (3000, *xy, 3000)], tops=tops)


def rms_error(found, truth, name, where=INTERIOR):
    return np.sqrt(np.mean((found.horizon(name).values - truth.horizon(name).values)[where] ** 2))
