"""Read a map in any format, and write one in the format that its extension names."""

from collections.abc import Callable
from os import PathLike
from pathlib import Path

from napari_ism.earth.map import Map
from napari_ism.formats import irap, zmap
from napari_ism.formats.detect import Format, require_format
from napari_ism.formats.map_file import MapFile
from napari_ism.formats.options import ReadOptions

MAP_READERS: dict[Format, Callable[[Path], MapFile]] = {
    Format.ZMAP: zmap.read_zmap,
    Format.IRAP_ASCII: irap.read_irap_ascii,
    Format.IRAP_BINARY: irap.read_irap_binary,
}
MAP_WRITERS: dict[Format, Callable[[Map, Path], None]] = {
    Format.ZMAP: zmap.write_zmap,
    Format.IRAP_ASCII: irap.write_irap_ascii,
    Format.IRAP_BINARY: irap.write_irap_binary,
}


def read_map(path: str | PathLike[str], options: ReadOptions | None = None) -> Map:
    """Read a depth or velocity map from ZMAP+, or IRAP ASCII or binary."""
    path = Path(path)
    reader = MAP_READERS[require_format(path, MAP_READERS, "a map")]
    return reader(path).to_map(path, options or ReadOptions())
