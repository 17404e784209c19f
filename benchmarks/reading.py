"""Read a large cube with its geometry, against segyio's memory-mapped read; and time `ism info`."""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import segyio

import napari_ism as ism
from timing import fastest, show

SHAPE = (256, 256, 1000)  # 278 MB


def write_cube(path: Path, code: int) -> None:
    amplitudes = np.random.default_rng(0).standard_normal(SHAPE, np.float32)
    grid = ism.Grid((500_000, 6_700_000), (25, 12.5), *SHAPE[:2], 30)
    ism.write(ism.Cube(grid, ism.Axis(0, 0.004, SHAPE[2]), amplitudes), path)
    with segyio.open(path, "r+") as file:
        file.bin[segyio.BinField.Format] = code
    with segyio.open(path, "r+") as file:
        file.trace = amplitudes.reshape(-1, SHAPE[2])


def with_segyio(path: Path) -> object:
    with segyio.open(path, ignore_geometry=True) as file:
        file.mmap()
        return file.trace.raw[:], [file.attributes(byte)[:] for byte in (71, 181, 185, 189, 193)]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for name, code in (("IBM", 1), ("IEEE", 5)):
            write_cube(path := Path(folder, "cube.sgy"), code)
            ours = partial(ism.read_seismic, path)
            peer, usual, alone = fastest(
                [partial(with_segyio, path), ours, ism.job(threads=1)(ours)], 7
            )
            show(f"reading {name} / segyio", usual / peer, "<= 1.5", f"{usual:.3f} s, {peer:.3f} s")
            show("the same on one thread", alone / peer, "", f"{alone:.3f} s")
    line = ism.sample_folder() / "lines" / "A-01.sgy"
    commands = (["-m", "napari_ism", "info", line], ["-c", "import numpy"])
    info, floor = fastest(
        [
            partial(subprocess.run, [sys.executable, *words], capture_output=True, check=True)
            for words in commands
        ],
        5,
    )
    show("ism info on a line / importing NumPy", info / floor, "", f"{info:.2f} s, {floor:.2f} s")
