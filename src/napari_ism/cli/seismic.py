"""Commands that turn lines into a cube, migrate it, and cut lines out of it again."""

from pathlib import Path
from typing import Annotated, Literal

import typer

import napari_ism as ism
from napari_ism.cli import options
from napari_ism.cli.terminal import terminal_job
from napari_ism.earth.units import METRES_PER
from napari_ism.formats.output import require_distinct, require_writable


def regrid(
    lines: Annotated[
        list[Path], typer.Argument(metavar="LINE...", help="Unmigrated, tied SEG-Y time sections.")
    ],
    spacing: Annotated[float, typer.Option(help="Between traces, in the lines' unit.")],
    output: Annotated[Path, options.output("The unmigrated cube.", "CUBE.sgy")],
    method: Annotated[
        Literal["loops"], typer.Option(help="Polynomial surfaces fitted to the dips of each loop.")
    ] = "loops",
    rotation: Annotated[
        float, typer.Option(help="Direction of the inlines, in degrees anticlockwise from east.")
    ] = 0.0,
    order: Annotated[int, typer.Option(help="Degree of the polynomial.")] = 3,
    max_dip: Annotated[
        float | None,
        typer.Option(help="Steepest apparent dip, in ms per unit of length; by default 1 ms/m."),
    ] = None,
    max_distance: Annotated[
        float | None, typer.Option(help="Leave traces dead beyond this distance from a line.")
    ] = None,
    threads: options.Threads = None,
    unit: options.Unit = None,
    xy_bytes: options.XyBytes = None,
    domain: options.Domain = None,
    interval: options.Interval = None,
) -> None:
    """Interpolate crossing 2-D lines along their dips into a cube."""
    from napari_ism.formats.files import output_format
    from napari_ism.regrid.loops import DEFAULT_MAX_DIP

    with terminal_job(threads):
        output_format(ism.Cube, output)
        require_distinct(output, lines)
        reading = options.reading(unit=unit, xy_bytes=xy_bytes, domain=domain, interval=interval)
        sections = [_section(path, reading) for path in lines]
        own = sections[0].unit
        cube = ism.regrid_lines(
            sections,
            spacing * METRES_PER[own],
            method=method,
            rotation=rotation,
            order=order,
            max_dip=DEFAULT_MAX_DIP if max_dip is None else max_dip / 1000 / METRES_PER[own],
            max_distance=options.in_metres(max_distance, own),
        )
        ism.write(cube, output)
    size = f"{cube.grid.rows} inlines, {cube.grid.columns} crosslines, {cube.axis.count} samples"
    print(f"Wrote {output}: {size}, every {spacing:g} {own}")


def migrate(
    file: Annotated[
        Path, typer.Argument(metavar="IN.sgy", help="An unmigrated time cube, or a line.")
    ],
    velocity: Annotated[
        str,
        typer.Option(
            metavar="NUMBER|MODEL.toml|FILE",
            help="Interval velocity: in the data's unit a second, a model, or SEG-Y in depth.",
        ),
    ],
    output: Annotated[Path, options.output("The image.", "OUT.sgy")],
    method: Annotated[
        Literal["pspi"], typer.Option(help="Phase shift plus interpolation.")
    ] = "pspi",
    dz: Annotated[
        float | None, typer.Option(help="Depth step. Without it, the image is in vertical time.")
    ] = None,
    depth: Annotated[
        float | None, typer.Option(help="Last depth; by default, what the record reaches.")
    ] = None,
    max_frequency: Annotated[
        float | None, typer.Option(help="In Hz; by default, where the spectrum is 40 dB down.")
    ] = None,
    references: Annotated[int, typer.Option(help="The most reference velocities in a step.")] = 5,
    threads: options.Threads = None,
    unit: options.Unit = None,
    xy_bytes: options.XyBytes = None,
    domain: options.Domain = None,
    interval: options.Interval = None,
) -> None:
    """Migrate poststack data through a layer model."""
    from napari_ism.formats.files import output_format, read_velocity
    from napari_ism.formats.segy_write import header_interval

    with terminal_job(threads):
        output_format(ism.Cube, output)
        given = options.number_or_path(velocity)
        require_distinct(output, [file, given] if isinstance(given, Path) else [file])
        if dz is not None:
            header_interval(dz)
        reading = options.reading(unit=unit, xy_bytes=xy_bytes, domain=domain, interval=interval)
        seismic = ism.read_seismic(file, reading)
        own = seismic.unit
        image = ism.migrate(
            seismic,
            read_velocity(given, options.reading(unit=unit, default_unit=own))
            if isinstance(given, Path)
            else given * METRES_PER[own],
            method=method,
            dz=options.in_metres(dz, own),
            depth=options.in_metres(depth, own),
            max_frequency=max_frequency,
            references=references,
        )
        ism.write(image, output)
    print(f"Wrote {output}: {image.axis.count} samples in {image.axis.domain}")


def extract(
    file: Annotated[Path, typer.Argument(metavar="CUBE.sgy", help="A cube, in time or depth.")],
    lines: options.LineFiles,
    output: Annotated[Path, options.output("The folder for the lines and their plots.", "DIR")],
    unit: options.Unit = None,
    xy_bytes: options.XyBytes = None,
) -> None:
    """Cut lines out of a cube, and plot each beside the recorded one."""
    from napari_ism.workflows.reports import write_extracted

    with terminal_job():
        require_writable(output, folder=True)
        cube = ism.read_seismic(file, options.reading(unit=unit))
        if not isinstance(cube, ism.Cube):
            raise ism.InputError(f"{file} is a 2-D line; give a cube to cut lines from.")
        reading = options.reading(unit=unit, default_unit=cube.unit, xy_bytes=xy_bytes)
        write_extracted(cube, ism.read_lines(lines, reading), output)
    print(f"Wrote {output}")


def _section(path: Path, reading: "ism.ReadOptions") -> "ism.Section":
    seismic = ism.read_seismic(path, reading)
    if isinstance(seismic, ism.Cube):
        raise ism.InputError(f"{path} is already a 3-D cube; give 2-D lines.")
    return seismic
