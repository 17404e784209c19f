"""Tell a file's format from its content, or failing that from its extension."""

import re
from collections.abc import Collection
from enum import StrEnum
from functools import partial
from pathlib import Path

from napari_ism.errors import InputError
from napari_ism.formats.irap import is_irap_ascii, is_irap_binary
from napari_ism.formats.line_tables import is_table
from napari_ism.formats.segy_file import is_segy
from napari_ism.formats.text import peek_text, read_bytes
from napari_ism.formats.wells import is_las, well_columns
from napari_ism.formats.xyz import is_points
from napari_ism.formats.zmap import is_zmap

_BYTES_TO_PEEK = 32_768
_MODEL = re.compile(r"^\s*\[\[\s*layer\s*\]\]", re.MULTILINE)


class Format(StrEnum):
    """The formats, by the names that users know."""

    SEGY = "SEG-Y"
    ZMAP = "ZMAP+"
    IRAP_ASCII = "IRAP ASCII"
    IRAP_BINARY = "IRAP binary"
    TABLE = "CSV table"
    MODEL = "model TOML"
    POINTS = "XYZ points"
    WELL_TABLE = "well table"
    LAS = "LAS"


EXTENSIONS = {
    ".sgy": Format.SEGY,
    ".segy": Format.SEGY,
    ".irap": Format.IRAP_ASCII,
    ".fgr": Format.IRAP_ASCII,
    ".gri": Format.IRAP_BINARY,
    ".zmap": Format.ZMAP,
    ".zmp": Format.ZMAP,
    ".csv": Format.TABLE,
    ".toml": Format.MODEL,
    ".las": Format.LAS,
    ".track": Format.WELL_TABLE,
}


def detect_format(path: Path) -> Format:
    """A file's format. A damaged file goes by its extension, so that its reader can say why."""
    start = read_bytes(path, _BYTES_TO_PEEK)
    if is_irap_binary(start):
        return Format.IRAP_BINARY
    text = peek_text(start)
    if "\0" not in text:
        for found, matches in (
            (Format.MODEL, _MODEL.search),
            (Format.ZMAP, is_zmap),
            (Format.LAS, is_las),
            (Format.WELL_TABLE, partial(well_columns, path=path)),
            (Format.TABLE, is_table),
            (Format.IRAP_ASCII, is_irap_ascii),
            (Format.POINTS, is_points),
        ):
            if matches(text):
                return found
    elif is_segy(start):
        return Format.SEGY
    if EXTENSIONS.get(path.suffix.lower(), Format.TABLE) != Format.TABLE:
        return EXTENSIONS[path.suffix.lower()]
    first = text.strip().partition("\n")[0][:60]
    raise InputError(
        f"{path} is in none of the formats that can be read: {', '.join(Format)}. It starts with "
        f"{first!r}, and has no header row with the columns line, x, y; or x, y, z; or "
        "md, top. Add one, or export it again."
    )


def is_ours(path: Path) -> bool:
    """Whether a file is in a known format. Many programs use ``.csv`` and ``.toml``."""
    try:
        found = detect_format(path)
    except InputError:
        return EXTENSIONS.get(path.suffix.lower()) not in (None, Format.TABLE, Format.MODEL)
    return found != Format.MODEL or bool(_MODEL.search(peek_text(read_bytes(path, _BYTES_TO_PEEK))))


def require_format(path: Path, allowed: Collection[Format], what: str) -> Format:
    """A file's format, which must be one that can hold `what`."""
    found = detect_format(path)
    if found not in allowed:
        raise InputError(f"{path} is {found}, but {what} is needed here: {' or '.join(allowed)}.")
    return found
