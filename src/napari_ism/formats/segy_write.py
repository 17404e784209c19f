"""Write sections and cubes as big-endian IEEE SEG-Y, revision 1."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from napari_ism.earth.seismic import Cube, Section
from napari_ism.earth.units import METRES_PER, value_scale
from napari_ism.errors import InputError
from napari_ism.formats import segy_file as segy
from napari_ism.formats.segy_file import Word
from napari_ism.notes import warn
from napari_ism.numerics.arrays import Floats
from napari_ism.running.chunks import report, spans

_FORMAT_VERSION = 1
_SAMPLES_PER_PIECE = 2_000_000
_LARGEST_SIGNED, _LARGEST_INTERVAL, _MOST_SAMPLES = 32_767, 65_000, 65_535
_NUMBER_IN_LINE: Word = (1, "i4")
_NUMBER_IN_FILE: Word = (5, "i4")
_CDP_NUMBER: Word = (21, "i4")
_SOURCE_X: Word = (73, "i4")
_SOURCE_Y: Word = (77, "i4")
_TRACES_PER_ENSEMBLE: Word = (3213, "i2")
_SORTING: Word = (3229, "i2")
_FIXED_LENGTH: Word = (3503, "i2")
_STACKED = 4


def write_segy(seismic: Section | Cube, path: Path) -> None:
    """Write every trace, a piece at a time. All-zero traces are marked dead."""
    axis, unit = seismic.axis, seismic.unit
    interval = header_interval(axis.step * value_scale(axis.domain, unit))
    if interval > _LARGEST_SIGNED:
        warn("some programs misread a sample interval above 32.767", path.name)
    if axis.count > _MOST_SAMPLES:
        raise InputError(
            f"SEG-Y holds at most {_MOST_SAMPLES:,} samples a trace, and {seismic.name} has "
            f"{axis.count:,}. Use a larger interval."
        )
    amplitudes = seismic.amplitudes.reshape(-1, axis.count)
    words = {
        **_position_words(seismic),
        **_start_words(seismic),
        segy.TRACE_SAMPLE_COUNT: axis.count,
        segy.TRACE_INTERVAL: interval,
        segy.TRACE_KIND: np.where(amplitudes.any(axis=1), segy.LIVE_TRACE, segy.DEAD_TRACE),
    }
    columns = {word: np.broadcast_to(value, len(amplitudes)) for word, value in words.items()}
    with path.open("wb") as file:
        file.write(_file_header(seismic, interval))
        for traces in spans(len(amplitudes), _SAMPLES_PER_PIECE // axis.count):
            report(f"Writing {path.name}", traces.start / len(amplitudes))
            samples = amplitudes[traces].astype(">f4").view(np.uint8)
            chosen = {word: column[traces] for word, column in columns.items()}
            file.write(
                np.hstack([_pack(chosen, len(samples), segy.TRACE_HEADER_BYTES), samples]).data
            )


def header_interval(step: float) -> int:
    """The header's word for a sample interval in milliseconds or units of depth."""
    thousandths = round(1000 * step)
    if (
        not 1 <= thousandths <= _LARGEST_INTERVAL
        or abs(1000 * step - thousandths) > 1e-4 * thousandths
    ):
        raise InputError(
            f"SEG-Y cannot hold a sample interval of {step:g}; it takes multiples of 0.001 up to "
            f"{_LARGEST_INTERVAL // 1000}. Choose another."
        )
    return thousandths


def _position_words(seismic: Section | Cube) -> dict[Word, ArrayLike]:
    if isinstance(seismic, Cube):
        grid = seismic.grid
        xy = grid.nodes().reshape(-1, 2)
        inlines = np.arange(1, grid.rows + 1) if seismic.inlines is None else seismic.inlines
        crosslines = (
            np.arange(1, grid.columns + 1) if seismic.crosslines is None else seismic.crosslines
        )
    else:
        xy, inlines, crosslines = (
            seismic.line.xy,
            np.array([1]),
            np.arange(1, len(seismic.line.xy) + 1),
        )
    (x, y), scalar = _as_integers(xy.T / METRES_PER[seismic.unit], "i4", most_decimals=3)
    numbers = np.arange(1, len(xy) + 1)
    return {
        _NUMBER_IN_LINE: numbers,
        _NUMBER_IN_FILE: numbers,
        _CDP_NUMBER: numbers,
        segy.COORDINATE_SCALAR: scalar,
        segy.COORDINATE_KIND: 1,
        _SOURCE_X: x,
        _SOURCE_Y: y,
        segy.CDP_X: x,
        segy.CDP_Y: y,
        segy.INLINE: np.repeat(inlines, len(crosslines)),
        segy.CROSSLINE: np.tile(crosslines, len(inlines)),
    }


