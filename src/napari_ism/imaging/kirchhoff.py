"""Kirchhoff time migration, anti-aliased by Gray's (1992) bank of filtered traces.

Each input trace is kept at several bandwidths, finely sampled. Where the summation curve is
steep, narrower ones are read. Two are blended, since a switch from one to the next would diffract.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import rocket_fft
import scipy.fft

from napari_ism.earth.seismic import Axis
from napari_ism.imaging.band import fading
from napari_ism.numerics.arrays import Floats, Samples, Spectra
from napari_ism.numerics.compiled import finite_kernel
from napari_ism.numerics.elementary import single
from napari_ism.running.chunks import map_chunks, part_of, portable, spans
from napari_ism.running.workspace import add, map_steps, steps, within_budget, zeros

# The nearest of this many points a period is off by 1 % at the dominant frequency, on average.
_POINTS_PER_SHORTEST_PERIOD = 14
# Copy n, from 1, suits a slope that aliases at 2 / n of the highest frequency. The first is whole.
_MOST_COPIES, _COPIES_PER_BAND = 14, 2.0
# The cosines of the dips between which the sum fades out: 75 and 85 degrees.
_FULL, _NONE = 0.26, 0.09
# A copy fades out between these shares of the frequency that aliases. A sharp edge would ring.
_PASS, _STOP = 0.6, 1.5
_APERTURE_TAPER, _VECTOR = 0.2, 32
_BANK_SAMPLES, _IMAGE_SAMPLES = 2_000_000, 60_000
# Each block of the image filters the traces anew, so it is large enough for that not to count.
_BLOCK_SAMPLES, _MOST_SOURCES = 4_000_000, 512


@dataclass(frozen=True)
class Kirchhoff:
    """From traces at some points to an image at others. Both axes start at zero.

    `slowness` is 4 over the squared RMS velocity at each level: one row, or one for each target.
    `spacings` are those of the traces: one along a line, or two in a cube.
    """

    sources: Floats
    targets: Floats
    spacings: tuple[float, ...]
    axis: Axis
    levels: Axis
    slowness: Samples
    highest: float
    aperture: float

    def migrate(self, traces: Samples) -> Samples:
        """Rows of traces to rows of the image."""
        image, blocks = zeros((len(self.targets), self.levels.count)), self._blocks()
        for number, block in steps(blocks):
            with part_of("Migrating", number / len(blocks), (number + 1) / len(blocks)):
                image[block] = self._imaged(block, traces)
        return image

    def demigrate(self, image: Samples) -> Samples:
        """The adjoint."""
        traces, blocks = zeros((len(self.sources), self.axis.count)), self._blocks()
        for number, block in enumerate(blocks):
            with part_of("Demigrating", number / len(blocks), (number + 1) / len(blocks)):
                self._spread(block, image[block], traces)
        return traces

    def _imaged(self, block: slice, traces: Samples) -> Samples:
        total = np.zeros((block.stop - block.start, self.levels.count), np.float32)
        bank = within_budget(_BANK_SAMPLES, 4, 0.05)
        with portable(self._of_block(block).summed) as summed:
            for part in map_chunks(
                lambda at: summed(traces[at], self.sources[at], bank),
                self._sources_near(block),
                "",
                size=total.nbytes + 4 * bank,
            ):
                total += part
        return total

    def _spread(self, block: slice, image: Samples, traces: Samples) -> None:
        own = self._of_block(block)
        with portable(lambda sources: own.spread(image, sources)) as spread:
            for part, found in map_steps(
                lambda at: spread(self.sources[at]), self._sources_near(block), ""
            ):
                add(traces, (part,), found)

    def _blocks(self) -> list[slice]:
        count = self.levels.count
        return spans(len(self.targets), within_budget(_BLOCK_SAMPLES // count, 4 * count, 0.08))

    def _sources_near(self, block: slice) -> list[slice]:
        """In runs, without those that lie too far from some targets to reach any."""
        size = min(math.ceil(len(self.sources) / 16), _MOST_SOURCES)
        starts, own = np.arange(0, len(self.sources), size), self.targets[block]
        low, high = (each.reduceat(self.sources, starts) for each in (np.minimum, np.maximum))
        gaps = np.hypot(*np.maximum(low - own.max(axis=0), own.min(axis=0) - high).clip(0).T)
        least = float(self._slowness_of(block).min())
        reach = min(self.aperture, (self.axis.end + self.axis.step) / math.sqrt(least + 1e-30))
        return [
            part
            for part, gap in zip(spans(len(self.sources), size), gaps, strict=True)
            if gap <= reach
        ]

    def _slowness_of(self, block: slice) -> Samples:
        return self.slowness[block if len(self.slowness) > 1 else slice(1)]

    def _of_block(self, block: slice) -> "_Summation":
        size = math.prod(self.spacings) / (2 * math.pi) ** (len(self.spacings) / 2)
        numbers = [self._phases / self.axis.step, self._aliasing, size, self.aperture]
        return _Summation(
            self.targets[block],
            self._slowness_of(block),
            self.levels.values.astype(np.float32),
            self._filters,
            self._phases,
            self.axis.count,
            np.array(numbers, np.float32),
            len(self.spacings) == 1,
        )

    @cached_property
    def _phases(self) -> int:
        return math.ceil(_POINTS_PER_SHORTEST_PERIOD * self.highest * self.axis.step)

    @cached_property
    def _filters(self) -> Spectra:
        """The derivative that undoes the summation's own filter, for each copy."""
        length = 2 * scipy.fft.next_fast_len(math.ceil(0.6 * self.axis.count), real=True)
        hertz = scipy.fft.rfftfreq(length, self.axis.step)
        steepest = self._aliasing * math.sqrt(self.slowness.max())
        count = int(np.clip(steepest + 1, 2, _MOST_COPIES))
        shares = np.outer(np.arange(count) + 1, hertz / (_COPIES_PER_BAND * self.highest))
        ramps = ((shares - _PASS) / (_STOP - _PASS)).clip(0, 1)
        bands = fading(hertz, self.highest) * np.cos(np.pi / 2 * ramps) ** 2
        bands[:, -1] = 0
        derivative = (-2j * np.pi * hertz) ** (len(self.spacings) / 2)
        return (bands * derivative * self._phases).astype(np.complex64)

    @property
    def _aliasing(self) -> float:
        """Times a slope in seconds a metre, this counts the copies that alias."""
        return 2 * max(self.spacings) * self.highest * _COPIES_PER_BAND


