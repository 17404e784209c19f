"""Reflection tomography in its folder: runs that resume, and every iteration that they made."""

import hashlib
import threading
from collections.abc import Iterable, Sequence
from dataclasses import asdict, replace
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from napari_ism.earth.grid import Grid
from napari_ism.earth.layout import Layout, has_parallel_lines
from napari_ism.earth.model import LayerModel
from napari_ism.earth.seismic import Cube, Section
from napari_ism.earth.units import format_length
from napari_ism.earth.well import Well
from napari_ism.errors import InputError
from napari_ism.formats.detect import seismic_files
from napari_ism.formats.options import ReadOptions
from napari_ism.formats.output import require_distinct, require_writable
from napari_ism.formats.seismic.records import open_records
from napari_ism.formats.text import FilePath
from napari_ism.imaging.prestack.depth import bandwidth
from napari_ism.imaging.prestack.frame import Frame
from napari_ism.imaging.velocities import Velocity
from napari_ism.notes import collect_notes, inform, merge_notes, warn
from napari_ism.numerics.arrays import Mask
from napari_ism.tomography.boundaries import repositioned
from napari_ism.tomography.calibration import tops_of
from napari_ism.tomography.constraints import Constraint, constrained, with_anisotropy
from napari_ism.tomography.gathers import Imager
from napari_ism.tomography.iteration import Iteration
from napari_ism.tomography.loop import Loop, Plan
from napari_ism.tomography.model import HybridModel, straightened, without_teeth
from napari_ism.tomography.smoothness import BEDDED, COMPACTED
from napari_ism.workflows.ledgers import file_digest, signed, signed_records
from napari_ism.workflows.tomography import storage
from napari_ism.workflows.tomography.ledger import LEDGER, Entry, Ledger
from napari_ism.workflows.tomography.report import write_report
from napari_ism.workflows.tomography.results import (
    FIELDS,
    field_of,
    layer_model_of,
    outputs_in,
    write_results,
)
from napari_ism.workflows.tomography.settings import TomographySettings


class TomographyStep(NamedTuple):
    """One iteration: what led to it, how flat its gathers are, and whether it was kept or undone.

    `flatness` is their semblance, and `moveout` their events' usual scatter of depth, in metres.
    """

    number: int
    action: str
    flatness: float
    moveout: float
    is_kept: bool


