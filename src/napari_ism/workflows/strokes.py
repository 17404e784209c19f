"""A click or a drag on a figure."""

from typing import NamedTuple

from napari_ism.numerics.arrays import Floats


class Stroke(NamedTuple):
    """The `gid` of some axes; the start, the end, and the axes' size, in their own coordinates."""

    place: str
    start: Floats
    end: Floats
    size: Floats
    removes: bool
