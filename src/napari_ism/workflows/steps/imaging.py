"""Steps that model, regrid and migrate, with the settings of the function that each applies."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from napari_ism.earth.seismic import Cube, Section
from napari_ism.imaging import poststack
from napari_ism.regrid.loops import regrid_lines
from napari_ism.structure.forward import forward_model
from napari_ism.workflows.steps.data import with_items
from napari_ism.workflows.steps.recording import model_of, named, step
from napari_ism.workflows.study import Study


@step
def forward(study: Study, /, **settings: Any) -> Study:
    """Apply `forward_model` to all lines. The result is the study's `forward`."""
    return _traced(study, settings)


@step
def regrid(study: Study, /, lines: Sequence[str], spacing: float, **settings: Any) -> Study:
    """Add the cube that `regrid_lines` makes of some lines."""
    sections = [named(study.sections, name, "line with traces") for name in lines]
    return with_items(study, [regrid_lines(sections, spacing, **settings)])


@step
def migrate(study: Study, /, seismic: str, velocity: float | None = None, **settings: Any) -> Study:
    """Add the image that `migrate` makes of a cube or a line; by default, through the model."""
    data: dict[str, Cube | Section] = {**study.sections, **study.cubes}
    speeds = model_of(study) if velocity is None else velocity
    return with_items(
        study, [poststack.migrate(named(data, seismic, "cube or line"), speeds, **settings)]
    )


def retraced(study: Study) -> Study:
    """With rays that are up to date, by the last `forward` step's settings. This is no step."""
    last = next((each for each in reversed(study.history) if each.name == "forward"), None)
    settings = dict(last.parameters) if last else {}
    chosen = [name for name in settings.get("reflectors") or () if name in model_of(study).names]
    return _traced(study, {**settings, "reflectors": chosen or None})


def _traced(study: Study, settings: dict[str, Any]) -> Study:
    result = forward_model(
        model_of(study), study.lines.values(), previous=study._last_forward, **settings
    )
    return replace(study, _last_forward=result)
