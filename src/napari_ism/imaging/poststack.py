"""Poststack migration of a cube or a line."""

import math
from dataclasses import replace
from typing import Literal, TypeVar, cast

import numpy as np

from napari_ism.earth.line import Line
from napari_ism.earth.model import FASTEST_ROCK, SLOWEST_ROCK, LayerModel
from napari_ism.earth.seismic import Axis, Cube, Section
from napari_ism.earth.units import Unit, format_length
from napari_ism.earth.velocity import VelocityField
from napari_ism.errors import InputError, require_positive
from napari_ism.imaging.band import ROLL_OFF, Band
from napari_ism.imaging.continuation import continue_down
from napari_ism.imaging.extrapolator import Extrapolator
from napari_ism.notes import inform, warn
from napari_ism.numerics.arrays import Floats, Samples
from napari_ism.numerics.traces import dominant_frequency, highest_frequency, resample
from napari_ism.running.chunks import run_chunks, spans
from napari_ism.running.memory import require_memory

Seismic = TypeVar("Seismic", bound=Cube | Section)
Velocity = float | LayerModel | Section | Cube

DEFAULT_REFERENCES = 5
# The image halves the wavelength, and must still sample 1.5 times the dominant frequency twice.
_STEPS_PER_WAVE = 6
_SAMPLES_PER_CHUNK = 200_000


def migrate(
    seismic: Seismic,
    velocity: Velocity,
    *,
    method: Literal["pspi"] = "pspi",
    dz: float | None = None,
    depth: float | None = None,
    max_frequency: float | None = None,
    references: int = DEFAULT_REFERENCES,
) -> Seismic:
    """Migrate zero-offset data, whose time zero is at the ground.

    Parameters
    ----------
    seismic
        An unmigrated time cube, or a line, which is then taken to run down dip.
    velocity
        Interval velocity: metres a second, a layer model, or a depth section or cube whose
        samples are velocities in its own unit.
    method
        ``"pspi"``: phase shift plus interpolation.
    dz
        The image's depth step in metres. Without it, the image is stretched back to vertical
        two-way time, on the input's axis.
    depth
        The image's last depth in metres; by default, the deepest that the record reaches.
    max_frequency
        The highest frequency kept whole, in hertz; by default, where the spectrum has fallen
        by 40 dB. Time and memory grow in proportion to it.
    references
        The most reference velocities in one step. Fewer are used where fewer are accurate.

    Returns
    -------
    The image, at the input's traces.
    """
    _require_settings(seismic, method, dz, depth, max_frequency, references)
    xy, traces, spacings = _on_mesh(seismic)
    axis, rows = seismic.axis, traces.reshape(-1, seismic.axis.count)
    field = _velocity_field(velocity, xy, traces)
    highest = min(max_frequency or highest_frequency(rows, axis.step), 0.5 / axis.step)
    depths = _depth_axis(field, axis, highest, dz, depth, seismic.unit)
    vertical = 2 * field.vertical_time(field.ground, depths.end)
    band = Band.covering(axis, highest, min(vertical.max(), 2 * axis.end))
    half_speed = (depths.end - field.ground).sum() / vertical.sum()
    _warn_of_unit(2 * half_speed, seismic.unit)
    dominant = dominant_frequency(rows, axis.step)
    if depths.step > (finest := field.slowest(depths.end) / (_STEPS_PER_WAVE * dominant)):
        warn(
            f"A depth step of {format_length(depths.step, seismic.unit)} aliases the wavelet in "
            f"the slowest rock; use {format_length(finest, seismic.unit)} or less."
        )
    extrapolator = Extrapolator.on_mesh(
        (traces.shape[0], traces.shape[1]),
        spacings,
        step=depths.step,
        wavelength=half_speed / dominant,
        damping=band.damping,
        most_references=references,
    )
    require_memory(
        4.0 * math.prod(extrapolator.shape) * (2 * len(band.frequencies) + depths.count),
        f"An image of {depths.count:,} depths",
        "Use a larger depth step or a smaller depth, and check the velocity.",
    )
    inform(f"The image reaches {highest:.0f} Hz, and {format_length(depths.end, seismic.unit)}.")
    image = continue_down(traces, band, field, depths, extrapolator)
    if dz is None:
        image, depths = _stretched(image, depths, field, axis), axis
    name = f"{seismic.name} migrated"
    if isinstance(seismic, Cube):
        ground = field.ground if dz is not None and field.ground.any() else None
        cube: Cube = seismic
        return cast(
            Seismic,
            replace(cube, axis=depths, amplitudes=image, name=name, ground=ground, migrated=True),
        )
    amplitudes = _moved(image[0], _stations(seismic.line), seismic.line.distances)
    return cast(
        Seismic, Section(replace(seismic.line, name=name), depths, amplitudes, migrated=True)
    )


