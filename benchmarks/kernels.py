"""Speed and memory of the kernels, as ratios to a floor that is timed in the same run.

Run ``python benchmarks/kernels.py [rays] [regrid] [pspi] [memory]``.
"""

import hashlib
import multiprocessing
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from unittest import mock

import numba
import numpy as np
import rocket_fft
from scipy.ndimage import map_coordinates

import napari_ism as ism
import workloads
from napari_ism.imaging.extrapolator import Extrapolator, Slab
from napari_ism.running.chunks import run_chunks
from timing import Work, fastest, peak_bytes, show


def rays() -> None:
    model = workloads.five_layers()
    trace = partial(ism.trace_rays, model, reflectors=["H5"])
    points = np.indices((500, 500)).reshape(2, -1) + 0.3
    floor = partial(map_coordinates, model.horizon("H1").values, points, order=3)
    bare, one, two = fastest([floor, _on(1, trace), _on(2, trace)], rounds=40)
    show("rays / one cubic map_coordinates", one / bare, "<= 8", f"{one:.3f} s")
    _show_threads("rays", one, two)


def regrid() -> None:
    work = partial(ism.regrid_lines, workloads.lines(), workloads.SPACING)
    _show_threads("regrid", *fastest([_on(1, work), _on(2, work)], rounds=6))


def pspi() -> None:
    work = partial(workloads.migrate, workloads.cube())
    count, shape = _count_transforms(work)
    floors = [partial(_transform, size, count // 10) for size in (shape, workloads.GRID.shape)]
    padded, bare, one, two = fastest([*floors, _on(1, work), _on(2, work)], rounds=2)
    details = f"{one:.1f} s, {count:,} FFTs of {shape[0]} x {shape[1]}"
    show("PSPI / its FFTs alone", one / (10 * padded), "<= 1.8", details)
    show("PSPI / as many FFTs without the rim", one / (10 * bare), "", "256 x 256")
    _show_threads("PSPI", one, two)


def memory() -> None:
    for name in ("regrid", "migration"):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
            peak = fresh.submit(_peak_bytes, name).result()
        cube = 4 * workloads.TRACES**2 * workloads.TIME.count
        show(f"{name}, peak memory / cube", peak / cube, "<= 4", "with its input and output")


def _peak_bytes(name: str) -> int:
    """Above a process that has loaded the kernels, and holds no data."""
    workloads.migrate(ism.regrid_lines(workloads.lines(ism.Axis(0, 0.004, 32)), 425), steps=2)
    if name == "regrid":
        return peak_bytes(lambda: ism.regrid_lines(workloads.lines(), workloads.SPACING))
    return peak_bytes(lambda: workloads.migrate(workloads.cube()))


def _count_transforms(work: Work) -> tuple[int, tuple[int, ...]]:
    """How many FFTs a migration makes, and of what shape."""
    counts, shapes = [], set()

    def count(_: object, fields: np.ndarray, __: object, slab: Slab, ___: object) -> None:
        assert len(slab.references) == workloads.REFERENCES
        counts.append(len(fields) * (1 + len(slab.references)))
        shapes.add(fields.shape[1:])

    with mock.patch.object(Extrapolator, "step", count):
        work()
    return sum(counts), shapes.pop()


@numba.njit
def _transform(shape: tuple[int, int], count: int) -> None:
    field, axes = np.zeros(shape, np.complex64), np.arange(2)
    for number in range(count):
        rocket_fft.c2c(field, field, axes, number % 2 == 0, 1.0, 1)


def _on(threads: int, work: Work) -> Work:
    return ism.job(threads=threads)(work)


def _show_threads(name: str, one: float, two: float) -> None:
    """With what the machine gives perfectly parallel work, which a busy host holds below 2."""
    ideal = partial(run_chunks, hashlib.sha512, [bytes(2_000_000)] * 100, "")
    alone, paired = fastest([_on(1, ideal), _on(2, ideal)], rounds=5)
    details = f"{one:.3g} s to {two:.3g} s; the machine gives {alone / paired:.2f}"
    show(f"{name}, two threads against one", one / two, ">= 1.7", details)


if __name__ == "__main__":
    for benchmark in (rays, regrid, pspi, memory):
        if benchmark.__name__ in sys.argv or len(sys.argv) == 1:
            benchmark()
