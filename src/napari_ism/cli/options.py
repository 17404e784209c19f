"""Options that several commands share. Nothing heavy is imported, so that ``--help`` is quick."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer
from typer.core import TyperCommand

from napari_ism.earth import units

if TYPE_CHECKING:
    from napari_ism.earth.model import LayerModel
    from napari_ism.formats.options import ReadOptions

_READING = "Overrides for reading"


def _override(*flags: str, **settings: Any) -> Any:
    return typer.Option(*flags, rich_help_panel=_READING, **settings)


def output(meaning: str, metavar: str) -> Any:
    """The ``-o`` option."""
    return typer.Option("--output", "-o", help=meaning, metavar=metavar)


ModelFile = Annotated[Path, typer.Argument(metavar="MODEL.toml", help="The layer model.")]
LineFiles = Annotated[
    list[Path],
    typer.Option("--lines", metavar="FILE...", help="SEG-Y lines, or tables of line, x, y."),
]
Threads = Annotated[int | None, typer.Option(help="Worker threads; by default, one a core.")]
Unit = Annotated[
    Literal["m", "ft", "us-ft"] | None, _override(help="Unit of lengths, whatever the files say.")
]
Elevation = Annotated[
    bool, _override("--elevation", help="The maps hold elevations. Results are written as depths.")
]
XyBytes = Annotated[
    tuple[int, int] | None,
    _override(metavar="X Y", help="Trace-header bytes of the coordinates, such as 73 77."),
]
Domain = Annotated[
    Literal["time", "depth"] | None, _override(help="The vertical axis of traces or points.")
]
Interval = Annotated[
    float | None, _override(help="SEG-Y sample interval, in ms or in the unit of depth.")
]


def reading(**overrides: Any) -> "ReadOptions":
    """The reading options that some flags give."""
    from napari_ism.formats.options import ReadOptions

    return ReadOptions(**overrides)


def in_metres(length: float | None, unit: units.Unit) -> float | None:
    """An optional length that was given in the data's unit."""
    return None if length is None else length * units.METRES_PER[unit]


def model_for_folder(path: Path, unit: units.Unit | None, folder: Path) -> "LayerModel":
    """Read a model, unless writing another into a folder would replace one of its files."""
    from napari_ism.formats.model_toml import named_files, read_model
    from napari_ism.formats.output import file_stems, require_distinct, require_writable
    from napari_ism.notes import inform

    require_writable(folder, folder=True)
    model, inputs = read_model(path, reading(unit=unit)), [path, *named_files(path)]
    parts = ("", "_time", "_velocity", "_flags", "_deviation", "_distance")
    maps = [f"{stem}{part}.irap" for stem in file_stems(model.names).values() for part in parts]
    for name in ("model.toml", *maps):
        require_distinct(folder / name, inputs)
    if (folder / "model.toml").exists():
        inform(f"the model that {folder} already holds is replaced")
    return model


def number_or_path(text: str) -> float | Path:
    """An argument that may be either. A file of that name wins."""
    try:
        return Path(text) if Path(text).is_file() else float(text)
    except (ValueError, OSError):
        return Path(text)


class ListCommand(TyperCommand):
    """A command whose ``--lines``, ``--velocities`` and ``--wells`` take all values that follow."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        spread: list[str] = []
        flag = None
        for word in args:
            if word.startswith("-") or word.lower().endswith(".toml"):
                name = word.partition("=")[0]
                flag = name if name in ("--lines", "--velocities", "--wells") else None
            elif flag and spread[-1] != flag:
                spread.append(flag)
            spread.append(word)
        return super().parse_args(ctx, spread)
