"""A SEG-Y file as plain traces: its layout, header words and samples, with no geometry.

The layout is worked out here and not by `segyio.open`, which cannot say why a file's size is
wrong, and takes 4 ms in silence when the sample intervals disagree.
"""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from napari_ism.errors import InputError
from napari_ism.formats.text import read_bytes
from napari_ism.numerics.arrays import Floats, Integers, Samples

TEXT_BYTES, FILE_HEADER_BYTES, TRACE_HEADER_BYTES = 3200, 3600, 240

# Header words as (first byte, counted from 1 as in the standard; NumPy type).
Word = tuple[int, str]
INTERVAL: Word = (3217, "u2")
SAMPLE_COUNT: Word = (3221, "u2")
SAMPLE_FORMAT: Word = (3225, "u2")
MEASUREMENT_SYSTEM: Word = (3255, "i2")
REVISION: Word = (3501, "u1")
EXTENDED_TEXT_COUNT: Word = (3505, "i2")
EXTRA_TRACE_HEADER_COUNT: Word = (3507, "i4")
TRACE_KIND: Word = (29, "i2")
GROUND_ELEVATION: Word = (41, "i4")
DATUM_ELEVATION: Word = (53, "i4")
ELEVATION_SCALAR: Word = (69, "i2")
COORDINATE_SCALAR: Word = (71, "i2")
COORDINATE_KIND: Word = (89, "i2")
DELAY: Word = (109, "i2")
TRACE_SAMPLE_COUNT: Word = (115, "u2")
TRACE_INTERVAL: Word = (117, "u2")
CDP_X: Word = (181, "i4")
CDP_Y: Word = (185, "i4")
INLINE: Word = (189, "i4")
CROSSLINE: Word = (193, "i4")
TIME_SCALAR: Word = (215, "i2")

MIGRATED = "MIGRATED BY NAPARI-ISM"  # a card of the text header
IBM_FLOAT, IEEE_FLOAT = 1, 5
LIVE_TRACE, DEAD_TRACE = 1, 2
_SAMPLE_TYPES = {
    IBM_FLOAT: ("u4", "IBM floats"),
    2: ("i4", "32-bit integers"),
    3: ("i2", "16-bit integers"),
    IEEE_FLOAT: ("f4", "IEEE floats"),
    6: ("f8", "64-bit IEEE floats"),
    8: ("i1", "8-bit integers"),
}
_STANDARD_SCALARS = (0, 1, 10, 100, 1000, 10000)


@dataclass(frozen=True)
class SegyFile:
    """An open file. `open_segy` makes one."""

    path: Path
    header: bytes
    order: str
    sample_count: int
    traces: np.ndarray  # bytes, one row a trace, mapped from the file

    @property
    def text(self) -> str:
        """The text header, from ASCII or EBCDIC."""
        raw = self.header[:TEXT_BYTES]
        return max(
            (raw.decode(encoding, errors="replace") for encoding in ("ascii", "cp037")),
            key=lambda text: len(re.findall("[A-Za-z0-9 ]", text)),
        )

    @property
    def encoding(self) -> str:
        """The byte order and the kind of samples, in words."""
        order = "big" if self.order == ">" else "little"
        return f"{order}-endian {_SAMPLE_TYPES[self.binary(SAMPLE_FORMAT)][1]}"

    def binary(self, word: Word) -> int:
        """A word of the binary header."""
        return _unpack(self.header, word, self.order)

    def words(self, word: Word) -> Integers:
        """A word of every trace header."""
        kind = np.dtype(self.order + word[1])
        start = word[0] - 1
        return self.traces[:, start : start + kind.itemsize].view(kind)[:, 0].astype(np.int64)

    def scaled(self, word: Word, scalar: Word) -> Floats:
        """A word times its scalar, which divides if negative and means 1 if zero."""
        values, scalars = self.words(word), self.words(scalar)
        if scalar == TIME_SCALAR:  # unassigned before revision 1, so it may hold anything
            scalars = np.where(np.isin(np.abs(scalars), _STANDARD_SCALARS), scalars, 1)
        return values * np.maximum(scalars, 1) / np.maximum(-scalars, 1)

    def samples(self, traces: slice) -> Samples:
        """The amplitudes of some traces."""
        code = self.binary(SAMPLE_FORMAT)
        kind = np.dtype(self.order + _SAMPLE_TYPES[code][0])
        raw = self.traces[traces, -self.sample_count * kind.itemsize :].view(kind)
        if code == IBM_FLOAT:
            # Slow to import, and needed only here. `native` does not load the extension itself.
            import segyio._segyio

            return segyio.tools.native(np.array(raw, ">u4", order="C"), format=code, copy=False)
        with np.errstate(over="ignore", invalid="ignore"):  # the caller counts what is not finite
            return np.array(raw, np.float32)


