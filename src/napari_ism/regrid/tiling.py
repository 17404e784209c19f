"""Regrid along geologic time, in overlapping squares, so that work grows with the area."""

from collections.abc import Iterator
from itertools import product

import numpy as np
from scipy.spatial import KDTree

from napari_ism.numerics.arrays import Floats, Integers, Samples
from napari_ism.regrid.survey import Survey
from napari_ism.regrid.tile import Tile
from napari_ism.running.chunks import map_chunks, part_of, spans

# In tile widths: the overlap of two tiles; and a tile's least reach, and least length of line.
_OVERLAP, _REACH, _LINE_LENGTH = 0.5, 1.35, 10.0
_LEAST_TRACES_ACROSS = 12
_TILES_AT_ONCE, _SAMPLES_PER_CHUNK = 16, 500_000

Part = tuple[Integers, Samples, Samples]


def along_surfaces(
    survey: Survey, surfaces: Samples, nodes: Floats, width: float
) -> Iterator[Part]:
    """The numbers of some nodes, and a share of their traces and confidence, until all add up.

    `width` is the usual distance between the lines.
    """
    width = max(width, _LEAST_TRACES_ACROSS * float(np.median(survey.lengths)))
    half, count = (1 + _OVERLAP) * width / 2, survey.amplitudes.shape[1]
    all_traces, all_nodes = KDTree(survey.xy), KDTree(nodes)
    fewest = min(round(_LINE_LENGTH * width / survey.lengths.mean()), len(survey.xy))

    def fit(centre: Floats) -> Tile:
        reach = max(_REACH * width, all_traces.query(centre, [fewest])[0][0])
        traces = np.array(all_traces.query_ball_point(centre, reach, return_sorted=True))
        return Tile(survey, surfaces, traces, centre, width, half)

    def predict(chunk: tuple[Tile, Floats, Integers]) -> Part:
        tile, centre, chosen = chunk
        inward = (half - np.abs(nodes[chosen] - centre)) / (_OVERLAP * width)
        # The outermost tiles have no neighbour to hand over to.
        inward[
            (centre == last) & (nodes[chosen] > centre)
            | (centre == first) & (nodes[chosen] < centre)
        ] = 1
        shares = (np.sin(np.pi / 2 * inward.clip(0, 1)) ** 2).prod(axis=1, keepdims=True)
        traces, confidence = tile.predict(nodes[chosen])
        return (
            chosen,
            traces * (shares * survey.peak).astype(np.float32),
            confidence * shares.astype(np.float32),
        )

    centres = _centres(nodes, width)
    first, last = centres[0], centres[-1]
    centres = centres[all_nodes.query_ball_point(centres, half, np.inf, return_length=True) > 0]
    for batch in spans(len(centres), _TILES_AT_ONCE):
        start, middle, stop = np.linspace(batch.start, batch.stop, 3) / len(centres)
        with part_of("Interpolating", start, middle):
            tiles = list(map_chunks(fit, list(centres[batch]), ""))
        members = all_nodes.query_ball_point(centres[batch], half, np.inf, return_sorted=True)
        chunks = [
            (tile, centre, np.array(own[part]))
            for tile, centre, own in zip(tiles, centres[batch], members, strict=True)
            for part in spans(len(own), _SAMPLES_PER_CHUNK // count)
        ]
        with part_of("Interpolating", middle, stop):
            yield from map_chunks(predict, chunks, "")


def _centres(nodes: Floats, width: float) -> Floats:
    middle, counts = (
        (nodes.min(axis=0) + nodes.max(axis=0)) / 2,
        np.ceil(np.ptp(nodes, axis=0) / width - _OVERLAP / 2).clip(1),
    )
    return middle + width * np.array(list(product(*(np.arange(n) - (n - 1) / 2 for n in counts))))
