"""Commands that turn time maps into depth maps, and back."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

import napari_ism as ism
from napari_ism.cli import options
from napari_ism.cli.terminal import terminal_job
from napari_ism.earth.units import METRES_PER
from napari_ism.formats.options import ReadOptions


def map_migrate(
    model_file: options.ModelFile,
    output: Annotated[
        Path, options.output("The folder for model.toml, its maps and their flags.", "DIR")
    ],
    image_rays: Annotated[
        bool, typer.Option("--image-rays", help="The maps were picked on time-migrated data.")
    ] = False,
    smoothing: Annotated[
        float,
        typer.Option(
            help="Halve the time maps' features of this wavelength, and remove shorter ones."
        ),
    ] = 0.0,
    fill: Annotated[
        bool, typer.Option(help="Interpolate across flagged nodes, or leave them undefined.")
    ] = True,
    threads: options.Threads = None,
    *,
    reading: ReadOptions,
) -> None:
    """Migrate each layer's base_time, an unmigrated time map, into a depth map."""
    with terminal_job(threads):
        model = options.model_for_folder(model_file, reading, output)
        result = ism.map_migrate(
            model, image_rays=image_rays, smoothing=smoothing * METRES_PER[model.unit], fill=fill
        )
        ism.write_map_migration(result, output)
    print(f"{result.summary()}\nWrote {output}")


def map_demigrate(
    model_file: options.ModelFile,
    output: Annotated[
        Path, options.output("The folder for model.toml and <layer>_time.irap.", "DIR")
    ],
    threads: options.Threads = None,
    *,
    reading: ReadOptions,
) -> None:
    """Model each horizon's unmigrated time map: the earliest arrival at each node."""
    with terminal_job(threads):
        model = options.model_for_folder(model_file, reading, output)
        layers = [
            replace(layer, base=math.nan, base_time=ism.demigrate_map(model, layer.name))
            for layer in model.layers
        ]
        ism.write(replace(model, layers=layers), output / "model.toml")
    print(f"Wrote {output}")