def _on_mesh(seismic: Cube | Section) -> tuple[Floats, Samples, tuple[float, float]]:
    """Positions and traces in even rows and columns, and the spacings of those."""
    if isinstance(seismic, Cube):
        return seismic.grid.nodes(), seismic.amplitudes, seismic.grid.increments[::-1]
    line, stations = seismic.line, _stations(seismic.line)
    traces = _moved(seismic.amplitudes, line.distances, stations)
    return line.at(stations)[None], traces[None], (stations[1], stations[1])


def _stations(line: Line) -> Floats:
    return np.linspace(0, line.length, max(round(line.length / line.spacing), 1) + 1)


def _require_settings(
    seismic: Cube | Section,
    method: str,
    dz: float | None,
    depth: float | None,
    max_frequency: float | None,
    references: int,
) -> None:
    if method != "pspi":
        raise InputError(f"The migration method is {method!r}; it must be 'pspi'.")
    if seismic.axis.domain != "time":
        raise InputError(f"{seismic.name} is already in depth; give unmigrated time data.")
    if seismic.migrated:
        raise InputError(f"{seismic.name} has been migrated already; give the unmigrated data.")
    if seismic.axis.end <= 0 or seismic.axis.count < 4:
        raise InputError(f"{seismic.name} has too few samples after time zero to migrate.")
    if not seismic.amplitudes.any():
        raise InputError(f"Every trace of {seismic.name} is dead, so there is nothing to migrate.")
    for what, value in (("The depth step", dz), ("The highest frequency", max_frequency)):
        if value is not None:
            require_positive(what, value)
    if depth is not None and not math.isfinite(depth):
        raise InputError(f"The last depth is {depth}; give a number.")
    if references < 1:
        raise InputError(f"The number of reference velocities is {references}; use 1 or more.")


def _velocity_field(velocity: Velocity, xy: Floats, traces: Samples) -> VelocityField:
    live = np.asarray(traces.any(axis=-1))
    if isinstance(velocity, LayerModel):
        return VelocityField.from_model(velocity, xy, live)
    if isinstance(velocity, Section | Cube):
        return VelocityField.from_samples(velocity, xy, live)
    require_positive("The velocity", velocity)
    return VelocityField.constant(float(velocity), live.shape)


def _depth_axis(
    field: VelocityField,
    axis: Axis,
    highest: float,
    dz: float | None,
    depth: float | None,
    unit: Unit,
) -> Axis:
    """From the highest ground down. A depth image's samples lie on multiples of its step."""
    top = float(field.ground.min())
    bottom = float(field.depth_reached(axis.end / 2).max()) if depth is None else depth
    if bottom <= field.ground.max():
        raise InputError(
            f"The last depth, {format_length(bottom, unit)}, is not below the ground; increase it."
        )
    if dz is None:
        # Fine enough for the stretch to interpolate the shortest waves in the slowest rock.
        dz = field.slowest(bottom) / 2 * max(axis.step, 0.4 / (highest * (1 + ROLL_OFF)))
    else:
        top = dz * math.floor(top / dz + 1e-9)
    return Axis(top, dz, math.ceil((bottom - top) / dz - 1e-9) + 1, "depth")


def _warn_of_unit(average: float, unit: Unit) -> None:
    if not SLOWEST_ROCK <= average <= FASTEST_ROCK:
        warn(f"The average velocity is {format_length(average, unit)}/s; check its unit.")


def _moved(traces: Samples, distances: Floats, onto: Floats) -> Samples:
    """A line's traces at other distances along it."""
    return resample(traces.T, np.interp(onto, distances, np.arange(len(distances)))).T


def _stretched(image: Samples, depths: Axis, field: VelocityField, times: Axis) -> Samples:
    """A depth image in vertical two-way time from the ground."""
    traces = image.reshape(-1, depths.count)
    result = np.empty((len(traces), times.count), np.float32)

    def stretch(chosen: slice) -> None:
        rows, columns = np.divmod(np.arange(chosen.start, chosen.stop)[:, None], image.shape[1])
        reached = field[rows, columns].depth_reached(times.values.clip(0) / 2)
        result[chosen] = resample(traces[chosen], (reached - depths.start) / depths.step)

    run_chunks(stretch, spans(len(traces), _SAMPLES_PER_CHUNK // times.count), "Stretching to time")
    result[:, times.values < 0] = 0
    return result.reshape(*image.shape[:2], -1)
