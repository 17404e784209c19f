"""What the window shows of a study, and how."""

from dataclasses import dataclass

from napari_ism.earth.map import Map
from napari_ism.earth.seismic import Domain


@dataclass(frozen=True)
class Spot:
    """A place in the scene: metres, and metres or seconds down. On a map, it has no `level`."""

    x: float
    y: float
    level: float | None = None
    domain: Domain = "depth"


@dataclass(frozen=True)
class Display:
    """The choices that the scene, the map and the section share. None of them is undone."""

    domain: Domain = "depth"
    exaggeration: float = 1.0
    line: str | None = None  # in the section view
    surface: str | None = None  # in the map view, unless `cube` is
    cube: str | None = None
    beside: str | None = None  # the cube that is cut beside the line; else the depth model
    horizons_on_sections: bool = True
    rays_of_all_lines: bool = False
    preview: Map | None = None  # of the surface with the same name
    marker: Spot | None = None
