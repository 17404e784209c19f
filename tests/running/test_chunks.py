import threading

import pytest

import napari_ism as ism
from napari_ism.running.chunks import map_chunks, part_of, run_chunks


def test_results_come_in_order_and_progress_is_a_share_of_the_outer_stage():
    seen = []
    with ism.job(threads=3, progress=lambda *step: seen.append(step)), part_of("all", 0.5, 1):
        assert list(map_chunks(lambda n: n * n, range(4), "inner")) == [0, 1, 4, 9]
    assert seen == [("all", done) for done in (0.5, 0.625, 0.75, 0.875, 1)]


def test_cancel_does_not_wait_for_a_running_chunk():
    cancel, release, finished = threading.Event(), threading.Event(), []

    def work(chunk):
        cancel.set()
        release.wait(30)
        finished.append(chunk)

    with ism.job(cancel=cancel), pytest.raises(ism.CancelledError):
        run_chunks(work, range(100), "")
    assert finished == []
    release.set()


def test_an_error_in_a_chunk_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        run_chunks(lambda n: 1 / n, [2, 1, 0], "")
