"""Commands on a cube of four times their budget, on one worker and two, and on ten times the data.

Each runs in a process of its own, which has first done the same job on a tiny survey.
"""

import contextlib
import io
import multiprocessing
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

import napari_ism as ism
from napari_ism.cli.main import app
from napari_ism.imaging.extrapolator import Extrapolator
from napari_ism.running.chunks import portable
from napari_ism.running.workspace import add, map_steps, workspace, zeros
from timing import fastest, peak_bytes, show
from tomography import line, swath
from workloads import TIME, traces

BUDGET = 100_000_000
SPACING, LINE_SPACING = 12.5, 800.0
SIDE = 7 * LINE_SPACING  # 449 x 449 traces of 512 samples: 413 MB


def write_survey(folder: Path, side: float, length: float | None = None) -> Path:
    """Lines with a trace every 25 m, and a model that varies sideways."""
    (folder / "lines").mkdir(parents=True)
    sizes = length or side, side
    for way in (0, 1):
        along = np.arange(0, sizes[way] + 1, 25.0)
        for at in np.arange(0, sizes[1 - way] + 1, min(LINE_SPACING, side)):
            xy = np.column_stack([along, 0 * along + at][:: 1 - 2 * way])
            section = ism.Section(ism.Line(f"{way}-{at:.0f}", xy), TIME, traces(xy, TIME))
            ism.write(section, folder / f"lines/{section.name}.sgy")
    grid = ism.Grid.covering([(0, 0), sizes], 100)
    speeds = ism.Map(grid, 2300 + 150 * np.sin(grid.nodes().sum(axis=-1) / 1500))
    ism.write(ism.LayerModel([ism.Layer("H", 4000, speeds)]), folder / "model.toml")
    return folder


def words_of(job: str, folder: Path) -> list[object]:
    if job == "regrid":
        return ["regrid", folder / "lines", "--spacing", SPACING, "-o", folder / "cube.sgy"]
    if job == "psdm":
        return [
            "psdm",
            folder / "shots.sgy",
            "--velocity",
            folder / "model.toml",
            "--dz",
            5,
            "--depth",
            2400,
            "-o",
            folder / "image.sgy",
        ]
    speeds = folder / "model.toml" if job == "pspi" else 2300
    more = {"pspi": ("--dz", 15, "--depth", 700), "kirchhoff": ("--aperture", 150)}.get(job, ())
    return [
        "migrate",
        folder / "cube.sgy",
        "--velocity",
        speeds,
        "--method",
        job,
        *more,
        "-o",
        folder / "image.sgy",
    ]


def command(words: list[object]) -> None:
    with (
        contextlib.redirect_stdout(io.StringIO()),
        contextlib.redirect_stderr(said := io.StringIO()),
    ):
        status = app([str(word) for word in words], standalone_mode=False)
    if status:
        raise RuntimeError(said.getvalue())


def _measured(job: str, folder: Path, flags: tuple[object, ...]) -> tuple[float, int]:
    command(
        [*words_of("pspi" if job == "psdm" else job, folder.parent / "tiny"), "--memory", "10MB"]
    )
    start = time.perf_counter()
    peak = peak_bytes(lambda: command([*words_of(job, folder), *flags]))
    return time.perf_counter() - start, peak


def measured(job: str, folder: Path, *flags: object) -> tuple[float, int]:
    """Seconds, and the peak bytes above the idle process."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
        return fresh.submit(_measured, job, folder, flags).result()


def memory(folder: Path, jobs: list[str]) -> None:
    for job in jobs:
        (whole, most), (bounded, peak) = (
            measured(job, folder),
            measured(job, folder, "--memory", BUDGET),
        )
        show(
            f"{job}: peak memory / budget",
            peak / BUDGET,
            "<= 1.25",
            f"in memory {most / BUDGET:.1f}",
        )
        show(f"{job}: time on disk / in memory", bounded / whole, "<= 1.5", f"{bounded:.1f} s")


def workers(folder: Path) -> None:
    """Whole commands, with the start of their clusters, beside what two threads gain."""
    records = line(200)
    ism.write(
        ism.Gathers(records.spread, records.axis, records.load(np.arange(len(records.spread)))),
        folder / "shots.sgy",
    )
    for job, more in (("psdm", ()), ("pspi", ("--depth", 1500))):
        one, two, alone, both = (
            measured(job, folder, *more, flag, n)[0]
            for flag in ("--workers", "--threads")
            for n in (1, 2)
        )
        show(
            f"{job}: two workers / one",
            one / two,
            ">= 1.6",
            f"{two:.0f} s; two threads / one {alone / both:.2f}, {both:.0f} s",
        )


def growth(parent: Path) -> None:
    folders = [
        write_survey(parent / str(n), 3 * LINE_SPACING, 3 * n * LINE_SPACING) for n in (1, 10)
    ]
    for job in ("regrid", "pspi"):
        small, large = (measured(job, folder, "--memory", BUDGET)[0] for folder in folders)
        show(f"{job}: time for ten times the data", large / small, "<= 12", f"{large:.0f} s")


def chunks(folder: Path) -> None:
    """What the estimates of `docs/large.md` rest on."""
    stepper = Extrapolator.on_mesh(
        (1000, 1000), (25, 25), step=10, wavelength=100, damping=1, most_references=3
    )
    slab = stepper.slab(20 / np.linspace(2000, 3500, 10**6).reshape(1000, -1))
    fields = np.ones((4, *stepper.shape), np.complex64)
    (seconds,) = fastest(
        [lambda: stepper.step(fields, np.full(4, 100.0), slab, stepper.workspace())], 3
    )
    show("pspi: ns a point, frequency and step", 1e9 * seconds / fields.size, "", "3 references")
    records = swath()
    with ism.job(threads=1):
        start = time.perf_counter()
        image = ism.migrate_shots(
            records, 2000, method="kirchhoff", spacing=50, dz=10, depth=1000
        ).image
        seconds = time.perf_counter() - start
    middles = KDTree(records.spread.midpoints)
    pairs = middles.count_neighbors(KDTree(image.grid.nodes().reshape(-1, 2)), 1000)
    show(
        "prestack kirchhoff: ns a trace and point",
        1e9 * seconds / pairs / image.axis.count,
        "",
        "in its aperture",
    )
    piece = np.ones((10_000, 1000), np.float32)
    with (
        ism.job(workers=1, scratch=folder),
        workspace("A sum", 0, 0, "", tuple),
        portable(np.ones) as made,
    ):
        total, start = zeros(piece.shape), time.perf_counter()
        for _, part in map_steps(lambda _: made(piece.shape, np.float32), range(40), ""):
            add(total, (slice(None),), part)
        show(
            "MB a second, from a worker into a sum on disk",
            40e-6 * piece.nbytes / (time.perf_counter() - start),
            "",
            "",
        )


if __name__ == "__main__":
    jobs = ["regrid", "stolt", "phase-shift", "pspi", "kirchhoff"]
    chosen = sys.argv[1:] or [*jobs, "workers", "growth", "chunks"]
    with tempfile.TemporaryDirectory(dir=Path(__file__).parent) as name:
        tiny, survey = (
            write_survey(Path(name) / "tiny", 400),
            write_survey(Path(name) / "survey", SIDE),
        )
        for each in (tiny, survey):
            command(words_of("regrid", each))
        memory(survey, [job for job in jobs if job in chosen])
        if "workers" in chosen:
            workers(survey)
        if "chunks" in chosen:
            chunks(Path(name))
        if "growth" in chosen:
            growth(Path(name))
