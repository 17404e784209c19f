"""Write the results of map migration, fitting and appraisal into a folder, all or none."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from importlib.metadata import version
from pathlib import Path

import numpy as np

from napari_ism.earth.map import Map
from napari_ism.earth.model import LayerModel
from napari_ism.earth.picks import Residuals
from napari_ism.earth.units import METRES_PER, format_length
from napari_ism.formats.output import file_stems, whole_folder
from napari_ism.formats.tables.table import write_table
from napari_ism.formats.text import FilePath
from napari_ism.formats.writing import write
from napari_ism.numerics.arrays import Floats
from napari_ism.plots import fits
from napari_ism.plots.page import Page
from napari_ism.running.chunks import report
from napari_ism.structure.fitting.appraisal import Appraisal
from napari_ism.structure.fitting.fit import FitResult
from napari_ism.structure.fitting.planning import LinePlan
from napari_ism.structure.map_migration.migration import MapMigration
from napari_ism.workflows.reports import save_figures, write_misties

_LINES_PER_FIGURE, _MOST_OUTLIERS_LISTED = 16, 300


def write_map_migration(result: MapMigration, folder: FilePath) -> None:
    """Write ``model.toml`` with its maps, and ``<horizon>_flags.irap`` and ``.png`` for each."""
    model, figures = result.model, {}
    with whole_folder(Path(folder)) as scratch:
        write(model, scratch / "model.toml")
        for name, stem in _stems(model, result.horizons, "flags"):
            # Scaled, so that the file holds whole numbers in any unit.
            flags = result.horizons[name].flags.astype(float) * METRES_PER[model.unit]
            write(replace(model.horizon(name), values=flags), scratch / f"{stem}.irap")
            figures[stem] = partial(fits.migration_plan, result, name)
        save_figures(figures, scratch, "png")


def write_fit(
    result: FitResult | Appraisal, folder: FilePath, *, notes: Iterable[str] = ()
) -> None:
    """Write ``residuals.csv``, ``report.html``, and maps of each horizon's uncertainty.

    Those are ``<horizon>_deviation.irap`` and ``<horizon>_distance.irap``. A fit adds
    ``model.toml`` with its maps, and wells add ``well_misties.csv``. The report repeats
    any `notes`.
    """
    appraisal = result.appraisal if isinstance(result, FitResult) else result
    with whole_folder(Path(folder)) as scratch:
        if isinstance(result, FitResult):
            write(result.model, scratch / "model.toml")
        write(appraisal.residuals, scratch / "residuals.csv")
        for part, maps in (("deviation", appraisal.deviation), ("distance", appraisal.distance)):
            for name, stem in _stems(appraisal.model, maps, part):
                write(maps[name], scratch / f"{stem}.irap")
        if appraisal.misties:
            write_misties(appraisal.misties, appraisal.model.unit, scratch / "well_misties.csv")
        page = _page(appraisal, result if isinstance(result, FitResult) else None, list(notes))
        (scratch / "report.html").write_text(page.html(), encoding="utf-8")


def write_plan(appraisal: Appraisal, plan: LinePlan, target: Floats | None, folder: Path) -> None:
    """Write ``line.csv``, ``plan.csv`` and a figure of each horizon."""
    unit, names = appraisal.model.unit, list(plan.before)
    columns = {
        f"deviation_{when}": [round(values[name] / METRES_PER[unit], 3) for name in names]
        for when, values in (("before", plan.before), ("after", plan.after))
    }
    with whole_folder(folder) as scratch:
        write(plan.line, scratch / "line.csv")
        write_table(
            scratch / "plan.csv", {"horizon": names, **columns, "unit": [unit] * len(names)}
        )
        stems = _stems(appraisal.model, names, "plan")
        save_figures(
            {stem: partial(fits.line_plan, appraisal, plan, name, target) for name, stem in stems},
            scratch,
            "png",
        )


def _stems(model: LayerModel, horizons: Iterable[str], part: str) -> Iterator[tuple[str, str]]:
    """File names that cannot be those of the model's own maps."""
    stems = file_stems([*model.names, *(f"{name}\0{part}" for name in model.names)])
    return ((name, stems[f"{name}\0{part}"]) for name in horizons)


def _page(appraisal: Appraisal, fit: FitResult | None, notes: Sequence[str]) -> Page:
    page, model = (
        Page("Fit of a depth model" if fit else "Appraisal of a depth model"),
        appraisal.model,
    )
    residuals, unit = appraisal.residuals, model.unit
    page.table(
        (
            "Horizon",
            "Picks",
            "Outliers",
            "Without a ray",
            "RMS residual (ms)",
            "Imaged",
            f"Median deviation ({unit})",
            f"Largest ({unit})",
        ),
        (_horizon_row(appraisal, name) for name in appraisal.deviation),
    )
    for note in notes:
        page.paragraph(note)
    page.heading("Maps")
    page.paragraph(
        "The standard deviation covers the picks' errors, the distance from reflection points, and "
        "the velocity error given below. It does not cover faults that the maps lack."
    )
    for done, name in enumerate(appraisal.deviation):
        report("Drawing the figures", done / len(appraisal.deviation))
        page.figure(fits.appraisal_plans(appraisal, name), f"Depth and uncertainty of {name}")
    _add_residuals(page, residuals, model.names)
    page.heading("Well ties")
    if appraisal.misties:
        scale = METRES_PER[unit]
        rows = (
            (tie.well, tie.horizon, f"{tie.depth / scale:.1f}", _number(tie.error / scale, "+z.1f"))
            for tie in appraisal.misties
        )
        page.table(("Well", "Horizon", f"Top ({unit})", f"Map less top ({unit})"), rows)
    else:
        page.paragraph("No well has a top on the model, so nothing checks the velocities.")
    if fit is not None:
        page.heading("Iterations")
        page.figure(fits.misfit_curves(fit.misfits, model.names), "The misfit at each iteration")
    _add_parameters(page, appraisal, fit)
    return page


