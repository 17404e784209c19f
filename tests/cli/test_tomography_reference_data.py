"""The bars of the tomography on the chalk."""

import pytest

from commands import run

pytestmark = pytest.mark.slow


def test_the_hybrid_model_meets_its_bars_and_halves_the_gridded_imprint(chalk, score, tmp_path):
    start = (chalk / "shots.sgy", "--start", chalk / "start_velocity.sgy")
    horizons = ("--picks", chalk / "picks.csv", "--hard", "seabed", "--hard", "top_chalk")
    run("tomo", *start, *horizons, "-o", tmp_path)
    print(model := score("chalk-model", tmp_path / "velocity.sgy", chalk))
    print(image := score("chalk-image", tmp_path / "image.sgy", chalk))
    assert model["overburden_rms_percent"] <= 1.2
    assert model["chalk_rms_percent"] <= 4
    assert image["top_chalk_rms_m"] <= 8
    assert image["marker_rms_m"] <= 25
    assert image["marker_imprint_m"] <= 4
    run("tomo", *start, "-o", tmp_path)
    print(gridded := score("chalk-image", tmp_path / "image.sgy", chalk))
    assert image["marker_imprint_m"] <= gridded["marker_imprint_m"] / 2
