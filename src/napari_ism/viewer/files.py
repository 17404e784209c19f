"""napari's readers, writers and sample. They import little until a file is really opened."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from napari_ism.errors import InputError

if TYPE_CHECKING:
    from napari_ism.viewer.scene.layers import LayerData

Paths = str | Sequence[str]


def get_reader(path: Paths) -> "Callable[[Paths], list[LayerData]] | None":
    """The reader, if the files are ours. A damaged one is, so that the user learns why."""
    from napari_ism.formats.detect import is_ours

    return read_layers if all(map(is_ours, _as_paths(path))) else None


def read_layers(path: Paths) -> "list[LayerData]":
    """Layers that show some files. In a window, their content then joins the study."""
    import napari

    from napari_ism.formats.files import read_all
    from napari_ism.formats.options import ReadOptions
    from napari_ism.notes import collect_notes
    from napari_ism.viewer.messages import as_plain, notify, worded
    from napari_ism.viewer.scene.drawings import OPENED_KEY, drawings
    from napari_ism.viewer.state import Display
    from napari_ism.workflows.study import Study

    options = ReadOptions()
    if (viewer := napari.current_viewer()) is not None:
        from napari_ism.viewer.session import session_of

        options = session_of(viewer).workspace.reading
    with collect_notes() as notes:
        try:
            items = read_all(_as_paths(path), options)
        except InputError as error:
            raise InputError(as_plain(worded(error))) from None
    notify(notes)
    found = drawings(Study().adding(items), Display())
    if not found:
        raise InputError("The model has only constants, so nothing to draw; give it a [grid].")
    layers = [drawing.layer_data() for drawing in found]
    for drawing, (_, settings, _) in zip(found, layers, strict=True):
        settings["visible"] = drawing.frame.domain == found[-1].frame.domain
        settings["metadata"][OPENED_KEY] = items
    return layers


def dome() -> "list[LayerData]":
    """The sample: fifteen lines and a model that needs mending."""
    from napari_ism.workflows.sample import sample_files

    return read_layers([str(path) for path in sample_files()])


def write_layer(path: str, _: Any, attributes: dict[str, Any]) -> list[str]:
    """Write the map, line, cube or table that a layer shows, at full resolution."""
    from napari_ism.formats.files import write
    from napari_ism.notes import collect_notes
    from napari_ism.viewer.messages import notify
    from napari_ism.viewer.scene.drawings import METADATA_KEY

    drawing = attributes.get("metadata", {}).get(METADATA_KEY)
    if drawing is None:
        raise InputError("This layer was not made by napari-ism; save it in another format.")
    with collect_notes() as notes:
        write(getattr(drawing.subject, "arrivals", drawing.subject), path)
    notify(notes)
    return [path]


def _as_paths(path: Paths) -> list[Path]:
    return [Path(each) for each in ([path] if isinstance(path, str | Path) else path)]
