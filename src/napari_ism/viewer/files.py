"""napari's readers, writers and sample. They import little until a file is really opened."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from napari_ism.errors import InputError

Paths = str | Sequence[str]

# napari's word for "read, but no layers".
_NO_LAYERS = [(None,)]


def get_reader(path: Paths) -> Callable[[Paths], list[Any]] | None:
    """The reader, if the files are ours. A damaged one is, so that the user learns why."""
    from napari_ism.formats.detect import is_ours

    return read_layers if all(map(is_ours, _as_paths(path))) else None


def read_layers(path: Paths) -> list[Any]:
    """Layers that show some files. In a window, their content then joins the study."""
    import napari

    from napari_ism.formats.options import ReadOptions
    from napari_ism.notes import collect_notes
    from napari_ism.viewer.messages import notify, notify_error
    from napari_ism.viewer.scene.drawings import OPENED_KEY, drawings
    from napari_ism.viewer.state import Display
    from napari_ism.workflows.steps.data import Opened
    from napari_ism.workflows.study import Study

    session = None
    if (viewer := napari.current_viewer()) is not None:
        from napari_ism.viewer.session import session_of

        session = session_of(viewer)
        session.scene.settle()  # so that earlier files come first, and set the unit
    try:
        with collect_notes() as notes:
            opened = Opened.read(
                _as_paths(path), session.workspace.reading if session else ReadOptions()
            )
    except InputError as error:
        if session is None:
            raise
        # Raised, it would be buried in napari's own advice, and would stop the files after it.
        notify_error(error)
        return _NO_LAYERS
    notify(notes)
    found = drawings(opened.added_to(Study()), Display())
    if session and not found:  # such as a well's tops, or a model of constants
        session.workspace.take_in(opened.added_to)
    layers = [drawing.layer_data() for drawing in found]
    for drawing, (_, settings, _) in zip(found, layers, strict=True):
        settings["visible"] = drawing.frame.domain == found[-1].frame.domain
        settings["metadata"][OPENED_KEY] = opened
    return layers or _NO_LAYERS


def dome() -> list[Any]:
    """The sample: fifteen lines and a model that needs mending."""
    from napari_ism.workflows.sample import sample_files

    return read_layers([str(path) for path in sample_files()])


def write_layer(path: str, _: Any, attributes: dict[str, Any]) -> list[str]:
    """Write the map, line, cube or table that a layer shows, at full resolution."""
    from napari_ism.formats.files import write
    from napari_ism.notes import collect_notes
    from napari_ism.viewer.messages import notify, notify_error
    from napari_ism.viewer.scene.drawings import METADATA_KEY

    try:
        if (drawing := attributes.get("metadata", {}).get(METADATA_KEY)) is None:
            raise InputError("This layer was not made by napari-ism; save it in another format.")
        with collect_notes() as notes:
            write(drawing.to_save(), path)
    except InputError as error:
        notify_error(error)  # napari replaces it with advice to use another plugin
        raise
    notify(notes)
    return [path]


def _as_paths(path: Paths) -> list[Path]:
    return [Path(each) for each in ([path] if isinstance(path, str | Path) else path)]
