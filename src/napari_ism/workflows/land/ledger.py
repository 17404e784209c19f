"""``land.json``: a land line's inputs, settings and steps, from which a run resumes."""

import json
from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from napari_ism.formats.options import ReadOptions
from napari_ism.formats.output import whole_file
from napari_ism.workflows.land.settings import LandSettings
from napari_ism.workflows.ledgers import absolute_path, relative_path, stored_ledger

LEDGER = "land.json"
_FORMAT_VERSION = 1


@dataclass(frozen=True)
class Entry:
    """One run of a step. Its signature stands for all that it depended on."""

    step: int
    signature: str
    summary: str
    warnings: list[str]
    settings: dict[str, Any]
    finished: str
    seconds: float


@dataclass(frozen=True)
class Ledger:
    """`files` holds the SHA-256 of each file of records, by its path."""

    files: dict[str, str]
    options: ReadOptions
    settings: LandSettings = field(default_factory=LandSettings)
    current: dict[int, Entry] = field(default_factory=dict)
    history: tuple[Entry, ...] = ()

    @classmethod
    def read(cls, folder: Path) -> "Ledger":
        """What `write` wrote."""
        with stored_ledger(folder / LEDGER, _FORMAT_VERSION, "a land line") as stored:
            history = tuple(Entry(**each) for each in stored["history"])
            ledger = cls(
                dict(stored["files"]),
                ReadOptions(**stored["options"]),
                LandSettings(**stored["settings"]),
                {history[at].step: history[at] for at in stored["current"]},
                history,
            )
        return ledger._with_paths(lambda name: absolute_path(name, folder))

    def write(self, folder: Path) -> None:
        """Paths are relative, so that a folder may move with its records."""
        own = self._with_paths(lambda name: relative_path(name, folder))
        places = {id(entry): at for at, entry in enumerate(self.history)}
        stored = {
            "format_version": _FORMAT_VERSION,
            "files": own.files,
            "options": asdict(own.options),
            "settings": asdict(own.settings),
            "current": [places[id(entry)] for entry in self.current.values()],
            "history": [asdict(entry) for entry in self.history],
        }
        with whole_file(folder / LEDGER) as scratch:
            scratch.write_text(json.dumps(stored, indent=1), "utf-8")

    def _with_paths(self, changed: Callable[[str], str]) -> "Ledger":
        model = self.settings.depth_velocity
        return replace(
            self,
            files={changed(name): digest for name, digest in self.files.items()},
            options=replace(self.options, navigation=tuple(map(changed, self.options.navigation))),
            settings=replace(self.settings, depth_velocity=model and changed(model)),
        )