class Tomography:
    """Hybrid gridded reflection tomography of some shot records, with its results in one folder.

    Every iteration of every run stays there. Nothing runs until `run`.

    Parameters
    ----------
    shots
        Files of shot records with their geometry, or folders of them: a 2-D line or a 3-D survey.
    folder
        For the results.
    options
        How the records are read.
    """

    def __init__(
        self,
        shots: FilePath | Iterable[FilePath],
        folder: FilePath,
        options: ReadOptions | None = None,
    ) -> None:
        self.folder, options = Path(folder).absolute(), options or ReadOptions()
        require_writable(self.folder, folder=True)
        paths = seismic_files(shots)
        for path in outputs_in(self.folder):
            require_distinct(path, paths)
        self._records = open_records(paths, options)
        files = {str(path.absolute()): file_digest(path) for path in paths}
        navigation = tuple(str(Path(each).absolute()) for each in options.navigation)
        self._ledger = Ledger(files, replace(options, navigation=navigation))
        self._inputs = signed_records(self._records, files, options)
        if (self.folder / LEDGER).exists():
            stored = Ledger.read(self.folder)
            if any(not entry.signature.startswith(self._inputs) for entry in stored.entries):
                raise InputError(
                    f"{folder} holds the iterations of other records; choose another folder."
                )
            self._ledger = replace(stored, files=files, options=self._ledger.options)
        self._running, self._storing = threading.Lock(), threading.Lock()
        self._load = lru_cache(4)(self._loaded)

    @classmethod
    def open(cls, folder: FilePath) -> "Tomography":
        """Take up a folder, with the records that it names."""
        stored = Ledger.read(Path(folder))
        return cls(list(stored.files), folder, stored.options)

    @property
    def iterations(self) -> list[TomographyStep]:
        """Of all runs, in the order in which they were made."""
        return [
            TomographyStep(number, entry.action, entry.flatness, entry.moveout, entry.is_kept)
            for number, entry in enumerate(self._ledger.entries)
        ]

    @property
    def best(self) -> int:
        """The number of the last run's result."""
        if not (kept := [at for at in self._ledger.run if self._ledger.entries[at].is_kept]):
            raise InputError(f"{self.folder} holds no iteration yet; run the tomography first.")
        return kept[-1]

    def run(
        self,
        start: Velocity | TomographyStep,
        constraints: Sequence[Constraint] = (),
        settings: TomographySettings | None = None,
        *,
        wells: Sequence[Well] = (),
    ) -> list[TomographyStep]:
        """Iterate until the gathers stop getting flatter, write the results, and list the steps.

        The same call again takes up a run that was stopped.

        Parameters
        ----------
        start
            Any velocity that `migrate` takes, or one of the `iterations` with its horizons.
        constraints
            Horizons to put in. Those of a starting layer model need no picks.
        settings
            All other choices.
        wells
            Their tops give delta to each layer that has none of its own.
        """
        settings = settings or TomographySettings()
        with self._running:  # a cancelled run may still be on its way out
            try:
                with collect_notes() as notes:
                    self._run(start, constraints, settings, wells)
            finally:
                for note in (notes := merge_notes(notes)):
                    (warn if note.is_warning else inform)(note.text, note.source)
            write_results(self._iteration(), self.folder)
            write_report(
                self.folder, self._records.name, self._ledger, self._iteration, wells, notes
            )
        return [self.iterations[at] for at in self._ledger.run]

    def field(self, name: str, iteration: int | None = None) -> Section | Cube:
        """Of an iteration, by default the best.

        The names are velocity (vertical, in the data's unit), image, near_stack, rmo_stack,
        curvature, coherence, coverage, delta and epsilon.
        """
        if name not in FIELDS:
            raise InputError(f"There is no field {name!r}; there are {', '.join(FIELDS)}.")
        return field_of(self._iteration(iteration), name)

    def layer_model(self, iteration: int | None = None) -> LayerModel:
        """An iteration's horizons, with the V0 + kZ that best fits each layer."""
        return layer_model_of(self._iteration(iteration).model)

    def _run(
        self,
        start: Velocity | TomographyStep,
        constraints: Sequence[Constraint],
        settings: TomographySettings,
        wells: Sequence[Well],
    ) -> None:
        frequencies = bandwidth(self._records, settings.max_frequency)
        model = self._first_model(start, constraints, settings, frequencies[0])
        tops = [top for top in tops_of(model, wells) if top.horizon not in settings.delta]
        if any(well.tops for well in wells) and not tops and not settings.delta:
            warn("no well top is named as a horizon is, so none gives delta")
        plan = Plan(
            settings.updates,
            settings.smoothing,
            settings.moveout,
            is_layered=settings.model == "layered",
            prior=BEDDED if settings.bedded else COMPACTED,
            is_muted=_muted(model, settings),
            tops=tops,
            own_epsilon=settings.epsilon.keys(),
        )
        signature = self._inputs + signed(_digest(model), asdict(settings), tops)
        self._store(current=signature, settings=settings)
        resumed = None
        if done := self._ledger.run:
            inform(
                f"the {len(done)} iterations that the folder holds of this run are not made again"
            )
            resumed = self._iteration(), self._ledger.entries[done[-1]].state
        loop = Loop(Imager(self._records, model.layout, frequencies, settings.gathers), model, plan)
        for turn in loop.turns(resumed, len(self._ledger.entries)):
            storage.store(turn.iteration, self._path(len(self._ledger.entries)))
            action = turn.action
            if action == "start" and isinstance(start, TomographyStep):
                action = f"on from {start.number}"
            entry = Entry(signature, action, turn.flatness, turn.moveout, turn.is_kept, turn.state)
            self._store(entries=(*self._ledger.entries, entry))

    def _first_model(
        self,
        start: Velocity | TomographyStep,
        constraints: Sequence[Constraint],
        settings: TomographySettings,
        highest: float,
    ) -> HybridModel:
        spread = self._records.spread
        if isinstance(start, TomographyStep):
            model = self._iteration(start.number).model
        else:
            areal = has_parallel_lines(spread) or None if settings.areal is None else settings.areal
            layout = Layout.of(spread, settings.spacing, areal)
            frame = Frame.under(
                layout,
                start,
                self._records.axis.end,
                highest,
                settings.dz,
                settings.depth,
                settings.rms,
            )
            model = HybridModel.of(frame)
            across, down = (
                format_length(each, spread.unit) for each in (layout.steps[1], frame.axis.step)
            )
            kind = "a 2-D line (--areal)" if layout.is_line else "a 3-D survey (--line)"
            inform(f"the records are {kind}, imaged every {across} across and {down} down")
        if isinstance(start, LayerModel):
            constraints = [_from_model(each, start, model.layout) for each in constraints]

        def built(horizons: Sequence[Constraint]) -> HybridModel:
            return constrained(
                model,
                horizons,
                lambda at: self._iteration(at).model,
                settings.water_velocity,
                settings.frozen,
            )

        first = built(constraints)
        if settings.model == "gridded" and len(first.boundaries) > first.frozen:
            with collect_notes():  # they have just been given
                first = built(
                    [each for each in constraints if each.name in first.names[: first.frozen]]
                )
            first = first.merged(first.frozen, len(first.boundaries))
        if _is_in_time(start):
            first = repositioned(without_teeth(first))
        first = with_anisotropy(first, settings.delta, settings.epsilon)
        return straightened(first) if settings.model == "layered" else first

    def _step(self, number: int | None) -> TomographyStep:
        number, count = self.best if number is None else number, len(self._ledger.entries)
        if number not in range(count):
            held = f"0 to {count - 1}" if count else "none"
            raise InputError(f"There is no iteration {number}; {self.folder} holds {held}.")
        return self.iterations[number]

    def _iteration(self, number: int | None = None) -> Iteration:
        return self._load(self._step(number).number)

    def _loaded(self, number: int) -> Iteration:
        return storage.load(self._path(number), self._records.spread)

    def _path(self, number: int) -> Path:
        return self.folder / "iterations" / f"{number:03}.zarr"

    def _store(self, **changes: Any) -> None:
        with self._storing:
            ledger = replace(self._ledger, **changes)
            ledger.write(self.folder)
            self._ledger = ledger


