"""Jobs whose arrays stay on disk: the same results, resumed where they stopped."""

import gc
import json
import shutil
import signal
import subprocess
import sys
import threading
from types import SimpleNamespace

import numpy as np
import pytest

import napari_ism as ism
import strata
from commands import run
from large import JOBS, assert_same, cube, in_memory, model, there_and_back
from napari_ism.notes import hearing
from napari_ism.running.journal import Journal
from napari_ism.running.memory import parse_size
from napari_ism.running.stored import StoredArray


@pytest.mark.parametrize("name", JOBS)
def test_a_job_on_disk_equals_the_one_in_memory_and_leaves_nothing(name, tmp_path):
    with ism.job(memory="2MB", scratch=tmp_path):
        found = JOBS[name]()
    assert isinstance(found[-1], StoredArray)
    assert_same(found, in_memory(name))
    del found
    gc.collect()
    assert not list(tmp_path.iterdir())


class KilledError(BaseException):
    pass


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    [
        "stolt",
        "pspi from hills",
        "kirchhoff",
        "surfaces",
        "loops",
        "shots on a line",
        "offsets on an area",
    ],
)
def test_a_job_that_dies_within_any_step_goes_on_from_there(name, tmp_path, monkeypatch):
    """It dies after a step has changed its arrays, and before that is recorded."""
    commit, counts, heard = Journal.commit, SimpleNamespace(steps=0, fatal=()), []

    def commit_or_die(journal):
        counts.steps += 1
        if counts.steps in counts.fatal:
            raise KilledError
        commit(journal)

    def attempt():
        with ism.job(memory="2MB", scratch=tmp_path, threads=1), hearing(heard.append):
            return [np.asarray(each) for each in JOBS[name]()]

    monkeypatch.setattr(Journal, "commit", commit_or_die)
    attempt()
    gc.collect()
    total, counts.steps = counts.steps, 0
    for share in (0.3, 0.85):
        counts.steps, counts.fatal = 0, [max(int(share * total), 2)]
        with pytest.raises(KilledError):
            attempt()
        counts.steps, counts.fatal = 0, ()
        heard.clear()
        assert_same(attempt(), in_memory(name))
        assert any(text.startswith("Resuming") for text in heard)
        assert counts.steps < total


def stopped(tmp_path, velocity):
    cancel = threading.Event()

    def progress(stage, done):
        if stage == "Migrating" and done > 0.5:
            cancel.set()

    with (
        ism.job(scratch=tmp_path, cancel=cancel, progress=progress),
        pytest.raises(ism.CancelledError),
    ):
        ism.migrate(cube(), velocity, method="pspi", dz=10, max_frequency=40)


@pytest.mark.parametrize("change", [None, "velocity", "crash", "version"])
def test_only_the_same_job_on_a_sound_disk_is_resumed(change, tmp_path):
    stopped(tmp_path, 2000 if change == "velocity" else model())
    (manifest,), heard = tmp_path.glob("*/job.json"), []
    edits = {"crash": {"boot": 1.0}, "version": {"format_version": 2}}.get(change, {})
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | edits))
    with ism.job(scratch=tmp_path), hearing(heard.append):
        assert_same(there_and_back("pspi", model(), dz=10), in_memory("pspi"))
    assert any(text.startswith("Resuming") for text in heard) == (change is None)


def test_the_same_job_twice_gives_two_results(tmp_path):
    with ism.job(scratch=tmp_path):
        first, second = JOBS["stretch"](), JOBS["stretch"]()
    first[0][:] = 0
    del first
    gc.collect()
    assert_same(second, in_memory("stretch"))


@pytest.mark.parametrize("suffix", [".sgy", ".zarr"])
def test_the_command_works_from_file_to_file_and_says_the_size_first(suffix, tmp_path):
    ism.write(cube(), given := tmp_path / f"in{suffix}")
    output = tmp_path / f"out{suffix}"
    result = run(
        "migrate",
        given,
        "--velocity",
        2000,
        "--method",
        "stolt",
        "--max-frequency",
        40,
        "--memory",
        "2MB",
        "-o",
        output,
    )
    assert result.stderr.startswith("A result of 1,008 traces of 120 samples will take 484 kB.")
    assert_same([ism.read(output).amplitudes], in_memory("stolt")[:1])
    assert sorted(tmp_path.iterdir()) == [given, output]


@pytest.mark.slow
def test_a_killed_command_resumes(tmp_path):
    ism.write(cube(), tmp_path / "in.sgy")
    words = ["migrate", tmp_path / "in.sgy", "--velocity", 2000, "--method", "pspi", "--dz", 5]
    script = """
import os, signal
from napari_ism.cli.main import main
from napari_ism.running.journal import Journal
commit = Journal.commit
Journal.commit = lambda it: commit(it) if it.finished < 6 else os.kill(os.getpid(), signal.SIGKILL)
main()"""
    small = [*map(str, words), "--memory", "2MB", "-o", tmp_path / "out.sgy"]
    assert subprocess.run([sys.executable, "-c", script, *small]).returncode == -signal.SIGKILL
    assert not (tmp_path / "out.sgy").exists()
    assert "Resuming after 6 finished chunks" in run(*small).stderr
    run(*words, "-o", tmp_path / "whole.sgy")
    assert_same(*([ism.read(tmp_path / name).amplitudes] for name in ("out.sgy", "whole.sgy")))
    assert not (tmp_path / ".ism-scratch").exists()


@pytest.mark.parametrize(("free", "flags"), [(1e5, ()), (1e6, ("--memory", "2MB"))])
def test_a_disk_that_is_too_small_is_refused_at_the_start(free, flags, tmp_path, monkeypatch):
    ism.write(cube(), given := tmp_path / "in.sgy")
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=free))
    said = run("migrate", given, "--velocity", 2000, *flags, "-o", tmp_path / "out.sgy", status=1)
    assert f"of disk, and {tmp_path}" in said.stderr
    assert [path for path in tmp_path.rglob("*") if path.is_file()] == [given]


def test_sizes_are_read_as_people_write_them():
    sizes = {"300MB": 3e8, " 1.5 GiB": 1.5 * 2**30, "8g": 8e9, 2_000_000: 2e6}
    assert {text: parse_size(text) for text in sizes} == sizes
    for text in ("300", "much", "-1GB", "", "1e400GB"):
        with pytest.raises(ism.InputError, match="such as 300MB"):
            parse_size(text)


@pytest.mark.slow
@pytest.mark.parametrize("gathers", ["offset", "angle"])
@pytest.mark.long
def test_tomography_finds_the_same_model(gathers, tmp_path):
    ism.write(strata.records([(np.inf, 2000)], {200: 1, 400: -1}), tmp_path / "shots.zarr")
    settings = ism.TomographySettings(gathers=gathers, updates=1, spacing=25, dz=10, depth=500)
    found = []
    for name, how in {"memory": {}, "disk": {"memory": "4MB", "scratch": tmp_path}}.items():
        tomography = ism.Tomography(tmp_path / "shots.zarr", tmp_path / name)
        with ism.job(**how):
            tomography.run(2100, settings=settings)
        found.append([tomography.field(each).amplitudes for each in ("velocity", "image")])
    assert found[0][0][48, 30] == pytest.approx(2000, rel=0.02)
    assert_same(*found)
