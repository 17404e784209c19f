"""The colours that figures and the viewer share."""

import numpy as np
from numpy.typing import NDArray

from napari_ism.numerics.arrays import Samples

# Okabe and Ito's palette, which colour-blind readers can tell apart. Yellow marks selections.
_HORIZONS = ("#56B4E9", "#E69F00", "#009E73", "#CC79A7", "#0072B2", "#D55E00")
HIGHLIGHT, MARKER, WELL = "#F0E442", "#FF3CAC", "#FFFFFF"
PINCHED_OUT = "#6E6E6E"
PROBLEMS = {
    "pierces": "#FF2D2D",
    "undefined": "#B066FF",
    "no velocity": "#00E5FF",
    "implausible velocity": "#00E5FF",
}
# Troughs, zero and peaks.
SEISMIC = ("#053061", "#4393C3", "#F7F7F7", "#D6604D", "#67001F")
GREYS = ("#FFFFFF", "#000000")
# From shallow to deep.
DEPTHS = ("#FDF3C4", "#C7E3A8", "#8CCDBC", "#6BA9D0", "#7F86C9")


def horizon_colour(number: int) -> str:
    """The colour of the horizon at some position in its model."""
    return _HORIZONS[number % len(_HORIZONS)]


def rgb(colour: str) -> NDArray[np.uint8]:
    """Red, green and blue of ``#RRGGBB``."""
    return np.frombuffer(bytes.fromhex(colour[1:]), np.uint8)


def lookup_table(colours: tuple[str, ...]) -> NDArray[np.uint8]:
    """255 colours evenly through some given ones; an odd number, so that zero has its own."""
    stops, at = np.linspace(0, 1, len(colours)), np.linspace(0, 1, 255)
    channels = np.array([rgb(colour) for colour in colours]).T
    return np.stack([np.interp(at, stops, each) for each in channels], 1).round().astype(np.uint8)


def painted(amplitudes: Samples, limit: float) -> NDArray[np.uint8]:
    """Amplitudes as a picture, clipped at plus and minus `limit`."""
    levels = (127.5 + 127 * (amplitudes / limit).clip(-1, 1)).astype(np.uint8)
    return lookup_table(SEISMIC)[levels]
