"""Migrate, pick and update in turn, for as long as the gathers get flatter."""

from dataclasses import replace

import numpy as np

from napari_ism.earth.records import Records
from napari_ism.imaging.prestack.depth import migrate_in
from napari_ism.imaging.prestack.frame import Frame
from napari_ism.notes import warn
from napari_ism.numerics.arrays import Floats
from napari_ism.running.chunks import part_of
from napari_ism.tomography.moveout import pick_moveout
from napari_ism.tomography.update import slowness_change

_LARGEST_CHANGE = 0.25  # of the logarithm of slowness, in one update
_FEWEST_EVENTS = 20


def flatten_gathers(
    start: Frame, records: Records, frequencies: tuple[float, float], freedom: Floats, updates: int
) -> tuple[Floats, list[float]]:
    """The whole change in the logarithm of slowness, and the flatness before and after each update.

    An update that makes the gathers less flat is undone, and is the last.
    """
    depths = start.axis.values - start.profile.ground(start.x)[:, None]
    kept = trial = np.zeros(freedom.shape)
    flatness: list[float] = []
    for turn in range(updates + 1):
        padded = np.pad(trial, ((0, 0), (0, 1)), "edge")
        frame = replace(start, delays=start.delays * np.exp((padded[:, 1:] + padded[:, :-1]) / 2))
        with part_of("Flattening the gathers", turn / (updates + 1), (turn + 0.8) / (updates + 1)):
            image = migrate_in(frame, records, "kirchhoff", frequencies)
        picks = pick_moveout(image.gathers, image.offsets, depths)
        if flatness and picks.flatness < flatness[-1]:
            break
        kept = trial
        flatness.append(picks.flatness)
        if len(picks.columns) < _FEWEST_EVENTS:
            warn("the gathers have too few coherent events to update the velocity from")
            break
        if turn < updates:
            with part_of(
                "Flattening the gathers", (turn + 0.8) / (updates + 1), (turn + 1) / (updates + 1)
            ):
                change = slowness_change(frame, picks, image.offsets, freedom, 1.0 if turn else 2.0)
            trial = kept + change.clip(-_LARGEST_CHANGE, _LARGEST_CHANGE)
    return kept, flatness
