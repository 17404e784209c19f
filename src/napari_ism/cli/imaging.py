"""Commands that migrate and demigrate, and convert between time and depth."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

import napari_ism as ism
from napari_ism.cli import options
from napari_ism.cli.terminal import Resources, terminal_job
from napari_ism.earth.units import METRES_PER
from napari_ism.formats.options import ReadOptions
from napari_ism.formats.output import require_distinct

Velocity = Annotated[
    str,
    typer.Option(
        metavar="NUMBER|MODEL.toml|FILE",
        help="In the data's unit a second; or a model, a table or SEG-Y.",
    ),
]
Method = Annotated[
    Literal["stolt", "phase-shift", "split-step", "pspi", "kirchhoff"] | None,
    typer.Option(help="By default, the quickest that honours the velocity."),
]
LastDepth = Annotated[
    float | None, typer.Option(help="Last depth; by default, what the record reaches.")
]
MaxFrequency = Annotated[
    float | None, typer.Option(help="In Hz; by default, where the spectrum is 40 dB down.")
]
References = Annotated[int, typer.Option(help="The most reference velocities in a step of PSPI.")]
Aperture = Annotated[
    float | None, typer.Option(help="How far Kirchhoff moves energy; by default, no limit.")
]


def migrate(
    file: Annotated[
        Path, typer.Argument(metavar="IN.sgy", help="An unmigrated time cube, or a line.")
    ],
    velocity: Velocity,
    output: Annotated[Path, options.output("The image.", "OUT.sgy")],
    method: Method = None,
    dz: Annotated[
        float | None, typer.Option(help="Depth step. Without it, the image is in vertical time.")
    ] = None,
    depth: LastDepth = None,
    max_frequency: MaxFrequency = None,
    references: References = 5,
    aperture: Aperture = None,
    velocity_kind: options.VelocityKind = None,
    velocity_domain: options.VelocityDomain = None,
    threads: options.Threads = None,
    *,
    resources: Resources,
    reading: ReadOptions,
) -> None:
    """Migrate a poststack cube or line, in time or in depth."""
    with terminal_job(threads, resources, output):
        seismic, speeds = _inputs(file, velocity, velocity_domain, output, dz, reading)
        image = ism.migrate(
            seismic,
            speeds,
            method=method,
            rms=options.is_rms(velocity_kind),
            dz=options.in_metres(dz, seismic.unit),
            depth=options.in_metres(depth, seismic.unit),
            max_frequency=max_frequency,
            references=references,
            aperture=options.in_metres(aperture, seismic.unit),
        )
        ism.write(image, output)
    _report(image, output)


def demigrate(
    file: Annotated[
        Path, typer.Argument(metavar="IN.sgy", help="A migrated cube or line, in time or depth.")
    ],
    velocity: Velocity,
    output: Annotated[Path, options.output("The unmigrated data.", "OUT.sgy")],
    method: Method = None,
    dt: Annotated[
        float | None, typer.Option(metavar="MS", help="Time step; by default the image's, or 4.")
    ] = None,
    max_frequency: MaxFrequency = None,
    references: References = 5,
    aperture: Aperture = None,
    velocity_kind: options.VelocityKind = None,
    velocity_domain: options.VelocityDomain = None,
    threads: options.Threads = None,
    *,
    resources: Resources,
    reading: ReadOptions,
) -> None:
    """Undo a migration. Give the velocity that it was made with."""
    with terminal_job(threads, resources, output):
        image, speeds = _inputs(file, velocity, velocity_domain, output, dt, reading)
        data = ism.demigrate(
            image,
            speeds,
            method=method,
            rms=options.is_rms(velocity_kind),
            dt=None if dt is None else dt / 1000,
            max_frequency=max_frequency,
            references=references,
            aperture=options.in_metres(aperture, image.unit),
        )
        ism.write(data, output)
    _report(data, output)


def stretch(
    file: Annotated[Path, typer.Argument(metavar="IN.sgy", help="A cube or a line.")],
    velocity: Velocity,
    output: Annotated[Path, options.output("The same in the other domain.", "OUT.sgy")],
    dz: Annotated[float | None, typer.Option(help="Convert to depth, at this step.")] = None,
    dt: Annotated[
        float | None, typer.Option(metavar="MS", help="Convert to time, at this step.")
    ] = None,
    depth: LastDepth = None,
    velocity_kind: options.VelocityKind = None,
    velocity_domain: options.VelocityDomain = None,
    threads: options.Threads = None,
    *,
    resources: Resources,
    reading: ReadOptions,
) -> None:
    """Convert each trace between two-way time and depth, straight down."""
    with terminal_job(threads, resources, output):
        if (dz is None) == (dt is None):
            raise ism.InputError("Give --dz to convert to depth, or --dt to convert to time.")
        seismic, speeds = _inputs(
            file, velocity, velocity_domain, output, dt if dz is None else dz, reading
        )
        rms, last = options.is_rms(velocity_kind), options.in_metres(depth, seismic.unit)
        if dz is None:
            result = ism.stretch_to_time(seismic, speeds, (dt or 0) / 1000, rms=rms)
        else:
            result = ism.stretch_to_depth(
                seismic, speeds, dz * METRES_PER[seismic.unit], rms=rms, depth=last
            )
        ism.write(result, output)
    _report(result, output)


def _inputs(
    file: Path,
    velocity: str,
    domain: Any,
    output: Path,
    step: float | None,
    reading: ReadOptions,
) -> tuple["ism.Cube | ism.Section", Any]:
    """The output is checked first, so that no long job is lost."""
    from napari_ism.formats.seismic.writing import header_interval
    from napari_ism.formats.writing import output_format

    output_format(ism.Cube, output)
    require_distinct(output, [file, Path(velocity)])
    if step is not None:
        header_interval(step)
    seismic = ism.read_seismic(file, reading)
    return seismic, options.velocity(velocity, domain, reading, seismic.unit)


def _report(result: "ism.Cube | ism.Section", output: Path) -> None:
    print(f"Wrote {output}: {result.axis.count} samples in {result.axis.domain}")
