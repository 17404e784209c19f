"""Time things in turns. The fastest round counts, because a shared machine only ever adds time."""

import threading
import time
from collections.abc import Callable

import numpy as np
import psutil

Work = Callable[[], object]


def fastest(works: list[Work], rounds: int) -> list[float]:
    seconds = np.empty((rounds, len(works)))
    for turn, number in np.ndindex(seconds.shape):
        start = time.perf_counter()
        works[number]()
        seconds[turn, number] = time.perf_counter() - start
    return seconds.min(axis=0).tolist()


def peak_bytes(work: Work) -> int:
    """The most resident memory that some work adds to the process."""
    process, done = psutil.Process(), threading.Event()
    sizes = [process.memory_info().rss]

    def watch() -> None:
        while not done.wait(0.002):
            sizes.append(process.memory_info().rss)

    threading.Thread(target=watch, daemon=True).start()
    work()
    done.set()
    return max(sizes) - sizes[0]


def show(name: str, ratio: float, bar: str, details: str) -> None:
    print(f"{name:<48}{ratio:6.2f}  {bar:<9}{details}", flush=True)
