"""The commands for field records: first breaks, refraction, prestack migration, the land line."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

import napari_ism as ism
from napari_ism.cli import imaging, options
from napari_ism.cli.terminal import Resources, terminal_job
from napari_ism.earth.units import format_length
from napari_ism.errors import InputError
from napari_ism.formats.options import ReadOptions, for_other_files
from napari_ism.formats.output import require_distinct, require_writable
from napari_ism.notes import inform

Shots = Annotated[
    list[Path],
    typer.Argument(
        metavar="SHOTS...", help="Shot records with their geometry, or folders of them."
    ),
]
Smoothing = Annotated[
    float | None, typer.Option(help="A factor on the refraction model's usual smoothing.")
]
ModelDepth = Annotated[
    float | None,
    typer.Option(
        help="Of the refraction model below the ground; by default, a third of the longest offset."
    ),
]
DepthStep = Annotated[float | None, typer.Option(help="Depth step; by default, from the data.")]
Spacing = Annotated[
    float | None, typer.Option(help="Between the image's traces; by default, half the receivers'.")
]
Areal = Annotated[
    bool | None,
    typer.Option(
        "--areal/--line", help="A 3-D survey or a 2-D line; by default, as the stations lie."
    ),
]
Thomsen = Annotated[
    str | None,
    typer.Option(
        metavar="FILE|NUMBER", help="Thomsen's, for a VTI earth. Epsilon is delta unless given."
    ),
]


def first_breaks(
    shots: Shots,
    output: Annotated[Path, options.output("The picks, as .csv or .sgt.", "PICKS.csv")],
    plots: Annotated[
        Path | None, typer.Option(metavar="DIR", help="A folder for each record with its picks.")
    ] = None,
    threads: options.Threads = None,
    *,
    reading: ReadOptions,
) -> None:
    """Pick first breaks, and find dead, noisy and reversed traces."""
    from napari_ism.workflows.near_surface import write_pick_plots

    with terminal_job(threads):
        records = _records(shots, output, reading)
        picked = ism.pick_first_breaks(records)
        ism.write(picked.first_breaks, output)
        if plots:
            write_pick_plots(records, picked, plots)
    print(f"{picked.summary()}\nWrote {output}")


def refraction(
    picks: Annotated[
        Path,
        typer.Argument(metavar="PICKS", help="First breaks with their positions: .csv or .sgt."),
    ],
    output: Annotated[
        Path, options.output("The folder for velocity.sgy, summary.json and plots.", "DIR")
    ],
    smoothing: Smoothing = None,
    model_depth: ModelDepth = None,
    threads: options.Threads = None,
    *,
    reading: ReadOptions,
) -> None:
    """Find the near-surface velocity from first breaks, by tomography."""
    with terminal_job(threads):
        require_writable(output, folder=True)
        require_distinct(output / "residuals.csv", [picks])
        if not isinstance(found := ism.read(picks, reading), ism.FirstBreaks):
            raise InputError(
                f"{picks} holds no first breaks. Give a .sgt file, or a table with shot, channel, "
                "time_ms and the positions, as ism first-breaks writes."
            )
        depth = options.in_metres(model_depth, found.unit)
        result = ism.refraction_tomography(
            found, smoothing=1.0 if smoothing is None else smoothing, depth=depth
        )
        ism.write_refraction(result, output)
    print(f"{result.summary()}\nWrote {output}")


def psdm(
    shots: Shots,
    velocity: Annotated[
        str,
        typer.Option(
            metavar="FILE|NUMBER",
            help="Interval velocity: SEG-Y in depth, a layer model, a table or a number.",
        ),
    ],
    output: Annotated[Path, options.output("The image.", "IMAGE.sgy")],
    method: Annotated[
        Literal["pspi", "kirchhoff"], typer.Option(help="Shot-record PSPI, or Kirchhoff.")
    ] = "pspi",
    dz: DepthStep = None,
    depth: imaging.LastDepth = None,
    max_frequency: imaging.MaxFrequency = None,
    references: imaging.References = 5,
    gathers: Annotated[
        Path | None, typer.Option(metavar="FILE.sgy", help="Also write the image gathers.")
    ] = None,
    spacing: Spacing = None,
    areal: Areal = None,
    delta: Thomsen = None,
    epsilon: Thomsen = None,
    threads: options.Threads = None,
    *,
    resources: Resources,
    reading: ReadOptions,
) -> None:
    """Migrate 2-D or 3-D shot records in depth, on land or at sea. Nothing is filtered."""
    with terminal_job(threads, resources, output):
        records = _records(shots, output, reading)
        unit = records.spread.unit
        if gathers and gathers.resolve() == output.resolve():
            raise InputError(f"The image and its gathers are both called {output}; rename one.")
        for path in filter(None, (output, gathers)):
            require_distinct(path, [*options.line_files(shots), Path(velocity)])
        result = ism.migrate_shots(
            records,
            options.velocity(velocity, None, reading, unit),
            method=method,
            dz=options.in_metres(dz, unit),
            depth=options.in_metres(depth, unit),
            max_frequency=max_frequency,
            references=references,
            spacing=options.in_metres(spacing, unit),
            areal=areal,
            delta=_thomsen(delta or "0", reading),
            epsilon=_thomsen(epsilon, reading) if epsilon else None,
        )
        ism.write(result.image, output)
        if gathers:
            ism.write(result.as_gathers(), gathers)
    print(f"Wrote {output}, down to a depth of {format_length(result.image.axis.end, unit)}")


def land(
    shots: Shots,
    output: Annotated[
        Path, options.output("The folder for all results. A run resumes from it.", "DIR")
    ],
    depth_velocity: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="A full model from the ground down, for the prestack depth migration.",
        ),
    ] = None,
    until: Annotated[
        int, typer.Option(metavar="STEP", help="Stop after this one of the 14 steps.")
    ] = 14,
    reset: Annotated[
        bool, typer.Option("--reset", help="Drop the settings and picks that the folder holds.")
    ] = False,
    smoothing: Smoothing = None,
    model_depth: ModelDepth = None,
    replacement_velocity: Annotated[
        float | None, typer.Option(help="By default, the mean along the intermediate datum.")
    ] = None,
    resample: Annotated[
        float | None, typer.Option(metavar="MS", help="The sample interval for processing.")
    ] = None,
    band: Annotated[
        tuple[float, float] | None, typer.Option(metavar="HZ HZ", help="The band that is kept.")
    ] = None,
    gap: Annotated[
        float | None,
        typer.Option(metavar="MS", help="Of the deconvolution; by default, one sample."),
    ] = None,
    window: Annotated[
        float | None, typer.Option(metavar="MS", help="Of whitening and AGC.")
    ] = None,
    inside_mute: Annotated[
        tuple[float, float] | None,
        typer.Option(
            metavar="SLOW FAST", help="The velocities of the noise cone; 0 0 for no mute."
        ),
    ] = None,
    velocity_range: Annotated[
        tuple[float, float] | None,
        typer.Option(metavar="SLOW FAST", help="Of the scan for RMS velocities."),
    ] = None,
    updates: Annotated[
        int | None, typer.Option(help="Of the depth model, from residual moveout; at first, 3.")
    ] = None,
    tomography: Annotated[
        bool | None,
        typer.Option(
            "--tomography/--no-tomography",
            help="Update the depth model, or a given one, until its gathers stop getting flatter.",
        ),
    ] = None,
    dz: DepthStep = None,
    method: Annotated[
        Literal["pspi", "kirchhoff"] | None,
        typer.Option(help="Of the prestack depth migration; at first, pspi."),
    ] = None,
    start: Annotated[
        Literal["ground", "datum"] | None,
        typer.Option(help="Where it starts; at first, the ground."),
    ] = None,
    polish: Annotated[
        bool | None,
        typer.Option(
            "--polish/--no-polish", help="Process the images after migration; at first, yes."
        ),
    ] = None,
    threads: options.Threads = None,
    *,
    reading: ReadOptions,
) -> None:
    """Take a land line from field records to a prestack depth image.

    The folder keeps its settings and picks, but --depth-velocity holds for one run only.
    """
    from napari_ism.workflows.land.line import results_of
    from napari_ism.workflows.land.settings import chosen, from_users_units

    given: dict[str, Any] = {
        "smoothing": smoothing,
        "model_depth": model_depth,
        "replacement_velocity": replacement_velocity,
        "interval": resample,
        "band": band,
        "gap": gap,
        "window": window,
        "inside_mute": inside_mute,
        "velocity_range": velocity_range,
        "updates": updates,
        "tomography": tomography,
        "dz": dz,
        "method": method,
        "start": start,
        "polish": polish,
    }
    with terminal_job(threads):
        line = ism.LandLine(shots, output, reading)
        unit = results_of(line).records.spread.unit
        changes = {
            name: from_users_units(name, value, unit)
            for name, value in given.items()
            if value is not None
        }
        changes = (
            (asdict(ism.LandSettings()) if reset else {})
            | changes
            | {"depth_velocity": depth_velocity}
        )
        if kept := [name for name in chosen(line.settings) if name not in changes]:
            inform(f"settings kept from the folder: {', '.join(kept).replace('_', ' ')} (--reset)")
        before = asdict(line.settings)
        line.change(**changes)
        if done := sum(step.state == "done" for step in line.steps):
            inform(f"the steps up to {done} are up to date, and are not run again")
        try:
            line.run(until)
        except InputError:  # an option that a step refuses must not block the next run
            line.change(**before | {"depth_velocity": None})
            raise
    for step in line.steps[:until]:
        print(f"{step.number:2}. {step.title}: {step.summary.splitlines()[0]}")
    print(f"Wrote {output}")


def _thomsen(text: str, reading: ReadOptions) -> Any:
    given = options.number_or_path(text)
    return ism.read_seismic(given, for_other_files(reading)) if isinstance(given, Path) else given


def _records(shots: list[Path], output: Path, reading: ReadOptions) -> "ism.Records":
    require_writable(output, folder=False)
    require_distinct(output, options.line_files(shots))
    return ism.open_records(shots, reading)
