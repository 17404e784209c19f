"""Commands that describe and convert files."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

import napari_ism as ism
from napari_ism.cli import options
from napari_ism.cli.terminal import terminal_job


def info(
    file: Annotated[Path, typer.Argument(help="A map, SEG-Y file, table or model.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
    output: Annotated[Path | None, options.output("Write to a file instead.", "FILE")] = None,
    unit: options.Unit = None,
    xy_bytes: options.XyBytes = None,
    domain: options.Domain = None,
    interval: options.Interval = None,
) -> None:
    """Say what a file is, and what was assumed in reading it."""
    from napari_ism.formats.output import require_distinct, whole_file

    with terminal_job():
        reading = options.reading(unit=unit, xy_bytes=xy_bytes, domain=domain, interval=interval)
        facts = ism.describe(file, reading)
        wants_json = as_json or (output is not None and output.suffix.lower() == ".json")
        text = json.dumps(facts) if wants_json else _as_text(facts)
        if output is not None:
            require_distinct(output, [file])
            with whole_file(output) as scratch:
                scratch.write_text(f"{text}\n", encoding="utf-8")
    if output is None:
        print(text)


def convert(
    file: Annotated[Path, typer.Argument(metavar="IN", help="The file to read.")],
    output: Annotated[Path, options.output("Its extension chooses the format.", "OUT")],
    unit: options.Unit = None,
    elevation: options.Elevation = False,
    xy_bytes: options.XyBytes = None,
    domain: options.Domain = None,
    interval: options.Interval = None,
) -> None:
    """Write the same data in another format.

    Maps go to .irap, .gri or .zmap, seismic to .sgy, lines and picks to .csv, models to .toml.
    """
    with terminal_job():
        reading = options.reading(
            unit=unit, elevation=elevation, xy_bytes=xy_bytes, domain=domain, interval=interval
        )
        content: Any = ism.read(file, reading)
        ism.write(content, output)
    print(f"Wrote {output}")


def _as_text(facts: dict[str, Any]) -> str:
    rows = []
    for key, value in facts.items():
        separator = " to " if key.endswith("_range") else ", "
        if key == "assumptions":
            separator = "\n" + " " * 14
        words = separator.join(map(_word, value)) if isinstance(value, list) else _word(value)
        rows.append(f"{key.replace('_', ' '):<14}{words or 'none'}")
    return "\n".join(rows)


def _word(value: object) -> str:
    return "none" if value is None else f"{value:.10g}" if isinstance(value, float) else str(value)