def _start_words(seismic: Section | Cube) -> dict[Word, ArrayLike]:
    axis = seismic.axis
    start = np.array([axis.start * value_scale(axis.domain, seismic.unit)])
    if axis.domain == "time":
        # Many programs ignore the time scalar, so whole milliseconds do without it.
        is_whole = np.allclose(start, start.round(), rtol=0, atol=1e-6)
        delay, scalar = _as_integers(start, "i2", most_decimals=0 if is_whole else 3)
        return {segy.DELAY: delay, segy.TIME_SCALAR: scalar}
    ground = seismic.ground if isinstance(seismic, Cube) else None
    depths = np.zeros(1) if ground is None else ground.ravel() / METRES_PER[seismic.unit]
    elevations, scalar = _as_integers(-np.concatenate([start, depths]), "i4", most_decimals=2)
    return {
        segy.DATUM_ELEVATION: elevations[0],
        segy.GROUND_ELEVATION: elevations[1:],
        segy.ELEVATION_SCALAR: scalar,
    }


def _as_integers(values: Floats, kind: str, most_decimals: int) -> tuple[Floats, int]:
    """Values with as many decimals as fit in a header word, and the scalar that says so."""
    for decimals in range(most_decimals, -1, -1):
        scaled = np.round(values * 10**decimals)
        if np.abs(scaled).max() <= np.iinfo(np.dtype(kind)).max:
            return scaled, -(10**decimals) if decimals else 1
    raise InputError(f"The value {np.abs(values).max():g} is too large for a SEG-Y trace header.")


def _file_header(seismic: Section | Cube, interval: int) -> bytes:
    words = {
        _TRACES_PER_ENSEMBLE: 1,
        segy.INTERVAL: interval,
        segy.SAMPLE_COUNT: seismic.axis.count,
        segy.SAMPLE_FORMAT: segy.IEEE_FLOAT,
        _SORTING: _STACKED,
        segy.MEASUREMENT_SYSTEM: 1 if seismic.unit == "m" else 2,
        segy.REVISION: 1,
        _FIXED_LENGTH: 1,
    }
    binary = _pack(words, 1, segy.FILE_HEADER_BYTES)[0, segy.TEXT_BYTES :]
    return _text_header(seismic) + binary.tobytes()


def _text_header(seismic: Section | Cube) -> bytes:
    """The layout in words. It holds none of the user's text, which readers could take for it."""
    axis, unit, is_cube = seismic.axis, seismic.unit, isinstance(seismic, Cube)
    scale = value_scale(axis.domain, unit)
    vertical = "MS" if axis.domain == "time" else unit
    cards = [
        f"{'3-D cube' if is_cube else '2-D line'} written by napari-ism, format {_FORMAT_VERSION}",
        f"Domain: {axis.domain}",
        f"Length unit: {unit}",
        f"{axis.count} samples every {axis.step * scale:g} {vertical}, from {axis.start * scale:g}",
        "Big-endian IEEE floats",
        "CDP x at byte 181, CDP y at 185, copied to 73 and 77, scalar at 71",
        "Inline at byte 189, crossline at 193. Byte 29 is 2 on dead traces",
    ]
    if axis.domain == "depth":
        cards += [
            "The sample interval holds 1000 times the step",
            "Elevation of the first sample at byte 53, of the ground at 41, scalar at 69",
        ]
    cards += [segy.MIGRATED] * seismic.migrated
    cards += [""] * (38 - len(cards)) + ["SEG Y REV1", "END TEXTUAL HEADER"]
    text = "".join(f"C{number:2} {card}".upper().ljust(80) for number, card in enumerate(cards, 1))
    return text.encode("cp037")


def _pack(words: Mapping[Word, ArrayLike], count: int, length: int) -> np.ndarray:
    headers = np.zeros((count, length), np.uint8)
    for (byte, kind), values in words.items():
        size = np.dtype(kind).itemsize
        headers[:, byte - 1 : byte - 1 + size].view(f">{kind}")[:, 0] = values
    return headers
