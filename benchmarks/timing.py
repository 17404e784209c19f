"""Time things in turns. The fastest round counts, because a shared machine only ever adds time."""

import time
from collections.abc import Callable

import numpy as np

Work = Callable[[], object]


def fastest(works: list[Work], rounds: int) -> list[float]:
    seconds = np.empty((rounds, len(works)))
    for turn, number in np.ndindex(seconds.shape):
        start = time.perf_counter()
        works[number]()
        seconds[turn, number] = time.perf_counter() - start
    return seconds.min(axis=0).tolist()


def show(name: str, ratio: float, bar: str, details: str) -> None:
    print(f"{name:<48}{ratio:6.2f}  {bar:<9}{details}", flush=True)