def is_segy(start: bytes) -> bool:
    """Whether a file starts with a plausible binary header."""
    return len(start) >= FILE_HEADER_BYTES and _byte_order(start) is not None


def open_segy(path: Path) -> SegyFile:
    """Work out a file's layout, and check it against the file's size."""
    header, size = read_bytes(path, FILE_HEADER_BYTES), path.stat().st_size
    if size < FILE_HEADER_BYTES + TRACE_HEADER_BYTES:
        raise InputError(
            f"{path} has only {size:,} bytes, and SEG-Y needs {FILE_HEADER_BYTES:,} of headers "
            "before its first trace. It is truncated or is not SEG-Y; copy it again."
        )
    order = _byte_order(header)
    if order is None:
        raise InputError(
            f"{path}: the sample format at byte 3225 is {_unpack(header, SAMPLE_FORMAT, '>')}, "
            f"and must be one of {', '.join(map(str, _SAMPLE_TYPES))}. Export it as IEEE or IBM "
            "floats, if it is SEG-Y at all."
        )
    content = np.memmap(path, np.uint8, mode="r").view(np.ndarray)
    first = _first_trace(content, header, order)
    first_header = content[first : first + TRACE_HEADER_BYTES].tobytes()
    counts = [_unpack(header, SAMPLE_COUNT, order)]
    if len(first_header) == TRACE_HEADER_BYTES:
        counts.append(_unpack(first_header, TRACE_SAMPLE_COUNT, order))
    counts = [count for count in counts if count]
    if not counts:
        raise InputError(
            f"{path} gives no number of samples, at byte 3221 or 115. Export it again."
        )
    is_revision_2 = _unpack(header, REVISION, order) == 2
    extra = max(_unpack(header, EXTRA_TRACE_HEADER_COUNT, order), 0) if is_revision_2 else 0
    sample_bytes = np.dtype(_SAMPLE_TYPES[_unpack(header, SAMPLE_FORMAT, order)][0]).itemsize
    lengths = [TRACE_HEADER_BYTES * (1 + extra) + count * sample_bytes for count in counts]
    for count, length in zip(counts, lengths, strict=True):
        if size > first and (size - first) % length == 0:
            return SegyFile(path, header, order, count, content[first:].reshape(-1, length))
    whole = max(size - first, 0) // lengths[0]
    raise InputError(
        f"{path} has {size:,} bytes, but traces of {counts[0]:,} samples need "
        f"{first + whole * lengths[0]:,} for {whole:,} of them, or "
        f"{first + (whole + 1) * lengths[0]:,} for {whole + 1:,}. It is truncated, or its traces "
        "differ in length; copy or export it again."
    )


def _first_trace(content: np.ndarray, header: bytes, order: str) -> int:
    """Where the traces start, after any extended text headers."""
    count = _unpack(header, EXTENDED_TEXT_COUNT, order)
    if count != -1:
        return FILE_HEADER_BYTES + TEXT_BYTES * max(count, 0)
    # An unknown number of them, the last of which says that it is.
    for start in range(FILE_HEADER_BYTES, len(content), TEXT_BYTES):
        block = content[start : start + TEXT_BYTES].tobytes()
        if any("ENDTEXT" in block.decode(code).upper() for code in ("latin-1", "cp037")):
            return start + TEXT_BYTES
    return FILE_HEADER_BYTES


def _byte_order(header: bytes) -> str | None:
    orders = (order for order in "><" if _unpack(header, SAMPLE_FORMAT, order) in _SAMPLE_TYPES)
    return next(orders, None)


def _unpack(header: bytes, word: Word, order: str) -> int:
    return int(np.frombuffer(header, order + word[1], count=1, offset=word[0] - 1)[0])
