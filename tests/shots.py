"""Shot records from closed forms: straight rays in one velocity, and head waves under one layer."""

import numpy as np
from scipy.signal import hilbert

import napari_ism as ism

ORIGIN = np.array([500_000.0, 6_000_000.0])
WAY = np.array([0.8, 0.6])


def spread(sources, receivers, ground=lambda x: 0 * x, reach=np.inf, sway=lambda x: 0 * x):
    """Distances along a line that runs north-east; `ground` gives depths, and `sway` bends it."""
    shot, channel = np.nonzero(np.abs(np.subtract.outer(sources, receivers)) <= reach)
    ends = (
        np.column_stack([ORIGIN + np.outer(x, WAY) + np.outer(sway(x), (-0.6, 0.8)), ground(x)])
        for x in (sources[shot], receivers[channel])
    )
    return ism.Spread(shot + 1, channel + 1, *ends)


def along(points):
    return (points[:, :2] - ORIGIN) @ WAY


def zero_phase(times, arrivals, frequency=25.0):
    squares = (np.pi * frequency * (times - arrivals[:, None])) ** 2
    return (1 - 2 * squares) * np.exp(-squares)


def causal(times, arrivals, frequency=25.0):
    turns = frequency * (times - arrivals[:, None]).clip(0)
    return np.sin(2 * np.pi * turns) * turns * np.exp(-3 * turns)


def reflection_times(stations, depth, speed, slope=0.0):
    """From the plane that is `depth` deep at distance zero."""
    source, receiver = (
        np.column_stack([along(end), end[:, 2]]) for end in (stations.source, stations.receiver)
    )
    normal = np.array([-slope, 1]) / np.hypot(slope, 1)
    mirrored = source + 2 * ((np.array([0, depth]) - source) @ normal)[:, None] * normal
    return np.linalg.norm(mirrored - receiver, axis=1) / speed


def two_layer_times(offsets, thickness, slow, fast):
    return np.minimum(offsets / slow, offsets / fast + 2 * thickness * np.sqrt(slow**-2 - fast**-2))


def refracted(stations, axis, frequency, thickness, slow, fast, noise=0.002):
    """The records, and the times of their first arrivals."""
    times = two_layer_times(stations.offsets, thickness, slow, fast)
    traces = causal(axis.values, times, frequency) + 3 * causal(
        axis.values, stations.offsets / slow * 1.4 + 2 / frequency, frequency / 2
    )
    traces += noise * 0.1 * np.random.default_rng(0).normal(size=traces.shape)
    return ism.Gathers(stations, axis, traces), times


def land_line(sway=lambda x: 0 * x):
    """Ground at 300 m, 20 m at 1000 m/s, and then 2500 m/s with reflectors at -100 and -350 m."""
    stations = spread(
        np.arange(10, 1600, 80.0), np.arange(0, 1601, 20.0), lambda x: 0 * x - 300, 800, sway
    )
    axis, offsets = ism.Axis(0, 0.004, 200), stations.offsets
    traces = causal(axis.values, two_layer_times(offsets, 20, 1000, 2500))
    for thickness in (380, 630):
        sines = np.linspace(0, 0.95, 400)[:, None] * (0.4, 1)
        lengths = 2 * np.array([20, thickness]) / np.sqrt(1 - sines**2)
        traces += causal(
            axis.values,
            np.interp(offsets, (lengths * sines).sum(axis=1), lengths @ (1 / 1000, 1 / 2500)),
        )
    traces += 2e-4 * np.random.default_rng(0).normal(size=traces.shape)
    return ism.Gathers(stations, axis, traces, name="shots")


def strongest(section, trace, near, reach):
    """Where a trace's envelope peaks."""
    levels = section.axis.values
    power = np.abs(hilbert(section.amplitudes[trace])) * (np.abs(levels - near) < reach)
    power = (power - 0.7 * power.max()).clip(0)
    return power @ levels / power.sum()
