"""An iteration as a zarr group. Its gathers are read only where they are looked at."""

from dataclasses import astuple, fields
from pathlib import Path
from typing import Any

import numpy as np
import zarr

from napari_ism.earth.gathers import Spread
from napari_ism.earth.layout import Layout
from napari_ism.earth.seismic import Axis
from napari_ism.errors import InputError
from napari_ism.formats.toml import require_version
from napari_ism.tomography.iteration import Iteration
from napari_ism.tomography.model import Boundary, HybridModel, Rock
from napari_ism.tomography.moveout import Moveout

_FORMAT_VERSION = 1
_GATHERS_PER_CHUNK = 32
_OWN = ("classes", "widest", "image", "coverage", "penalties")
_PICKED = tuple(each.name for each in fields(Moveout) if each.name != "wavelength")


def store(iteration: Iteration, path: Path) -> None:
    """In place of whatever a killed run has left there."""
    model = iteration.model
    arrays = {name: getattr(iteration, name) for name in _OWN}
    arrays |= {name: getattr(iteration.picks, name) for name in _PICKED}
    for kind, parts in (("rocks", ("field", "prior")), ("boundaries", ("rays", "depth", "shift"))):
        for number, each in enumerate(getattr(model, kind)):
            arrays |= {f"{part}_{number}": getattr(each, part) for part in parts}
    attributes = {
        "format_version": _FORMAT_VERSION,
        "axis": astuple(model.axis),
        "spacing": model.layout.steps[1],
        "areal": not model.layout.is_line,
        "thomsen": [(rock.delta, rock.epsilon) for rock in model.rocks],
        "boundaries": [(base.name, base.kind) for base in model.boundaries],
        "frozen": model.frozen,
        "domain": iteration.domain,
        "wavelength": iteration.picks.wavelength,
    }
    try:
        group = zarr.create_group(path, overwrite=True, attributes=attributes)
        for name, values in arrays.items():
            group.create_array(name, data=np.asarray(values), compressors=None)
        shape = iteration.gathers.shape
        chunks = (1, _GATHERS_PER_CHUNK, *shape[2:])
        gathers = group.create_array("gathers", shape=shape, dtype="f4", chunks=chunks)
        for row in range(shape[0]):
            gathers[row] = iteration.gathers[row]
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}.") from error


def load(path: Path, spread: Spread) -> Iteration:
    """What `store` wrote of those records."""
    try:
        group: Any = zarr.open_group(path, mode="r")
        stored = dict(group.attrs)
        require_version(stored, _FORMAT_VERSION)
        rocks = tuple(
            Rock(group[f"field_{at}"][...], group[f"prior_{at}"][...], *thomsen)
            for at, thomsen in enumerate(stored["thomsen"])
        )
        bases = tuple(
            Boundary(
                name, kind, *(group[f"{part}_{at}"][...] for part in ("rays", "depth", "shift"))
            )
            for at, (name, kind) in enumerate(stored["boundaries"])
        )
        layout = Layout.of(spread, stored["spacing"], stored["areal"])
        return Iteration(
            model=HybridModel(layout, Axis(*stored["axis"]), rocks, bases, stored["frozen"]),
            domain=stored["domain"],
            gathers=group["gathers"],
            picks=Moveout(
                **{name: group[name][...] for name in _PICKED}, wavelength=stored["wavelength"]
            ),
            **{name: group[name][...] for name in _OWN},
        )
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    except (OSError, ValueError, TypeError, LookupError, RuntimeError) as error:
        raise InputError(
            f"{path} is missing or damaged ({error}); restore it, or run into another folder."
        ) from error
