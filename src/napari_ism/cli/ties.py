"""The command that ties lines to each other."""

from pathlib import Path
from typing import Annotated

import typer

import napari_ism as ism
from napari_ism.cli import options
from napari_ism.cli.terminal import terminal_job
from napari_ism.formats.options import ReadOptions
from napari_ism.formats.output import file_stems, require_distinct, require_writable


def tie(
    lines: Annotated[
        list[Path], typer.Argument(metavar="LINE...", help="Time sections, or folders of them.")
    ],
    output: Annotated[
        Path, options.output("The folder for misties.csv and the tied lines.", "DIR")
    ],
    reference: Annotated[
        list[str] | None,
        typer.Option(
            metavar="PATTERN",
            help='The lines that stay as they are, such as "A-*"; may be repeated.',
        ),
    ] = None,
    survey: Annotated[
        list[str] | None,
        typer.Option(metavar="PATTERN", help="Lines that share one correction; may be repeated."),
    ] = None,
    ties: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="An edited misties.csv. Lines that it lacks are solved for."
        ),
    ] = None,
    match_bandwidth: Annotated[
        bool,
        typer.Option("--shaping/--no-shaping", help="Shape each spectrum toward the reference's."),
    ] = True,
    max_delay: Annotated[
        float, typer.Option(metavar="MS", help="The largest mis-tie sought.")
    ] = 100.0,
    window: Annotated[
        tuple[float, float] | None, typer.Option(metavar="MS MS", help="The times to compare.")
    ] = None,
    threads: options.Threads = None,
    *,
    reading: ReadOptions,
) -> None:
    """Match the delay, phase, gain, bandwidth and sampling of lines where they cross."""
    from napari_ism.formats.tables.ties import read_ties

    with terminal_job(threads):
        require_writable(output, folder=True)
        lines = options.line_files(lines)
        for stem in file_stems(path.stem for path in lines).values():
            require_distinct(output / f"{stem}.sgy", lines)
        result = ism.tie_lines(
            options.sections(lines, reading),
            reference or (),
            surveys=survey or (),
            given=read_ties(ties) if ties else None,
            match_bandwidth=match_bandwidth,
            max_delay=max_delay / 1000,
            window=(window[0] / 1000, window[1] / 1000) if window else None,
        )
        ism.write_tied(result, output)
    print(f"{result.summary()}\nWrote {output}")
