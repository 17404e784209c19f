"""Map serial, GIL-free kernels over chunks of work on a thread pool."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from itertools import islice
from typing import TypeVar

from napari_ism.errors import CancelledError, InputError

Chunk = TypeVar("Chunk")
Result = TypeVar("Result")
Progress = Callable[[str, float], None]

_CANCEL_POLL_SECONDS = 0.05
# Enough queued work that one slow chunk idles no thread, yet few results wait in memory.
_CHUNKS_AHEAD_PER_THREAD = 3


@dataclass(frozen=True)
class _Settings:
    threads: int | None = None
    progress: Progress | None = None
    cancel: threading.Event | None = None


_settings = ContextVar("job settings", default=_Settings())  # noqa: B039 (it is immutable)


@contextmanager
def job(
    *,
    threads: int | None = None,
    progress: Progress | None = None,
    cancel: threading.Event | None = None,
) -> Iterator[None]:
    """Set how the enclosed calls run. What is not given is kept from an enclosing `job`.

    Parameters
    ----------
    threads
        Number of worker threads; by default, one a core. Results do not depend on it.
    progress
        Called with the name of the current stage and the fraction of it that is done.
    cancel
        Once this event is set, the running call raises `CancelledError`.
    """
    if threads is not None and threads < 1:
        raise InputError(f"The number of threads is {threads}; it must be 1 or more.")
    outer = _settings.get()
    token = _settings.set(
        _Settings(threads or outer.threads, progress or outer.progress, cancel or outer.cancel)
    )
    try:
        yield
    finally:
        _settings.reset(token)


@contextmanager
def part_of(stage: str, start: float, stop: float) -> Iterator[None]:
    """Report the progress of the enclosed work as a share of a longer stage."""
    outer = _settings.get()

    def progress(_: str, fraction: float) -> None:
        if outer.progress is not None:
            outer.progress(stage, start + fraction * (stop - start))

    token = _settings.set(replace(outer, progress=progress))
    try:
        yield
    finally:
        _settings.reset(token)


def report(stage: str, fraction: float) -> None:
    """Tell the listener how far a stage has come, and stop here if the job is cancelled."""
    _stop_if_cancelled()
    if (progress := _settings.get().progress) is not None:
        progress(stage, fraction)


def map_chunks(
    work: Callable[[Chunk], Result], chunks: Sequence[Chunk], stage: str
) -> Iterator[Result]:
    """Yield ``work(chunk)`` in order, so that sums do not depend on the number of threads."""
    report(stage, 0.0)
    threads = _settings.get().threads or _usable_cores()
    pool = ThreadPoolExecutor(threads, thread_name_prefix="ism")
    submitted = (pool.submit(work, chunk) for chunk in chunks)
    try:
        pending: deque[Future[Result]] = deque(
            islice(submitted, _CHUNKS_AHEAD_PER_THREAD * threads)
        )
        for done in range(1, len(chunks) + 1):
            while not wait([pending[0]], _CANCEL_POLL_SECONDS).done:
                _stop_if_cancelled()
            pending.extend(islice(submitted, 1))
            report(stage, done / len(chunks))
            yield pending.popleft().result()
    finally:
        # A chunk may be compiling for seconds, and a cancelled job must not wait for it.
        pool.shutdown(wait=False, cancel_futures=True)


def run_chunks(work: Callable[[Chunk], object], chunks: Sequence[Chunk], stage: str) -> None:
    """Run work that fills its own part of a shared array."""
    deque(map_chunks(work, chunks, stage), maxlen=0)


def spans(count: int, size: int) -> list[slice]:
    """Cut ``range(count)`` into slices of at most `size` items, and at least one."""
    size = max(size, 1)
    return [slice(start, min(start + size, count)) for start in range(0, count, size)]


def _stop_if_cancelled() -> None:
    cancel = _settings.get().cancel
    if cancel is not None and cancel.is_set():
        raise CancelledError


def _usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
