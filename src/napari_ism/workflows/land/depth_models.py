"""The interval velocities of step 11: converted, updated from their gathers, and layered."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from napari_ism.earth.layout import Layout
from napari_ism.earth.profile import round_step
from napari_ism.earth.records import Records
from napari_ism.earth.seismic import Axis, Section
from napari_ism.imaging.prestack.frame import Frame
from napari_ism.imaging.prestack.layering import in_depth, layered
from napari_ism.nearsurface.statics import Model
from napari_ism.numerics.arrays import Floats
from napari_ism.tomography.gathers import Imager
from napari_ism.tomography.loop import RESOLVED, Loop, Plan
from napari_ism.tomography.model import HybridModel, Rock
from napari_ism.tomography.smoothness import BEDDED
from napari_ism.workflows.land.results import WORK, Results
from napari_ism.workflows.land.velocity_steps import image_columns, refraction_trust, regridded

_MOST_UPDATES = 10  # with tomography
# Without it, too few updates follow to undo a false thin bed.
_CAUTIOUS = BEDDED._replace(curve=4 * BEDDED.curve)
_HOLD_OF_REFRACTIONS = 0.7


class DepthModels(NamedTuple):
    """With the weathering, and with it replaced; and the gathers' flatness after each update."""

    from_ground: Section
    from_datum: Section
    flatness: list[float]


def converted_model(found: Results) -> Section:
    """The RMS field's own interval velocities, from the floating datum."""
    axis, speeds = _converted(found, None)
    return found.on_datum.section("velocity", image_columns(found), axis, speeds / found.scale)


def final_models(found: Results) -> DepthModels:
    """The converted velocities lie under the refraction model, and both are then updated."""
    (axis, speeds), x, datums = (
        _converted(found, found.settings.dz),
        image_columns(found),
        found.datums,
    )
    near, lower = Model(found.section("near_surface")), np.interp(x, datums.x, datums.intermediate)
    # The mean over each step, so that the weathering keeps its vertical time.
    slowness = np.mean(
        [near.slowness(x, axis.values + axis.step * share) for share in (-1 / 3, 0, 1 / 3)], axis=0
    )
    trust = refraction_trust(found, x, np.tile(axis.values, (len(x), 1)))
    slowness = trust * slowness + (1 - trust) / speeds
    below = (axis.values - lower[:, None]) / axis.step
    change, flatness = _update(found, axis, slowness)
    speeds = np.exp(-change) / slowness
    if horizons := found.settings.horizons:
        rows = np.array(sorted(horizons))
        picked = [
            np.interp(x, *rows[rows[:, 0] == number, 1:].T) for number in np.unique(rows[:, 0])
        ]
        speeds = layered(speeds, axis.values, [lower, *picked], found.profile.reach / x[1] / 4)
    replaced = np.where(below < 0, datums.replacement, speeds)
    from_ground, from_datum = (
        profile.section("interval_velocity", x, axis, own / found.scale)
        for profile, own in ((found.profile, speeds), (found.on_datum, replaced))
    )
    return DepthModels(from_ground, from_datum, flatness)


def _converted(found: Results, dz: float | None) -> tuple[Axis, Floats]:
    cube, x, datums, scale = found.cube, image_columns(found), found.datums, found.scale
    interval, floating = (
        found.arrays("velocities")["interval"],
        np.interp(x, datums.x, datums.floating),
    )
    interval = regridded(interval, (cube.x, cube.axis.values), (x, cube.axis.values))
    thickness = np.median(interval.sum(axis=1)) * cube.axis.step / 2
    dz = dz or scale * max(
        round_step(min(datums.replacement / (5 * found.frequencies[0]), x[1]) / scale), 0.001
    )
    top = dz * np.floor(min(found.profile.stations[:, 1].min(), floating.min()) / dz)
    axis = Axis(float(top), dz, int((floating.mean() + thickness - top) / dz) + 2, "depth")
    return axis, in_depth(interval, cube.axis, floating, axis.values)


def refined(found: Results, frame: Frame) -> Frame:
    """A model that the user has given, after tomography. It needs no statics."""
    change, _ = _flattened(found, frame.axis, frame.slowness[0], found.processed())
    padded = np.pad(change, ((0, 0), (0, 1)), "edge")
    return replace(frame, delays=frame.delays * np.exp((padded[:, 1:] + padded[:, :-1]) / 2))


def _update(found: Results, axis: Axis, slowness: Floats) -> tuple[Floats, list[float]]:
    """It is kept, so that picking horizons does not repeat it."""
    settings = found.settings
    if not (settings.updates or settings.tomography):
        return 0 * slowness, []
    signature = (
        f"{found.ledger.current[10].signature} {axis} {settings.tomography or settings.updates}"
    )
    if (
        not (found.folder / WORK / "update.npz").is_file()
        or found.arrays("update")["signature"] != signature
    ):
        change, flatness = _flattened(found, axis, slowness, found.processed("residual"))
        found.keep("update", signature=signature, change=change, flatness=flatness)
    stored = found.arrays("update")
    return stored["change"], stored["flatness"].tolist()


def _flattened(
    found: Results, axis: Axis, slowness: Floats, records: Records
) -> tuple[Floats, list[float]]:
    """The change in the logarithm of slowness below the intermediate datum, and each flatness."""
    profile, datums, settings = found.profile, found.datums, found.settings
    layout, x = Layout.under(profile, profile.spacing), image_columns(found)
    deepest = np.median(layout.ground) + RESOLVED * layout.reach
    part = replace(axis, count=int(np.searchsorted(axis.values, deepest)))
    given, wanted = (x, axis.values), (layout.x, part.values)
    below = (axis.values - np.interp(x, datums.x, datums.intermediate)[:, None]) / axis.step
    trust = refraction_trust(found, x, np.tile(axis.values, (len(x), 1)))
    is_free = (below / 10).clip(0, 1)
    freedom = regridded(is_free * (1 - _HOLD_OF_REFRACTIONS * trust), given, wanted)
    first = HybridModel(layout, part, (Rock.of(regridded(slowness, given, wanted)[None]),))
    updates, prior = (
        (_MOST_UPDATES, BEDDED) if settings.tomography else (settings.updates, _CAUTIOUS)
    )
    plan = Plan(updates, prior=prior, freedom=freedom[None])
    change, flatness = np.zeros(freedom.shape), []
    for turn in Loop(Imager(records, layout, found.frequencies), first, plan).turns():
        if turn.is_kept:
            change = (turn.iteration.model.rocks[0].field - first.rocks[0].field)[0].astype(float)
            flatness.append(turn.flatness)
    return (below > 0) * regridded(change, wanted, given), flatness
