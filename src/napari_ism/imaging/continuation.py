"""Image zero-offset traces by continuing them down as the field of exploding reflectors."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial, reduce
from operator import iadd
from typing import Any, NamedTuple

import numpy as np

from napari_ism.earth.seismic import Axis
from napari_ism.earth.velocity import VelocityField
from napari_ism.imaging.band import Band
from napari_ism.imaging.extrapolator import Extrapolator, Slab
from napari_ism.numerics.arrays import Floats, Integers, Mask, Samples, Spectra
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


@dataclass(frozen=True)
class Continuation:
    """Each trace joins the wavefield at its own ground."""

    band: Band
    velocity: VelocityField
    depths: Axis
    extrapolator: Extrapolator

    def migrate(self, traces: Samples) -> Samples:
        """The image of (rows, columns, samples)."""
        fields, inner, recorded = self._fields()

        def transform(rows: slice) -> None:
            recorded[:, rows] = self.band.spectra(traces[rows])

        def descend(levels: list[_Level], chosen: slice) -> Samples:
            frequencies, workspace = self.band.frequencies[chosen], self.extrapolator.workspace()
            planes = np.empty((len(levels), *traces.shape[:2]), np.float32)
            for (slab, rows, columns, delays), plane in zip(levels, planes, strict=True):
                if slab is not None:
                    self.extrapolator.step(fields[chosen], frequencies, slab, workspace)
                if len(delays):
                    inner[chosen, rows, columns] = recorded[chosen, rows, columns] * self._shifts(
                        chosen, delays
                    )
                inner[chosen].real.sum(axis=0, out=plane)
            return planes

        run_chunks(transform, self._row_chunks(), "Transforming to frequency")
        image = np.zeros((*traces.shape[:2], self.depths.count), np.float32)
        blocks = spans(self.depths.count, _STEPS_PER_BLOCK)
        for done, block in enumerate(blocks):
            total = self._through(block, descend, done / len(blocks), (done + 1) / len(blocks))
            image[..., block] = np.moveaxis(total, 0, -1) * self._in_rock(block)
        return image

    def demigrate(self, image: Samples) -> Samples:
        """The adjoint."""
        fields, inner, recorded = self._fields()

        def ascend(planes: Samples, levels: list[_Level], chosen: slice) -> float:
            frequencies, workspace = self.band.frequencies[chosen], self.extrapolator.workspace()
            for (slab, rows, columns, delays), plane in zip(
                levels[::-1], planes[::-1], strict=True
            ):
                inner[chosen] += plane
                if len(delays):
                    recorded[chosen, rows, columns] = inner[chosen, rows, columns] * self._shifts(
                        chosen, delays
                    )
                    inner[chosen, rows, columns] = 0
                if slab is not None:
                    self.extrapolator.step_back(fields[chosen], frequencies, slab, workspace)
            return 0.0

        def transform(rows: slice) -> None:
            traces[rows] = self.band.traces(recorded[:, rows])

        blocks = spans(self.depths.count, _STEPS_PER_BLOCK)
        for done, block in enumerate(blocks[::-1]):
            planes = np.moveaxis(image[..., block] * self._in_rock(block), -1, 0).copy()
            self._through(
                block, partial(ascend, planes), done / len(blocks), (done + 1) / len(blocks)
            )
        traces = np.empty((*image.shape[:2], self.band.axis.count), np.float32)
        run_chunks(transform, self._row_chunks(), "Transforming to time")
        return traces

    @cached_property
    def _first_levels(self) -> Integers:
        return np.ceil((self.velocity.ground - self.depths.start) / self.depths.step - 1e-9).astype(
            int
        )

    @cached_property
    def _is_flat(self) -> bool:
        """Whether all traces start together, and so need no array of their own to wait in."""
        return bool((self.velocity.ground == self.depths.start).all())

    def _fields(self) -> tuple[Spectra, Spectra, Spectra]:
        """The wavefields, the same without their rim, and the traces' spectra."""
        fields = np.zeros((len(self.band.frequencies), *self.extrapolator.shape), np.complex64)
        inner = fields[:, *self.extrapolator.inside]
        return fields, inner, inner if self._is_flat else np.zeros_like(inner)

    def _row_chunks(self) -> list[slice]:
        rows, columns = self.velocity.ground.shape
        return spans(rows, _SAMPLES_PER_TRANSFORM // (columns * self.band.axis.count))

    def _in_rock(self, block: slice) -> Mask:
        return self._first_levels[..., None] <= np.arange(block.start, block.stop)

    def _shifts(self, chosen: slice, delays: Floats) -> np.ndarray:
        return np.exp(
            np.multiply.outer(1j * self.band.frequencies[chosen] - self.band.damping, delays)
        )

    def _through(
        self, block: slice, work: Callable[[list[_Level], slice], Any], start: float, stop: float
    ) -> Any:
        """The sum over the frequencies of what `work` gives for some steps."""
        count = len(self.band.frequencies)
        bands = spans(
            count, min(_POINTS_PER_CHUNK // math.prod(self.extrapolator.shape), count // 8)
        )
        with part_of("Migrating", start, start):
            levels = list(map_chunks(self._level, range(block.start, block.stop), ""))
        with part_of("Migrating", start, stop):
            return reduce(iadd, map_chunks(partial(work, levels), bands, ""))

    def _level(self, number: int) -> _Level:
        velocity, depth = self.velocity, self.depths.start + number * self.depths.step
        rows, columns = np.nonzero((self._first_levels == number) & (not self._is_flat))
        delays = 2 * velocity[rows, columns].vertical_time(velocity.ground[rows, columns], depth)
        if number == 0:
            return _Level(None, rows, columns, delays)
        delay = 2 * velocity.vertical_time(depth - self.depths.step, depth)
        return _Level(
            self.extrapolator.slab(delay, self._first_levels < number), rows, columns, delays
        )