@dataclass(frozen=True)
class _Summation:
    """All that is needed to image any traces, of `count` samples, at some targets."""

    targets: Floats
    slowness: Samples
    times: Samples
    filters: Spectra
    phases: int
    count: int
    numbers: Samples
    is_line: bool

    def summed(self, traces: Samples, sources: Floats, bank_samples: int) -> Samples:
        """Their image. In the bank, the copies of one time lie side by side, as they are read."""
        image = np.zeros((len(self.targets), len(self.times)), np.float32)
        parts = spans(len(traces), bank_samples // self._width)
        room = np.empty((parts[0].stop, self._width), np.float32)
        for part in parts:
            if traces[part].any():
                bank = room[: part.stop - part.start]
                _fill_bank(
                    scipy.fft.rfft(traces[part], self._length), self.filters, self.phases, bank
                )
                self._sum(bank, sources[part], image, False)
        return image

    def spread(self, image: Samples, sources: Floats) -> Samples:
        """The adjoint."""
        traces, (copies, bins) = (
            np.empty((len(sources), self.count), np.float32),
            self.filters.shape,
        )
        for part in spans(len(sources), 8):
            bank = np.zeros((part.stop - part.start, self._width), np.float32)
            self._sum(bank, sources[part], image, True)
            fine = bank.reshape(len(bank), -1, copies).swapaxes(1, 2)
            spectra = (
                scipy.fft.rfft(fine, self._length * self.phases)[..., :bins] * self.filters.conj()
            )
            traces[part] = scipy.fft.irfft(spectra.sum(axis=1), self._length)[:, : self.count]
        return traces / np.float32(self.phases)

    @property
    def _length(self) -> int:
        return 2 * (self.filters.shape[1] - 1)

    @property
    def _width(self) -> int:
        return len(self.filters) * self.phases * self.count

    def _sum(self, bank: Samples, sources: Floats, image: Samples, is_adjoint: bool) -> None:
        # Each value with the next, so that one lookup fetches both.
        pairs = np.ndarray((len(bank), bank.shape[1] - 1), np.uint64, bank, strides=bank.strides)
        for chosen in spans(len(image), _IMAGE_SAMPLES // len(self.times)):
            _sum(
                bank,
                pairs,
                sources,
                image[chosen],
                self.targets[chosen],
                self.slowness[chosen] if len(self.slowness) > 1 else self.slowness,
                self.times,
                self.numbers,
                self.phases * self.count,
                self.is_line,
                is_adjoint,
            )


@finite_kernel
def _fill_bank(spectra: Spectra, filters: Spectra, phases: int, bank: Samples) -> None:
    count, length = np.uintp(len(filters)), 2 * phases * (filters.shape[1] - 1)
    padded = np.zeros((len(filters), length // 2 + 1), np.complex64)
    copies = np.empty((len(filters), length), np.float32)
    for trace, spectrum in enumerate(spectra):
        for copy in range(len(filters)):
            for at in range(len(spectrum)):
                padded[copy, at] = spectrum[at] * filters[copy, at]
        rocket_fft.c2r(padded, copies, np.array([1]), False, 1 / length, 1)
        for copy in range(len(filters)):
            source, target = copies[copy], bank[trace, copy:]
            for at in range(np.uintp(bank.shape[1]) // count):
                target[np.uintp(at) * count] = source[np.uintp(at)]


@finite_kernel
def _sum(
    bank: Samples,
    pairs: np.ndarray,
    sources: Floats,
    image: Samples,
    targets: Floats,
    slowness: Samples,
    times: Samples,
    numbers: Samples,
    fine: int,
    is_line: bool,
    is_adjoint: bool,
) -> None:
    rate, aliasing, size, aperture = numbers
    # Whole vectors of levels, since the few that are left over would cost as much as the rest.
    padded = -(-len(times) // _VECTOR) * _VECTOR
    levels, slow = np.zeros(padded, np.float32), np.zeros(padded, np.float32)
    wide, narrow = np.empty(padded, np.float32), np.empty(padded, np.float32)
    places, copies = np.empty(padded, np.uint32), bank.shape[1] // fine
    fetched = np.empty(padded, np.uint64)
    values = fetched.view(np.float32)
    levels[: len(times)], slow[: len(times)] = times, slowness[0]
    least, end = np.array([row.min() for row in slowness]), (fine - 1) / rate
    for source, own in enumerate(bank):
        if not (is_adjoint or own[::copies].any()):
            continue
        for target in range(len(image)):
            east, north = (
                sources[source, 0] - targets[target, 0],
                sources[source, 1] - targets[target, 1],
            )
            offset, row = math.sqrt(east * east + north * north), min(target, len(least) - 1)
            left = end * end - offset * offset * least[row]
            if offset >= aperture or left <= 0:
                continue
            scale = size * min((1 - offset / aperture) / _APERTURE_TAPER, 1)
            count = min(len(times), int(math.sqrt(left) / times[1]) + 1)
            curve = single(offset * offset), single(aliasing * offset), single(scale), rate
            for at in range(count * (len(least) > 1)):
                slow[at] = slowness[row, at]
            whole = -(-count // _VECTOR) * _VECTOR
            _trace_curve(levels, slow, whole, curve, fine, copies, is_line, places, wide, narrow)
            if is_adjoint:
                for at in range(count):
                    own[places[at]] += wide[at] * image[target, at]
                    own[places[at] + np.uint32(1)] += narrow[at] * image[target, at]
            else:
                for at in range(count):
                    fetched[at] = pairs[source, np.uintp(places[at])]
                for at in range(count):
                    image[target, at] += wide[at] * values[2 * at] + narrow[at] * values[2 * at + 1]


@finite_kernel
def _trace_curve(
    times: Samples,
    slowness: Samples,
    count: int,
    numbers: tuple[np.float32, np.float32, np.float32, np.float32],
    fine: int,
    copies: int,
    is_line: bool,
    places: np.ndarray,
    wide: Samples,
    narrow: Samples,
) -> None:
    """Where each level reads one trace's bank, and the weights of that copy and the next."""
    square, aliasing, scale, rate = numbers
    last_copy, end, zero, one = single(copies - 1.001), single(fine - 1), single(0), single(1)
    for at in range(count):
        squared = times[at] * times[at] + square * slowness[at] + single(1e-12)
        inverse = one / np.sqrt(squared)
        cosine, spread, place = (
            times[at] * inverse,
            slowness[at] * inverse,
            squared * inverse * rate,
        )
        fade = (cosine - single(_NONE)) * single(1 / (_FULL - _NONE))
        fade = one if fade > one else fade
        weight = scale * fade * cosine * (np.sqrt(spread) if is_line else spread)
        weight = weight if (place < end) & (fade > zero) else zero
        copy = aliasing * spread - one
        copy = copy if copy > zero else zero
        copy = copy if copy < last_copy else last_copy
        whole = np.floor(copy)
        narrow[at] = weight * (copy - whole)
        wide[at] = weight - weight * (copy - whole)
        places[at] = np.int32(np.rint(place if place < end else end) * single(copies) + whole)