def _is_in_time(start: object) -> bool:
    return getattr(getattr(start, "axis", start), "domain", None) == "time"


def _from_model(given: Constraint, model: LayerModel, layout: Layout) -> Constraint:
    if given.picks is not None or given.name not in model.names:
        return given
    if model.grid is None:
        model = replace(model, grid=Grid.covering(layout.xy.reshape(-1, 2), layout.reach / 4))
    return replace(given, picks=model.horizon(given.name))


def _muted(model: HybridModel, settings: TomographySettings) -> Mask:
    is_muted = np.zeros(model.rocks[0].field.shape, bool)
    for x, y, depth, width, height in settings.mutes:
        is_near = np.linalg.norm(model.layout.xy - (x, y), axis=2) <= width
        is_muted |= is_near[..., None] & (np.abs(model.axis.values - depth) <= height)
    return is_muted


def _digest(model: HybridModel) -> list[Any]:
    arrays = hashlib.sha256()
    for values in (
        *(rock.field for rock in model.rocks),
        *(base.rays for base in model.boundaries),
    ):
        arrays.update(np.ascontiguousarray(values).data)
    kinds = [(base.name, base.kind) for base in model.boundaries]
    return [arrays.hexdigest(), repr(model.axis), model.layout.shape, model.frozen, kinds]