def _horizon_row(appraisal: Appraisal, name: str) -> list[str]:
    own, deviation = (
        appraisal.residuals.select(horizon=name),
        appraisal.deviation[name].shown_values,
    )
    counts = (len(own), own.is_outlier.sum(), np.isnan(own.modelled).sum())
    return [
        name,
        *(f"{count:,}" for count in counts),
        _number(1000 * own.rms),
        f"{np.mean(appraisal.distance[name].values <= appraisal.imaged_within):.0%}",
        _number(float(np.nanmedian(deviation))),
        _number(np.nanmax(deviation)),
    ]


def _add_residuals(page: Page, residuals: Residuals, horizons: Sequence[str]) -> None:
    lines = list(dict.fromkeys(residuals.line.tolist()))
    picked = [name for name in horizons if name in residuals.horizons]
    page.heading("Residuals by line")
    page.paragraph("Mean and RMS in ms, without outliers.")

    def cell(own: Residuals) -> str:
        kept = own.residual[~np.isnan(own.modelled) & ~own.is_outlier]
        return f"{1000 * kept.mean():+z.1f}, {1000 * own.rms:.1f}" if len(kept) else ""

    by_line = (residuals.select(line=line) for line in lines)
    page.table(
        ("Line", *picked),
        (
            [line, *(cell(own.select(horizon=name)) for name in picked)]
            for line, own in zip(lines, by_line, strict=True)
        ),
    )
    for first in range(0, len(lines), _LINES_PER_FIGURE):
        report("Drawing the figures", first / len(lines))
        page.figure(
            fits.residual_panels(residuals, lines[first : first + _LINES_PER_FIGURE], horizons),
            "Residuals along the lines",
        )
    page.heading("Outliers")
    outliers, scale = residuals[residuals.is_outlier], METRES_PER[residuals.unit]
    page.paragraph(
        f"Picks that do not fit: {len(outliers):,}. They are marked in residuals.csv."
        if len(outliers)
        else "No pick stands out from the others."
    )
    if len(listed := outliers[:_MOST_OUTLIERS_LISTED]):
        rows = zip(
            listed.line,
            listed.horizon,
            listed.xy / scale,
            1000 * listed.time,
            1000 * listed.residual,
            strict=True,
        )
        page.table(
            ("Line", "Horizon", "x", "y", "Pick (ms)", "Residual (ms)"),
            (
                (line, name, f"{x:.0f}", f"{y:.0f}", f"{time:.1f}", f"{miss:+.1f}")
                for line, name, (x, y), time, miss in rows
            ),
        )


def _add_parameters(page: Page, appraisal: Appraisal, fit: FitResult | None) -> None:
    model, chain = appraisal.model, appraisal._errors.chain
    unit, knot, rows = model.unit, appraisal.imaged_within, []

    def speed(velocity: Map | float) -> str:
        if isinstance(velocity, Map):
            return f"map, mean {speed(float(np.nanmean(velocity.values)))}"
        return f"{format_length(velocity, unit)}/s"

    for layer, given in zip(model.layers, (fit.start if fit else model).layers, strict=True):
        origin = (
            "given"
            if layer.base is given.base
            else "refitted"
            if given.has_depth
            else "from the picks"
        )
        was = "" if layer.velocity is given.velocity else f" (was {speed(given.velocity)})"
        row = [layer.name, origin, speed(layer.velocity) + was, f"{layer.gradient:.3g}"]
        if (smoothing := chain.smoothings.get(layer.name)) is not None:
            row += [
                _number(1000 * appraisal.pick_errors[layer.name]),
                format_length(smoothing.stiffness * knot, unit),
                f"{math.exp(math.hypot(*smoothing.grain)):.1f}",
                f"{smoothing.following:.2f}",
            ]
        rows.append(row)
    page.heading("Parameters")
    page.table(
        (
            "Layer",
            "Base",
            "Velocity",
            "Gradient (1/s)",
            "Pick error (ms)",
            "Stiff over",
            "Elongation",
            "Follows above by",
        ),
        rows,
    )
    page.paragraph(
        f"The last three columns describe the smoothing, chosen by holding out lines. Knots are "
        f"{format_length(knot, unit)} apart. The velocity error is "
        f"{100 * appraisal.velocity_error:g} %. "
        f"Made by napari-ism {version('napari-seismic-ism')}."
    )


def _number(value: float, layout: str = ".1f") -> str:
    return "" if math.isnan(value) else format(value, layout)
