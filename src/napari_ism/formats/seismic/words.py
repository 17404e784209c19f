"""The words of SEG-Y headers, as (first byte, counted from 1 as in the standard; NumPy type)."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from napari_ism.errors import InputError
from napari_ism.numerics.arrays import Floats

Word = tuple[int, str]

TEXT_BYTES, FILE_HEADER_BYTES, TRACE_HEADER_BYTES = 3200, 3600, 240
MIGRATED = "MIGRATED BY NAPARI-ISM"  # a card of the text header
LIVE_TRACE, DEAD_TRACE = 1, 2

TRACES_PER_ENSEMBLE: Word = (3213, "i2")
INTERVAL: Word = (3217, "u2")
SAMPLE_COUNT: Word = (3221, "u2")
SAMPLE_FORMAT: Word = (3225, "u2")
SORTING: Word = (3229, "i2")
MEASUREMENT_SYSTEM: Word = (3255, "i2")
LONG_SAMPLE_COUNT: Word = (3269, "u4")
EXACT_INTERVAL: Word = (3273, "f8")
REVISION: Word = (3501, "u1")
MINOR_REVISION: Word = (3502, "u1")
FIXED_LENGTH: Word = (3503, "i2")
EXTENDED_TEXT_COUNT: Word = (3505, "i2")
TRACE_COUNT: Word = (3513, "u8")
FIRST_TRACE_OFFSET: Word = (3521, "u8")
TRAILER_COUNT: Word = (3529, "i4")

NUMBER_IN_LINE: Word = (1, "i4")
NUMBER_IN_FILE: Word = (5, "i4")
RECORD: Word = (9, "i4")
CHANNEL: Word = (13, "i4")
SOURCE_POINT: Word = (17, "i4")
CDP: Word = (21, "i4")
TRACE_KIND: Word = (29, "i2")
OFFSET: Word = (37, "i4")
GROUND_ELEVATION: Word = (41, "i4")
SOURCE_ELEVATION: Word = (45, "i4")
DATUM_ELEVATION: Word = (53, "i4")
ELEVATION_SCALAR: Word = (69, "i2")
COORDINATE_SCALAR: Word = (71, "i2")
SOURCE_X: Word = (73, "i4")
SOURCE_Y: Word = (77, "i4")
RECEIVER_X: Word = (81, "i4")
RECEIVER_Y: Word = (85, "i4")
COORDINATE_KIND: Word = (89, "i2")
LAG_A: Word = (105, "i2")
LAG_B: Word = (107, "i2")
DELAY: Word = (109, "i2")
TRACE_SAMPLE_COUNT: Word = (115, "u2")
TRACE_INTERVAL: Word = (117, "u2")
CDP_X: Word = (181, "i4")
CDP_Y: Word = (185, "i4")
INLINE: Word = (189, "i4")
CROSSLINE: Word = (193, "i4")
SHOTPOINT: Word = (197, "i4")
SHOTPOINT_SCALAR: Word = (201, "i2")
TIME_SCALAR: Word = (215, "i2")

NAMES: dict[Word, str] = {
    NUMBER_IN_LINE: "trace in line",
    NUMBER_IN_FILE: "trace in file",
    RECORD: "field record",
    CHANNEL: "channel",
    SOURCE_POINT: "source point",
    CDP: "CDP",
    (25, "i4"): "trace in CDP",
    TRACE_KIND: "kind of trace",
    (33, "i2"): "fold",
    OFFSET: "offset",
    GROUND_ELEVATION: "receiver elevation",
    SOURCE_ELEVATION: "source elevation",
    (49, "i4"): "source depth",
    DATUM_ELEVATION: "datum at receiver",
    (57, "i4"): "datum at source",
    (61, "i4"): "water depth at source",
    (65, "i4"): "water depth at receiver",
    ELEVATION_SCALAR: "elevation scalar",
    COORDINATE_SCALAR: "coordinate scalar",
    SOURCE_X: "source x",
    SOURCE_Y: "source y",
    RECEIVER_X: "receiver x",
    RECEIVER_Y: "receiver y",
    COORDINATE_KIND: "kind of coordinates",
    (99, "i2"): "source static",
    (101, "i2"): "receiver static",
    (103, "i2"): "static applied",
    LAG_A: "lag A",
    LAG_B: "lag B",
    DELAY: "delay",
    TRACE_SAMPLE_COUNT: "samples",
    TRACE_INTERVAL: "sample interval",
    CDP_X: "CDP x",
    CDP_Y: "CDP y",
    INLINE: "inline",
    CROSSLINE: "crossline",
    SHOTPOINT: "shotpoint",
    SHOTPOINT_SCALAR: "shotpoint scalar",
    TIME_SCALAR: "time scalar",
}


def unpack(header: bytes | np.ndarray, word: Word, order: str) -> int:
    """One whole word of one header."""
    return int(np.frombuffer(header, order + word[1], count=1, offset=word[0] - 1)[0])


def pack(words: Mapping[Word, ArrayLike], count: int, length: int, order: str = ">") -> np.ndarray:
    """Some headers, a row of bytes each."""
    headers = np.zeros((count, length), np.uint8)
    for (byte, kind), values in words.items():
        size = np.dtype(kind).itemsize
        headers[:, byte - 1 : byte - 1 + size].view(order + kind)[:, 0] = values
    return headers


def as_integers(values: Floats, kind: str, most_decimals: int) -> tuple[Floats, int]:
    """Values with as many decimals as fit in a header word, and the scalar that says so."""
    largest = np.abs(values).max()
    for decimals in range(most_decimals, -1, -1):
        if largest + 0.5 <= np.iinfo(np.dtype(kind)).max / 10**decimals:
            return np.round(values * 10**decimals), -(10**decimals) if decimals else 1
    raise InputError(f"The value {largest:g} is too large for a SEG-Y trace header.")


def position_words(source: Floats, receiver: Floats) -> dict[Word, ArrayLike]:
    """For unstacked traces, from rows of x, y and elevation."""
    ends = np.hstack([source, receiver]).T
    xy, scalar = as_integers(ends[[0, 1, 3, 4]], "i4", most_decimals=3)
    heights, height_scalar = as_integers(ends[[2, 5]], "i4", most_decimals=3)
    return {
        **dict(zip((SOURCE_X, SOURCE_Y, RECEIVER_X, RECEIVER_Y), xy, strict=True)),
        **dict(zip((SOURCE_ELEVATION, GROUND_ELEVATION), heights, strict=True)),
        COORDINATE_SCALAR: scalar,
        ELEVATION_SCALAR: height_scalar,
        COORDINATE_KIND: 1,
    }
