import json
from dataclasses import replace

import numpy as np
import pytest

import napari_ism as ism
import shots
from commands import run


@pytest.fixture
def hammer(tmp_path):
    stations = shots.spread(np.arange(-1, 50, 12.0), np.arange(0, 47, 2.0), lambda x: 0 * x - 50)
    gathers, _ = shots.refracted(stations, ism.Axis(0, 0.00025, 600), 120, 3, 400, 1600)
    ism.write(gathers, tmp_path / "shots.sgy")
    return gathers


def test_an_engineering_spread_goes_from_records_to_a_section(hammer, tmp_path):
    assert (
        "120 of 120"
        in run("first-breaks", tmp_path / "shots.sgy", "-o", tmp_path / "picks.csv").output
    )
    run("refraction", tmp_path / "picks.csv", "-o", tmp_path / "out")
    assert json.loads((tmp_path / "out/summary.json").read_text())["rms_ms"] < 0.5
    section = ism.read(tmp_path / "out/velocity.sgy")
    speeds = np.interp([-49.5, -43], section.axis.values, section.amplitudes[24])
    assert speeds == pytest.approx([400, 1600], rel=0.2)


def test_missing_geometry_and_elevations_are_explained(hammer, tmp_path):
    given = hammer.spread
    flat = replace(given, source=given.source * (1, 1, 0), receiver=given.receiver * (1, 1, 0))
    ism.write(replace(hammer, spread=flat), tmp_path / "flat.sgy")
    assert (
        "no elevations"
        in run("land", tmp_path / "flat.sgy", "-o", tmp_path / "out", status=1).output
    )
    stack = ism.sample_folder() / "lines/A-02.sgy"
    assert "--navigation" in run("first-breaks", stack, "-o", tmp_path / "p.csv", status=1).output
    assert "no first breaks" in run("refraction", stack, "-o", tmp_path / "r", status=1).output


def test_psdm_writes_an_image_and_gathers_and_spares_its_input(tmp_path):
    stations, axis = (
        shots.spread(np.arange(10, 800, 80.0), np.arange(0, 801, 20.0)),
        ism.Axis(0, 0.004, 160),
    )
    traces = shots.zero_phase(axis.values, shots.reflection_times(stations, 300, 1500))
    ism.write(ism.Gathers(stations, axis, traces), records := tmp_path / "shots.sgy")
    run(
        "psdm",
        records,
        "--velocity",
        1500,
        "--gathers",
        tmp_path / "g.sgy",
        "-o",
        tmp_path / "image.sgy",
    )
    image = ism.read(tmp_path / "image.sgy")
    assert shots.strongest(image, 40, 300, 100) == pytest.approx(300, abs=3)
    assert len(ism.read(tmp_path / "g.sgy").spread) == 16 * len(image.amplitudes)
    run(
        "psdm",
        records,
        "--velocity",
        1500,
        "--gathers",
        tmp_path / "a.sgy",
        "-o",
        tmp_path / "a.sgy",
        status=1,
    )
    run("psdm", records, "--velocity", 1500, "-o", records, status=1)
    assert isinstance(ism.read(records), ism.Gathers)
