import json

import numpy as np
import pytest

import napari_ism as ism
import shots
import strata
from commands import run

MESH = ("--spacing", 25, "--dz", 10, "--depth", 800)


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    """Water at 1500 m/s down to 150 m, and then 2000 m/s."""
    folder = tmp_path_factory.mktemp("marine")
    layers, reflectors = [(150, 1500), (np.inf, 2000)], {150: 2, 300: 1, 450: -1, 600: 1, 720: 1}
    ism.write(strata.records(layers, reflectors), folder / "shots.sgy")
    ends = shots.ORIGIN + np.outer([0, 2400], shots.WAY)
    rows = [f"L,{x},{y},{name},{ms}" for name, ms in (("<b>sea", 200), ("H", 500)) for x, y in ends]
    (folder / "picks.csv").write_text("\n".join(["line,x,y,horizon,twt_ms", *rows]))
    (folder / "stacking.csv").write_text("twt_ms,vrms\n0,1600\n200,1600\n500,1900\n900,2000\n")
    return folder


def tomo(inputs, *words, status=0):
    return run("tomo", inputs / "shots.sgy", "--picks", inputs / "picks.csv", *words, status=status)


@pytest.mark.slow
@pytest.mark.long
def test_stacking_velocities_get_a_water_layer_and_a_run_goes_on_from_an_iteration(
    inputs, tmp_path
):
    first = (
        "--start",
        inputs / "stacking.csv",
        "--hard",
        "<b>sea",
        "--water-velocity",
        1500,
        *MESH,
    )
    assert "coarse update below <b>sea" in tomo(inputs, *first, "-o", tmp_path).stdout
    speeds = ism.read(tmp_path / "velocity.sgy").amplitudes[36:61]
    assert speeds[:, :14] == pytest.approx(1500)
    assert speeds[:, 20:65] == pytest.approx(2000, rel=0.02)
    assert "<b>" not in (tmp_path / "report.html").read_text()
    assert ism.read(tmp_path / "curvature.sgy").amplitudes[36:61, 60] == pytest.approx(1, abs=0.005)
    made = len(ism.Tomography.open(tmp_path).iterations)
    assert "are not made again" in tomo(inputs, *first, "-o", tmp_path).stderr
    assert len(ism.Tomography.open(tmp_path).iterations) == made

    assert (
        f"{made:2}. on from 2"
        in tomo(inputs, "--from", 2, "--soft", "H", "--updates", 1, "-o", tmp_path).stdout
    )
    model = ism.read_model(tmp_path / "layer_model/model.toml")
    assert model.names == ["<b>sea", "H", "model base"]
    assert model.horizon("H").at(shots.ORIGIN + 1200 * shots.WAY) == pytest.approx(450, abs=6)

    again = ("--start", tmp_path / "layer_model/model.toml", "--hard", "H", "--updates", 0, *MESH)
    assert (
        "would be lost"
        in run("tomo", inputs / "shots.sgy", *again, "-o", tmp_path, status=1).stderr
    )
    run(
        "tomo", inputs / "shots.sgy", *again, "--delta", "halfspace=0.05", "-o", tmp_path / "layers"
    )
    assert ism.read(tmp_path / "layers/epsilon.sgy").amplitudes[48, [40, 50]] == pytest.approx(
        (0, 0.05)
    )

    tomo(inputs, *first, "--hard", "H", "--model", "gridded", "--updates", 0, "-o", tmp_path)
    layers = json.loads((tmp_path / "summary.json").read_text())["layers"]
    assert [layer["name"] for layer in layers] == ["<b>sea", "halfspace"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ((), "either a starting velocity"),
        (("--from", 3), "There is no iteration 3"),
        (("--start", 2000, "--hard", "chalk"), "chalk has no picks"),
        (("--start", 2000, "--hard", "H", "--soft", "H"), "given twice"),
        (("--start", 2000, "--insert", "H=3000"), "neither --hard nor --soft"),
        (("--start", 2000, "--soft", "H", "--insert", "H=3.2"), "rocks have 100 to 9000"),
        (("--start", 2000, "--water-velocity", 1500), "The water needs a base"),
        (("--start", 2000, "--delta", "H=0.1"), "There is no layer 'H'"),
        (("--start", 2000, "--delta", "10"), "between -0.2 and 0.6"),
        (("--start", 2000, "--epsilon", "H=big"), "NAME=NUMBER"),
        (("--start", 2000, "--frozen", "H"), "no hard horizon"),
        (("--start", 2000, "--mute", "1,2,3"), "A mute needs"),
        (("--start", 2000, "--areal"), "do not cover an area"),
    ],
)
def test_bad_input_is_named_and_leaves_nothing(inputs, tmp_path, words, message):
    assert message in tomo(inputs, *words, "-o", tmp_path / "out", status=1).stderr
    assert not (tmp_path / "out").exists()


def test_a_newer_or_damaged_folder_is_refused(inputs, tmp_path):
    for text, message in (('{"format_version": 99}', "99"), ('{"format_version": 1}', "damaged")):
        (tmp_path / "tomography.json").write_text(text)
        assert message in tomo(inputs, "--start", 2000, "-o", tmp_path, status=1).stderr
