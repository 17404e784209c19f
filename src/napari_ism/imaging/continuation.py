"""Image zero-offset traces by continuing them down as the field of exploding reflectors."""

from functools import reduce
from operator import iadd
from typing import NamedTuple

import numpy as np

from napari_ism.earth.seismic import Axis
from napari_ism.earth.velocity import VelocityField
from napari_ism.imaging.band import Band
from napari_ism.imaging.extrapolator import Extrapolator, Slab
from napari_ism.numerics.arrays import Floats, Integers, Samples, Spectra
from napari_ism.running.chunks import map_chunks, part_of, run_chunks, spans

# Steps are prepared a block at a time, and all frequencies then go through that block. So each
# slab is made once, and no thread needs an image of its own.
_STEPS_PER_BLOCK = 8
_POINTS_PER_CHUNK = 250_000
_SAMPLES_PER_TRANSFORM = 500_000


class _Level(NamedTuple):
    """The step down to one depth, and the traces whose ground it passes."""

    slab: Slab | None
    rows: Integers
    columns: Integers
    delays: Floats  # from their ground down to this depth


def continue_down(
    traces: Samples, band: Band, velocity: VelocityField, depths: Axis, extrapolator: Extrapolator
) -> Samples:
    """The image of (rows, columns, samples). Each trace joins the wavefield at its own ground."""
    fields = np.zeros((len(band.frequencies), *extrapolator.shape), np.complex64)
    inner = fields[:, *extrapolator.inside]
    first_level = np.ceil((velocity.ground - depths.start) / depths.step - 1e-9).astype(int)
    # Under a flat ground all traces start together, and need no array of their own to wait in.
    is_flat = np.ptp(velocity.ground) == 0 and depths.start == velocity.ground.flat[0]
    recorded = inner if is_flat else np.empty_like(inner)
    _transform(traces, band, recorded)
    image = np.zeros((*traces.shape[:2], depths.count), np.float32)

    def prepare(number: int) -> _Level:
        depth = depths.start + number * depths.step
        rows, columns = np.nonzero((first_level == number) & ~is_flat)
        delays = 2 * velocity[rows, columns].vertical_time(velocity.ground[rows, columns], depth)
        if number == 0:
            return _Level(None, rows, columns, delays)
        delay = 2 * velocity.vertical_time(depth - depths.step, depth)
        return _Level(extrapolator.slab(delay, first_level < number), rows, columns, delays)

    def descend(chunk: tuple[slice, list[_Level]]) -> Samples:
        chosen, levels = chunk
        frequencies, workspace = band.frequencies[chosen], extrapolator.workspace()
        partial = np.empty((len(levels), *image.shape[:2]), np.float32)
        for (slab, rows, columns, delays), plane in zip(levels, partial, strict=True):
            if slab is not None:
                extrapolator.step(fields[chosen], frequencies, slab, workspace)
            if len(delays):
                shifts = np.exp(np.multiply.outer(1j * frequencies - band.damping, delays))
                inner[chosen, rows, columns] = recorded[chosen, rows, columns] * shifts
            inner[chosen].real.sum(axis=0, out=plane)
        return partial

    bands = spans(len(fields), min(_POINTS_PER_CHUNK // fields[0].size, len(fields) // 8))
    for block in spans(depths.count, _STEPS_PER_BLOCK):
        start, stop = block.start / depths.count, block.stop / depths.count
        with part_of("Migrating", start, start):
            levels = list(map_chunks(prepare, range(block.start, block.stop), ""))
        with part_of("Migrating", start, stop):
            total = reduce(iadd, map_chunks(descend, [(chosen, levels) for chosen in bands], ""))
        in_rock = first_level[..., None] <= np.arange(block.start, block.stop)
        image[..., block] = np.moveaxis(total, 0, -1) * in_rock
    return image


def _transform(traces: Samples, band: Band, spectra: Spectra) -> None:
    def transform(rows: slice) -> None:
        spectra[:, rows] = band.spectra(traces[rows])

    chunks = spans(len(traces), _SAMPLES_PER_TRANSFORM // traces[0].size)
    run_chunks(transform, chunks, "Transforming to frequency")
