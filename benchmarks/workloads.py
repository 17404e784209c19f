"""The earths and surveys that the benchmarks run on."""

import numpy as np

import napari_ism as ism

SPACING, TRACES, STEPS, STEP, REFERENCES = 25.0, 256, 256, 10.0, 3
TIME = ism.Axis(0.0, 0.004, 512)
GRID = ism.Grid((0, 0), (SPACING, SPACING), TRACES, TRACES)


def five_layers() -> ism.LayerModel:
    """Rolling horizons of 500 x 500 nodes, between layers of constant velocity."""
    grid = ism.Grid((0, 0), (SPACING, SPACING), 500, 500)
    x, y = np.moveaxis(grid.nodes(), -1, 0)
    layers = []
    for k in range(1, 6):
        base = ism.Map(grid, 500 * k + 120 * np.sin(x / 900 + k) * np.cos(y / 1100 - k))
        layers.append(ism.Layer(f"H{k}", base, 1800 + 400 * k))
    return ism.LayerModel(layers)


def lines(axis: ism.Axis = TIME) -> list[ism.Section]:
    """Nine lines by nine, 800 m apart, that regrid into 256 x 256 traces."""
    along = SPACING * np.arange(TRACES)
    sections = []
    for at in np.linspace(0, along[-1], 9):
        xy = np.column_stack([along, np.full(TRACES, at)])
        for name, points in ((f"E{at}", xy), (f"N{at}", xy[:, ::-1])):
            sections.append(ism.Section(ism.Line(name, points), axis, traces(points, axis)))
    return sections


def cube() -> ism.Cube:
    """A cube of 256 x 256 traces of 512 samples."""
    amplitudes = np.empty((TRACES, TRACES, TIME.count), np.float32)
    for row, xy in enumerate(GRID.nodes()):
        amplitudes[row] = traces(xy, TIME)
    return ism.Cube(GRID, TIME, amplitudes)


def migrate(data: ism.Cube, steps: int = STEPS) -> ism.Cube:
    """PSPI through a velocity that varies enough to need all three references in every step."""
    velocity = ism.Map(GRID, 2200 + 0.1 * GRID.nodes().sum(axis=-1))
    model = ism.LayerModel([ism.Layer("H", 4000, velocity)])
    return ism.migrate(data, model, dz=STEP, depth=steps * STEP, references=REFERENCES)


def traces(xy: np.ndarray, axis: ism.Axis) -> np.ndarray:
    """Folded reflectors, with a 20 Hz Ricker wavelet."""
    fold = 0.08 * np.sin(xy[:, :1] / 700) * np.cos(xy[:, 1:] / 900)
    delay = (axis.values - fold) % 0.13 - 0.065
    squared = (np.pi * 20 * delay) ** 2
    return ((1 - 2 * squared) * np.exp(-squared)).astype(np.float32)
