"""Shot records of flat reflectors, from closed forms: VTI layers, and a weak Gaussian lens."""

import numpy as np
from scipy.special import erf

import napari_ism as ism
import shots

AXIS = ism.Axis(0, 0.004, 270)
LINE = shots.spread(np.arange(0, 2401, 75.0), np.arange(0, 2401, 25.0), reach=1200)


def vertical_slowness(p, speed, delta=0.0, epsilon=0.0):
    """Alkhalifah's, from the NMO velocity and eta."""
    nmo, eta = speed**2 * (1 + 2 * delta), (epsilon - delta) / (1 + 2 * delta)
    return np.sqrt(1 - nmo * p**2 / (1 - 2 * eta * nmo * p**2)) / speed


def one_way(layers, depth):
    """Distances and times of rays to a depth, in rows of base, velocity, delta and epsilon."""
    tops = np.append(0, [layer[0] for layer in layers[:-1]])
    own = [
        (min(base, depth) - top, rock)
        for top, (base, *rock) in zip(tops, layers, strict=True)
        if top < depth
    ]
    fastest = max(rock[0] * np.sqrt(1 + 2 * max([0, *rock[2:]])) for _, rock in own)
    p = np.linspace(0, 0.995 / fastest, 4000)
    tau = sum(thickness * vertical_slowness(p, *rock) for thickness, rock in own)
    x = -np.gradient(tau, p)
    return x, tau + p * x


def records(layers, reflectors, stations=LINE):
    """`reflectors` holds the strength of each, by its depth."""
    traces = 0
    for depth, strength in reflectors.items():
        times = 2 * np.interp(stations.offsets / 2, *one_way(layers, depth), right=9)
        traces = traces + strength / times[:, None] * shots.zero_phase(AXIS.values, times, 25)
    return ism.Gathers(stations, AXIS, traces, name="shots")


def level(name, value, quantity="time", kind="hard", **more):
    xy = shots.ORIGIN + np.outer([0, 2400], shots.WAY)
    return ism.Constraint(name, ism.Points(xy, [value] * 2, quantity=quantity), kind, **more)


def carpet(size, shot_step, receiver_step, reach):
    """Stations all over a square that is turned like the line."""
    sources, receivers = (
        np.stack(np.meshgrid(*[np.arange(first, size + 1, step)] * 2), -1).reshape(-1, 2)
        for first, step in ((shot_step / 4, shot_step), (0, receiver_step))
    )
    shot, channel = np.nonzero(np.linalg.norm(sources[:, None] - receivers, axis=2) <= reach)
    ends = (np.pad(on_map(each), ((0, 0), (0, 1))) for each in (sources[shot], receivers[channel]))
    return ism.Spread(shot + 1, channel + 1, *ends)


def on_map(places):
    return shots.ORIGIN + places @ np.array([shots.WAY, (-0.6, 0.8)])


def lens(points, centre, radius):
    return np.exp(-((points - centre) ** 2).sum(axis=-1) / radius**2)


def through_lens(stations, depth, speed, centre, radius, excess):
    """Reflection times along straight rays, with `excess` more slowness at the lens's centre."""
    bounce, total = np.column_stack([stations.midpoints, np.full(len(stations), depth)]), 0
    for end in (stations.source, stations.receiver):
        length = np.linalg.norm(bounce - end, axis=1)
        way = (bounce - end) / length[:, None]
        nearest = ((centre - end) * way).sum(axis=1)
        peak = lens(end + nearest[:, None] * way, centre, radius) * radius * np.sqrt(np.pi) / 2
        total += length + excess * peak * (erf((length - nearest) / radius) + erf(nearest / radius))
    return total / speed
