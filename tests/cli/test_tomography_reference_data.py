"""The bars of the tomography on the chalk."""

import pytest

from commands import run

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def figures(chalk, score, tmp_path_factory):
    """Of the hybrid run and of the purely gridded one."""
    found, folder = {}, tmp_path_factory.mktemp("chalk")
    start = (chalk / "shots.sgy", "--start", chalk / "start_velocity.sgy")
    horizons = ("--picks", chalk / "picks.csv", "--hard", "seabed", "--hard", "top_chalk")
    for model in ("hybrid", "gridded"):
        run("tomo", *start, *horizons, "--model", model, "-o", folder)
        found[model] = score("chalk-model", folder / "velocity.sgy", chalk)
        found[model] |= score("chalk-image", folder / "image.sgy", chalk)
    print(found)
    return found["hybrid"], found["gridded"]


def test_the_hybrid_model_meets_its_bars_and_beats_the_gridded_one(figures):
    hybrid, gridded = figures
    assert hybrid["overburden_rms_percent"] <= 1.2
    assert hybrid["chalk_rms_percent"] <= 4
    assert hybrid["top_chalk_rms_m"] <= 8
    assert hybrid["marker_rms_m"] <= 25
    assert hybrid["marker_imprint_m"] <= 4
    for name in ("overburden_rms_percent", "top_chalk_rms_m"):
        assert hybrid[name] <= gridded[name] / 2


@pytest.mark.xfail(strict=True, reason="the gridded run removes the imprint too: docs/figures.md")
def test_the_hybrid_imprint_is_half_the_gridded_one(figures):
    hybrid, gridded = figures
    assert hybrid["marker_imprint_m"] <= gridded["marker_imprint_m"] / 2
