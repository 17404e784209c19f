"""Migration and regridding against their floors and their peers, on one thread.

Run ``python benchmarks/peers.py [fourier] [kirchhoff] [regrid]``. The last two need pylops and
pyseistr, which ``make benchmark-peers`` installs in an environment of their own.
"""

import sys
import warnings
from functools import partial

import numpy as np
import scipy.fft

import napari_ism as ism
import workloads
from napari_ism.imaging.kirchhoff import Kirchhoff
from timing import fastest, show

# With the roll-off above it, this makes 123 frequencies.
HIGHEST = 46.0


def fourier() -> None:
    cube = workloads.cube()
    gradient = ism.LayerModel([ism.Layer("H", 9000, 1800, 0.6)])
    depths = {"dz": workloads.STEP, "depth": workloads.STEPS * workloads.STEP}
    works = [
        lambda: scipy.fft.irfftn(scipy.fft.rfftn(cube.amplitudes)),
        partial(ism.migrate, cube, 2500, method="stolt"),
        partial(ism.migrate, cube, gradient, method="phase-shift", max_frequency=HIGHEST, **depths),
    ]
    floor, stolt, phase_shift = fastest(works, rounds=4)
    show("Stolt / an FFT and its inverse", stolt / floor, "<= 4", f"{stolt:.2f} s, {floor:.2f} s")
    show("phase shift / the same", phase_shift / floor, "<= 8", f"{phase_shift:.2f} s")


def kirchhoff() -> None:
    """50 shots of 200 traces onto 500 x 250 points, at full aperture.

    pylops is given its tables. Ours sums the same traces from their midpoints, and finds its own
    times, weights and anti-aliasing on the way.
    """
    from pylops.waveeqprocessing import Kirchhoff as Peer

    x, z, speed = 10.0 * np.arange(500), 10.0 * np.arange(250), 2500.0
    axis, levels = ism.Axis(0, 0.004, 750), ism.Axis(0, 2 * 10 / speed, 250)
    shots, receivers = np.linspace(0, x[-1], 50), np.linspace(0, x[-1], 200)
    tables = tuple(
        np.hypot(x[:, None, None] - each, z[:, None]).reshape(-1, len(each)) / speed
        for each in (shots, receivers)
    )
    stations = [np.vstack([each, 0 * each]) for each in (shots, receivers)]
    peer = Peer(
        z,
        x,
        axis.values,
        *stations,
        speed,
        np.ones(1),
        0,
        mode="byot",
        trav=tables,
        engine="numba",
        dtype="float32",
    )
    traces = np.random.default_rng(0).standard_normal((10_000, axis.count), np.float32)
    middles, targets = (
        np.column_stack([each, 0 * each]) for each in ((shots[:, None] + receivers).ravel() / 2, x)
    )
    slowness = np.full((1, levels.count), 4 / speed**2, np.float32)
    ours = Kirchhoff(middles, targets, (25.0,), axis, levels, slowness, 60, 1e9)
    theirs, own = fastest(
        [partial(peer.rmatvec, traces.ravel()), partial(ours.migrate, traces)], rounds=2
    )
    show("pylops / Kirchhoff", theirs / own, ">= 3", f"{theirs:.1f} s, {own:.2f} s")


def regrid() -> None:
    """Five lines by five into 81 x 81 x 200, with 20 % noise."""
    from pyseistr import dip3dc, soint3dc

    axis, grid = ism.Axis(0, 0.004, 200), ism.Grid((0, 0), (25, 25), 81, 81)
    nodes, mask = grid.nodes(), np.zeros((81, 81, 200), np.float32)
    truth = workloads.traces(nodes.reshape(-1, 2), axis).reshape(mask.shape)
    mask[::20] = mask[:, ::20] = 1
    data = mask * (truth + np.random.default_rng(0).normal(0, 0.2 * truth.std(), mask.shape))
    cuts = [cut for at in range(0, 81, 20) for cut in (np.s_[at], np.s_[:, at])]
    lines = [ism.Section(ism.Line(str(cut), nodes[cut]), axis, data[cut]) for cut in cuts]
    cubes = {}

    def peer() -> None:
        dips = dip3dc(data.T, mask=mask.T, verb=0)
        cubes["pyseistr"] = soint3dc(data.T, mask.T, *dips, niter=100, verb=0).T

    def ours() -> None:
        cubes["ours"] = ism.regrid_lines(lines, 25).amplitudes

    (theirs,), (own,) = fastest([peer], rounds=1), fastest([ours], rounds=4)
    show("pyseistr / regrid", theirs / own, ">= 10", f"{theirs:.1f} s, {own:.2f} s")
    for name, cube in cubes.items():
        correlation = np.corrcoef(cube[mask == 0], truth[mask == 0])[0, 1]
        print(f"correlation off the lines, {name}: {correlation:.4f}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", FutureWarning)
    with ism.job(threads=1):
        for benchmark in (fourier, kirchhoff, regrid):
            if benchmark.__name__ in sys.argv or len(sys.argv) == 1:
                benchmark()
