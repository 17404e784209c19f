"""Jobs on real worker processes, all on this machine's loopback."""

import socket
import threading

import numpy as np
import psutil
import pytest
from distributed import LocalCluster

import napari_ism as ism
from commands import run
from large import JOBS, assert_same, cube, in_memory
from napari_ism.running.chunks import map_chunks, portable

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def cluster():
    with LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as running:
        yield running


def tasks_run(cluster):
    return cluster.scheduler.n_tasks


@pytest.mark.parametrize("name", [name for name in JOBS if name != "stretch"])
def test_a_job_on_a_cluster_equals_the_threaded_one(name, cluster):
    expected, before, seen = in_memory(name), tasks_run(cluster), []
    with ism.job(scheduler=cluster.scheduler_address, progress=lambda _, done: seen.append(done)):
        assert_same(JOBS[name](), expected)
    assert tasks_run(cluster) > before
    assert max(seen) == pytest.approx(1)
    assert not any(name.startswith("ism-") for name in cluster.scheduler.worker_plugins)


@pytest.mark.parametrize("name", ["pspi", "offsets on an area"])
def test_a_worker_may_be_killed_in_the_middle(name, cluster, tmp_path):
    killed = []

    def progress(stage, done):
        if stage.startswith("Migrating") and done > 0.3 and not killed:
            killed.append(psutil.Process(cluster.workers[0].pid))
            killed[0].kill()

    cluster.wait_for_workers(2)
    with ism.job(
        scheduler=cluster.scheduler_address, progress=progress, memory="2MB", scratch=tmp_path
    ):
        assert_same(JOBS[name](), in_memory(name))
    assert not killed[0].is_running()


def test_cancel_stops_the_job_and_leaves_the_cluster_usable(cluster):
    cancel = threading.Event()

    def progress(stage, done):
        if stage == "Migrating" and done > 0:
            cancel.set()

    with ism.job(scheduler=cluster.scheduler_address):
        with ism.job(cancel=cancel, progress=progress), pytest.raises(ism.CancelledError):
            JOBS["pspi"]()
        assert_same(JOBS["stolt"](), in_memory("stolt"))


def test_an_error_on_a_worker_reaches_the_caller_as_it_is(cluster):
    with (
        ism.job(scheduler=cluster.scheduler_address),
        portable(lambda n: 1 / n) as work,
        pytest.raises(ZeroDivisionError),
    ):
        list(map_chunks(work, [1, 0], ""))


def test_a_scheduler_that_goes_away_is_named():
    with (
        LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address="127.0.0.1:0") as own,
        pytest.raises(ism.InputError, match="was lost"),
        ism.job(
            scheduler=own.scheduler_address,
            progress=lambda stage, done: stage == "Migrating" and done > 0.2 and own.close(),
        ),
    ):
        JOBS["pspi"]()


def test_own_workers_listen_on_loopback_alone_and_stop_afterward():
    ours = psutil.Process()
    before = set(ours.children(recursive=True))
    with ism.job(workers=2):
        workers = {
            each for each in set(ours.children(recursive=True)) - before if each.net_connections()
        }
        sockets = [each for process in (ours, *workers) for each in process.net_connections()]
    assert len(workers) == 2
    assert {each.laddr.ip for each in sockets if each.status == "LISTEN"} == {"127.0.0.1"}
    assert not psutil.wait_procs(workers, 10)[1]


def test_bad_clusters_are_refused(tmp_path):
    ism.write(cube(), tmp_path / "in.sgy")
    with socket.socket() as closed:  # ours, and not listening
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        for flags, message in {
            ("--scheduler", address): f"No Dask scheduler answers at '{address}'",
            ("--scheduler", "nonsense://"): "tcp://HOST:PORT",
            ("--scheduler", address, "--workers", 2): "not both",
            ("--workers", 0): "1 or more",
        }.items():
            words = "migrate", tmp_path / "in.sgy", "--velocity", 2000, "-o", tmp_path / "out.sgy"
            assert message in run(*words, *flags, status=1).stderr


def test_the_dome_migrates_alike_in_little_memory_and_on_two_workers(dome, tmp_path):
    words = (
        "migrate",
        dome / "truth/zero_offset_3d.sgy",
        "--velocity",
        dome / "truth/model.toml",
        "--dz",
        10,
        "--depth",
        600,
    )
    images = []
    for flags in ((), ("--memory", "300MB"), ("--workers", 2)):
        run(*words, *flags, "-o", tmp_path / "image.sgy")
        images.append(ism.read(tmp_path / "image.sgy").amplitudes)
        print(np.abs(images[-1] - images[0]).max() / np.abs(images[0]).max())
    assert_same(images[1:], images[:1] * 2)
