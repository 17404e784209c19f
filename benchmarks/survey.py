"""Tie and regrid a survey of the paper's size, and one of a quarter of its area."""

import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import napari_ism as ism
import workloads
from timing import peak_bytes, show

AXIS = ism.Axis(0, 0.004, 750)


def archive(count: int, side: float) -> list[ism.Section]:
    """Lines from 18 surveys, each with its own bearing, delay and gain, across a square."""
    random, lines = np.random.default_rng(0), []
    along = np.arange(-side, side, workloads.SPACING)[:, None]
    for number, offset in enumerate(random.permutation(np.linspace(-0.48, 0.48, count))):
        survey = number % 18
        east, north = np.sin(survey * np.pi / 18), np.cos(survey * np.pi / 18)
        xy = along * (east, north) + side * offset * np.array([north, -east])
        xy = xy[(np.abs(xy) <= side / 2).all(axis=1)]
        traces = workloads.traces(xy, ism.Axis(-0.001 * survey, AXIS.step, AXIS.count))
        traces += random.normal(0, 0.2 * traces.std(), traces.shape).astype(np.float32)
        lines.append(ism.Section(ism.Line(f"S{survey}-{number}", xy), AXIS, (1 + survey) * traces))
    return lines


def run(count: int, side: float) -> tuple[float, float, float, float, float]:
    """The seconds to tie and to regrid, the peak and the cube's bytes, and its correlation."""
    ism.regrid_lines(ism.tie_lines(archive(6, 1000)).sections, 200)
    found = {}

    def work() -> None:
        lines, found["start"] = archive(count, side), time.perf_counter()
        lines, found["tied"] = (
            ism.tie_lines(lines, "S0-*", max_delay=0.05).sections,
            time.perf_counter(),
        )
        found["cube"], found["end"] = (
            ism.regrid_survey(lines, workloads.SPACING).cube,
            time.perf_counter(),
        )

    peak, cube = peak_bytes(work), found["cube"]
    some = cube.amplitudes[::9, ::9].reshape(-1, AXIS.count)
    truth, live = (
        workloads.traces(cube.grid.nodes()[::9, ::9].reshape(-1, 2), AXIS),
        some.any(axis=1),
    )
    correlation = np.corrcoef(some[live].ravel(), truth[live].ravel())[0, 1]
    return (
        found["tied"] - found["start"],
        found["end"] - found["tied"],
        peak,
        cube.amplitudes.nbytes,
        correlation,
    )


if __name__ == "__main__":
    results = []
    for size in ((58, 8000), (115, 16_000)):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
            results.append(fresh.submit(run, *size).result())
    (_, small_time, _, small_size, _), (tying, seconds, peak, size, correlation) = results
    details = f"{size / 1e9:.2f} GB; tied in {tying:.0f} s, regridded in {seconds:.0f} s"
    show("115 lines, peak memory / cube", peak / size, "<= 3", details)
    show(
        "its time for each sample / a quarter's",
        seconds / size * small_size / small_time,
        "about 1",
        "",
    )
    show("its correlation with the true cube", correlation, "", "")
