"""Time migration in the wavenumber domain, for velocities that vary with time alone.

Traces are on an axis that starts at zero, in rows and columns. Each `demigrate` is the adjoint of
its `migrate`. One wavenumber along the rows is independent of the next, so after a real transform
that way the cube is worked through in thin slabs.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy.fft

from napari_ism.earth.seismic import Axis
from napari_ism.numerics.arrays import Floats, Samples, Spectra
from napari_ism.running.chunks import part_of, run_chunks, spans
from napari_ism.running.memory import require_memory

_SAMPLES_PER_CHUNK = 150_000


@dataclass(frozen=True)
class Mesh:
    """Rows and columns, padded so far that nothing wraps round."""

    shape: tuple[int, int]
    padded: tuple[int, int]
    spacings: tuple[float, float]

    @classmethod
    def around(cls, shape: tuple[int, int], spacings: tuple[float, float], reach: float) -> "Mesh":
        """For energy that moves sideways by up to `reach`."""
        rows, columns = (
            scipy.fft.next_fast_len(count + math.ceil(reach / spacing), real=True)
            if count > 1
            else 1
            for count, spacing in zip(shape, spacings, strict=True)
        )
        return cls(shape, (rows, columns), spacings)

    def apply(
        self, work: Callable[[Spectra, Floats], Spectra], traces: Samples, count: int
    ) -> Samples:
        """`work` gets slabs (rows, some columns, samples), and their squared wavenumbers."""
        (rows, columns), size = self.shape, self.padded[1]
        along = (2 * np.pi * scipy.fft.rfftfreq(size, self.spacings[1])) ** 2
        across = (2 * np.pi * scipy.fft.fftfreq(self.padded[0], self.spacings[0])) ** 2
        given, longest = traces.shape[2], max(count, traces.shape[2])
        require_memory(
            4.0 * rows * (size + columns) * longest,
            f"A migration of {rows:,} x {size:,} padded traces",
            "Check the velocity, and the distance between the traces.",
        )
        slabs = np.empty((rows, len(along), longest), np.complex64)

        def forward(chosen: slice) -> None:
            slabs[chosen, :, :given] = scipy.fft.rfft(traces[chosen], size, axis=1)

        def middle(chosen: slice) -> None:
            slabs[:, chosen, :count] = work(
                slabs[:, chosen, :given], np.add.outer(across, along[chosen])
            )

        def back(chosen: slice) -> None:
            result[chosen] = scipy.fft.irfft(slabs[chosen, :, :count], size, axis=1)[:, :columns]

        result = np.empty((rows, columns, count), np.float32)
        by_rows = spans(rows, _SAMPLES_PER_CHUNK // (size * longest))
        by_columns = spans(len(along), _SAMPLES_PER_CHUNK // (self.padded[0] * longest))
        for step, chunks, *share in (
            (forward, by_rows, 0, 0.1),
            (middle, by_columns, 0.1, 0.9),
            (back, by_rows, 0.9, 1),
        ):
            with part_of("Migrating", *share):
                run_chunks(step, chunks, "")
        return result

    def spread(self, slab: Spectra) -> Spectra:
        """From rows to wavenumbers."""
        return scipy.fft.fft(slab, self.padded[0], axis=0, norm="ortho")

    def gathered(self, slab: Spectra) -> Spectra:
        """The adjoint of `spread`, which overwrites its input."""
        return scipy.fft.ifft(slab, axis=0, norm="ortho", overwrite_x=True)[: self.shape[0]]


def rms_of(velocities: Floats) -> Floats:
    """The RMS velocity at each sample, from the interval velocities at even steps of time."""
    return np.sqrt(np.cumsum(velocities**2, axis=-1) / np.arange(1, velocities.shape[-1] + 1))


def farthest_move(velocities: Floats, axis: Axis) -> float:
    """No ray gets farther sideways within the record."""
    return float(rms_of(velocities)[-1] * axis.end / 2)
