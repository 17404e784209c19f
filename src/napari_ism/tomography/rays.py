"""Pairs of rays from reflection points up to the ground, and their times in each cell."""

import math

import numpy as np
from scipy import sparse
from scipy.ndimage import gaussian_filter

from napari_ism.imaging.prestack.frame import Frame
from napari_ism.numerics.arrays import Floats, Integers
from napari_ism.numerics.compiled import kernel
from napari_ism.running.chunks import map_chunks, spans

ANGLES = np.radians([1, 7, 13, 19, 25, 31, 37, 43, 49, 55])
STRIDES = (2, 3)  # the columns and samples of a frame, for each cell of the update
_EVENTS_PER_CHUNK = 200


def shoot_pairs(frame: Frame, starts: Floats) -> tuple[Floats, sparse.csr_array]:
    """From rows of column, sample and dip in radians, at each of the `ANGLES` to the normal.

    Returns each pair's offset, NaN if a ray is lost, and how far its event rises with the logarithm
    of slowness at each node of the coarser mesh.
    """
    steps = float(frame.x[1]), frame.axis.step
    smooth = gaussian_filter(
        np.log(frame.slowness), (1.5, 1.5 * steps[0] / steps[1]), mode="nearest"
    )
    medium = np.stack([frame.slowness, *np.gradient(smooth, *steps)], axis=-1)
    tops = (frame.profile.ground(frame.x) - frame.axis.start) / steps[1]
    shape = math.ceil(len(frame.x) / STRIDES[0]) + 1, math.ceil(frame.axis.count / STRIDES[1]) + 1

    def shoot(part: slice) -> tuple[Floats, sparse.csr_array]:
        offsets, *rows = _pairs(medium, tops, steps, starts[part], ANGLES, STRIDES, shape)
        return offsets, sparse.csr_array(tuple(rows), shape=(offsets.size, math.prod(shape)))

    offsets, rows = zip(
        *map_chunks(shoot, spans(len(starts), _EVENTS_PER_CHUNK), "Tracing rays"), strict=True
    )
    return np.vstack(offsets), sparse.vstack(rows, "csr")


@kernel
def _pairs(
    medium: Floats,
    tops: Floats,
    steps: tuple[float, float],
    starts: Floats,
    angles: Floats,
    strides: tuple[int, int],
    shape: tuple[int, int],
) -> tuple[Floats, Floats, Integers, Integers]:
    length = min(steps[0], strides[1] * steps[1] / 2)
    most = int(3 * medium.shape[1] * steps[1] / length)
    offsets, slots = np.empty((len(starts), len(angles))), np.full(shape[0] * shape[1], -1)
    values = np.empty(offsets.size * min(8 * most, len(slots)))
    places, ends, count = np.empty(len(values), np.int32), np.zeros(offsets.size + 1, np.int32), 0
    for pair in range(offsets.size):
        event, fan = divmod(pair, len(angles))
        across, down, dip = starts[event]
        scale = 1 / (2 * medium[int(across), int(down), 0] * math.cos(angles[fan]) * math.cos(dip))
        offset = 0.0
        for side in (-1, 1):
            x, z, angle, landing = across, down, dip + side * angles[fan], np.nan
            for _ in range(most):
                sine, cosine = math.sin(angle), math.cos(angle)
                u, w = x + 0.5 * length * sine / steps[0], z - 0.5 * length * cosine / steps[1]
                if cosine < 0.1 or not 0 <= u <= len(medium) - 1:
                    break
                if w < max(tops[int(u + 0.5)], 0):
                    landing = x
                    break
                slowness, pull_across, pull_down = medium[int(u + 0.5), int(w + 0.5)]
                u, w = u / strides[0], w / strides[1]
                for corner in range(4):
                    a, b = int(u) + corner // 2, int(w) + corner % 2
                    place = a * shape[1] + b
                    if slots[place] < ends[pair]:
                        slots[place], places[count], values[count] = count, place, 0.0
                        count += 1
                    values[slots[place]] += (
                        scale * length * slowness * (1 - abs(u - a)) * (1 - abs(w - b))
                    )
                turn = length * (pull_across * cosine + pull_down * sine)
                x += length * (sine + 0.5 * turn * cosine) / steps[0]
                z -= length * (cosine - 0.5 * turn * sine) / steps[1]
                angle += turn
            offset += side * landing * steps[0]
        offsets[event, fan], ends[pair + 1] = offset, count
    return offsets, values[:count].copy(), places[:count].copy(), ends
