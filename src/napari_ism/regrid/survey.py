"""The live traces of many lines on one time axis, with their apparent dips."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from napari_ism.earth.line import require_distinct_names
from napari_ism.earth.seismic import Axis, Section
from napari_ism.errors import InputError
from napari_ism.notes import inform, list_names, warn
from napari_ism.numerics.arrays import Floats, Samples
from napari_ism.numerics.traces import dominant_frequency, resample
from napari_ism.regrid.dips import DipScan
from napari_ism.running.chunks import map_chunks, run_chunks, spans

# At this many points a period, straight interpolation between them loses under 0.3 %.
_POINTS_PER_PERIOD, _MOST_PHASES = 40, 8
_SAMPLES_PER_CHUNK = 20_000
# Lines whose amplitudes differ by this factor leave their footprint in the cube.
_NOTABLE_GAIN = 3.0
# The spread of the lines' bearings, in radians.
_NEARLY_PARALLEL = 0.1


@dataclass(frozen=True)
class Survey:
    """Arrays with one row for each live trace. Dips are in samples a metre."""

    xy: Floats
    directions: Floats  # unit vectors along which the dips are measured
    lengths: Floats  # of line that each trace stands for, so that dense lines do not dominate
    fine: Samples  # the amplitudes, at several points a sample, divided by `peak`
    peak: float
    dips: Samples
    semblances: Samples


def usable_sections(sections: Sequence[Section]) -> list[Section]:
    """The time sections that have live traces."""
    for section in sections:
        if not isinstance(section, Section):
            raise InputError(f"{section.name} is not a 2-D section with traces; give SEG-Y lines.")
        if section.axis.domain != "time":
            raise InputError(f"Line {section.name} is in depth; regridding takes time sections.")
    require_distinct_names(section.line for section in sections)
    live = [section for section in sections if section.amplitudes.any()]
    if not live:
        raise InputError("There is no line with a live trace to regrid; give at least two.")
    if dead := [section.name for section in sections if section not in live]:
        warn(f"Left out, because every trace is dead: {list_names(dead)}.")
    if images := [section.name for section in live if section.migrated]:
        warn(f"Already migrated, so they will not tie with other lines: {list_names(images)}.")
    chords = np.vstack(
        [np.diff(each.line.at(np.linspace(0, each.line.length, 9)), axis=0) for each in live]
    )
    along, across = np.linalg.svd(chords, compute_uv=False)
    if len(live) > 1 and across < _NEARLY_PARALLEL * along:
        warn(
            "The lines are nearly parallel, so the dip across them is unknown and is taken to be "
            "flat. Add a crossing line."
        )
    levels = {each.name: np.abs(each.amplitudes[each.amplitudes != 0]).mean() for each in live}
    weakest, strongest = min(levels, key=levels.__getitem__), max(levels, key=levels.__getitem__)
    if (gain := levels[strongest] / levels[weakest]) > _NOTABLE_GAIN:
        warn(f"{strongest} is {gain:.3g} times as strong as {weakest}; balance the lines first.")
    return live


def common_axis(sections: Sequence[Section]) -> Axis:
    """The finest sampling among the lines, over all their times."""
    axes = {section.axis for section in sections}
    start, step = min(axis.start for axis in axes), min(axis.step for axis in axes)
    count = round((max(axis.end for axis in axes) - start) / step) + 1
    if count < 4:
        raise InputError(f"The lines have only {count} samples a trace, too few to measure dips.")
    if len(axes) > 1:
        inform(f"The lines differ in sampling; the cube takes the finest, {1000 * step:g} ms.")
    return Axis(start, step, count)


def scan_survey(sections: Sequence[Section], axis: Axis, max_dip: float) -> Survey:
    """Measure the dips of all lines, up to `max_dip` seconds a metre."""
    frequency = np.median([dominant_frequency(s.amplitudes, s.axis.step) for s in sections])
    period = float(1 / (frequency * axis.step))
    phases = min(int(np.ceil(_POINTS_PER_PERIOD / period)), _MOST_PHASES)
    times = axis.start + axis.step / phases * np.arange(axis.count * phases)
    peak = max(float(np.abs(section.amplitudes).max()) for section in sections)
    scans = [DipScan.suited_to(section.line, period, max_dip / axis.step) for section in sections]
    ends = np.cumsum([len(section.amplitudes) for section in sections])
    fine = np.empty((ends[-1], len(times)), np.float32)
    by_line = np.split(fine, ends[:-1])
    chunks = [
        (line, traces)
        for line, traces_of_line in enumerate(by_line)
        for traces in spans(len(traces_of_line), _SAMPLES_PER_CHUNK // axis.count)
    ]

    def refine(chunk: tuple[int, slice]) -> None:
        line, traces = chunk
        own = sections[line].axis
        # The scaling keeps squares within single precision, whatever the file's amplitudes.
        scaled = sections[line].amplitudes[traces] / np.float32(peak)
        by_line[line][traces] = resample(scaled, (times - own.start) / own.step)

    def scan(chunk: tuple[int, slice]) -> tuple[Samples, Samples]:
        line, traces = chunk
        return scans[line].run(by_line[line], phases, traces)

    run_chunks(refine, chunks, "Resampling the lines")
    dips, semblances = zip(*map_chunks(scan, chunks, "Scanning dips"), strict=True)
    live = fine.any(axis=1)
    return Survey(
        xy=np.vstack([section.line.xy for section in sections])[live],
        directions=np.vstack([scan.directions() for scan in scans])[live],
        lengths=np.concatenate([_lengths(section) for section in sections])[live],
        fine=fine[live],
        peak=peak,
        dips=np.vstack(dips)[live],
        semblances=np.vstack(semblances)[live],
    )


def _lengths(section: Section) -> Floats:
    """Clipped, so that a trace beside a gap does not speak for it, nor a repeated one vanish."""
    spacing = section.line.spacing
    return np.gradient(section.line.distances).clip(spacing / 10, 3 * spacing)
