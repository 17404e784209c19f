"""The land line's kernels against their peers and floors.

Run ``python benchmarks/land.py [eikonal] [refraction] [pspi] [threads] [memory]``. The first two
need eikonalfm, pygimli and ``../shared``; see ``make benchmark-peers``.
"""

import logging
import sys
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
import scipy.fft

import napari_ism as ism
from napari_ism.earth.layout import Layout
from napari_ism.earth.profile import Profile
from napari_ism.imaging.prestack.frame import Frame
from napari_ism.imaging.prestack.shots import ShotMigrator
from napari_ism.numerics.eikonal import first_arrival
from napari_ism.workflows.sample import land_sample
from timing import fastest, show

KOENIGSEE = Path(__file__).parents[2] / "shared/real/land/picks/koenigsee.sgt"


def eikonal() -> None:
    _eikonal((1001, 301), ">= 1")
    _eikonal((151, 151, 151), ">= 3")


def _eikonal(shape: tuple[int, ...], bar: str) -> None:
    import eikonalfm

    node, steps = [*(size // 2 for size in shape[:-1]), 0], [10.0] * len(shape)
    offsets = 10.0 * (np.moveaxis(np.indices(shape), 0, -1) - node)
    speeds, distances = 1500 + 0.8 * offsets[..., -1], np.linalg.norm(offsets, axis=-1)
    exact = np.arccosh(1 + (0.8 * distances) ** 2 / (3000 * speeds)) / 0.8
    works = [
        lambda: eikonalfm.factored_fast_marching(speeds, node, steps, 2) * distances,
        lambda: first_arrival(1 / speeds, steps, 10.0 * np.array(node)).times,
    ]
    theirs, ours = (1000 * np.abs(work() - exact).max() for work in works)
    peer, own = fastest(works, rounds=2 if len(shape) == 3 else 10)
    show(f"eikonalfm / eikonal, {len(shape)}-D", peer / own, bar, f"{peer:.3f} s, {own:.3f} s")
    show("our largest error / theirs", ours / theirs, "<= 2", f"{ours:.3f} ms, {theirs:.3f} ms")


def refraction() -> None:
    """Pygimli stops where its misfit first falls below the errors given, which are our misfit."""
    from pygimli.physics import traveltime

    logging.disable(logging.WARNING)
    picks, data = ism.read(KOENIGSEE), traveltime.load(str(KOENIGSEE))
    data["err"], ours = 0.0005, partial(ism.refraction_tomography, picks, smoothing=0.25)
    rms = ours().rms
    manager = traveltime.TravelTimeManager(data)
    settings = {"secNodes": 2, "paraMaxCellSize": 15, "zWeight": 0.2, "vTop": 500, "vBottom": 5000}
    (peer,) = fastest([partial(manager.invert, verbose=False, **settings)], rounds=1)
    (own,) = fastest([ours], rounds=5)
    misfits = f"{1000 * manager.inv.absrms():.3f} ms, {1000 * rms:.3f} ms"
    show("pygimli / refraction", peer / own, ">= 15", f"{peer:.1f} s, {own:.2f} s; {misfits}")


def pspi() -> None:
    """One shot on 1024 columns, rim included, through 400 steps at 200 frequencies."""
    x, axis = 20.0 * np.arange(470), ism.Axis(0, 0.004, 700)
    ends = [np.column_stack([each, 0 * x, 0 * x]) for each in (0 * x + x.mean(), x)]
    profile = Profile.of(ism.Spread(np.ones(len(x)), np.arange(len(x)), *ends))
    columns = profile.columns(10)
    speeds = np.outer(2500 + 1000 * np.sin(columns / 900), np.ones(400))
    frame = Frame(
        Layout.under(profile, columns[1]), ism.Axis(0, 10, 400, "depth"), 10 / speeds[None]
    )
    traces = np.random.default_rng(0).normal(size=(len(x), axis.count)).astype(np.float32)
    for references in (5, 11):
        migrator = ShotMigrator.of(frame, axis, 55, 25, references)
        size, count = migrator.extrapolator.shape[1], len(migrator.band.frequencies)
        calls = 2 * count * int((1 + (migrator.references > 0).sum(axis=1)).sum())
        fields = np.ones((32, size), np.complex64)

        def transforms(fields: np.ndarray = fields, calls: int = calls) -> None:
            for _ in range(calls // len(fields)):
                scipy.fft.fft(fields)

        floor, own = fastest([transforms, partial(migrator.migrate, traces, np.arange(len(x)))], 3)
        details = f"{own:.2f} s; {size} columns, {count} frequencies, {calls:,} FFTs"
        show(f"shot PSPI, {references} references / its FFTs", own / floor, "<= 2", details)


def threads() -> None:
    records = ism.open_records(land_sample())
    for method in ("pspi", "kirchhoff"):

        def migrate(count: int, method: str = method) -> None:
            with ism.job(threads=count):
                ism.migrate_shots(records, 3000, method=method)

        one, two = fastest([partial(migrate, 1), partial(migrate, 2)], rounds=4)
        show(f"{method}, one thread / two", one / two, ">= 1.7", f"{one:.2f} s, {two:.2f} s")


def memory() -> None:
    """The sample, shot once and ten times over."""
    once, peaks = ism.open_records(land_sample()), []
    for times in (1, 1, 10):
        rows, given = np.tile(np.arange(len(once.spread)), times), once.spread
        shots = given.shot[rows] + 1000 * (np.arange(len(rows)) // len(given))
        spread = ism.Spread(shots, given.channel[rows], given.source[rows], given.receiver[rows])
        records = ism.Records(spread, once.axis, lambda own, rows=rows: once.load(rows[own]))
        tracemalloc.start()
        ism.migrate_shots(records, 3000, dz=20)
        peaks.append(tracemalloc.get_traced_memory()[1] / 1e6)
        tracemalloc.stop()
    show("peak memory, ten times the shots / once", peaks[2] / peaks[1], "", f"{peaks[2]:.0f} MB")


if __name__ == "__main__":
    with ism.job(threads=1):
        for benchmark in (eikonal, refraction, pspi, threads, memory):
            if benchmark.__name__ in sys.argv or len(sys.argv) == 1:
                benchmark()
