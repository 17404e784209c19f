"""The accuracy bars on the synthetic dome, and the way through on field data."""

import numpy as np
import pytest
import segyio

import napari_ism as ism
from commands import run
from earths import correlation


def test_extension_restores_the_domes_pinch_out(dome, tmp_path):
    words = ["--reference", dome / "truth/H1.irap", "--keep", "deeper", "--fill"]
    run("extend", dome / "H2_as_gridded.zmap", *words, "-o", tmp_path / "H2.irap")
    found, truth = ism.read_map(tmp_path / "H2.irap"), ism.read_map(dome / "truth/H2.irap")
    assert found.grid.matches(truth.grid)
    assert np.abs(found.values - truth.values).max() <= 0.02


def test_forward_times_on_the_dome(dome, score, tmp_path):
    run(
        "forward",
        dome / "truth/model.toml",
        "--lines",
        dome / "lines.csv",
        "--plots",
        "none",
        "-o",
        tmp_path,
    )
    figures = score("times", tmp_path / "times.csv")
    assert figures["p95_error_ms"] <= 0.5
    assert figures["found_within_2ms"] >= 0.99
    assert figures["later_branches_found"] >= 0.95
    assert figures["spurious"] <= 0.01


@pytest.mark.slow
def test_regridding_the_dome_by_loops(dome, score, tmp_path):
    run(
        "regrid",
        *sorted(dome.glob("lines/*.sgy")),
        "--method",
        "loops",
        "--spacing",
        25,
        "-o",
        tmp_path / "cube.sgy",
    )
    figures = score("cube", tmp_path / "cube.sgy")
    assert figures["area_covered"] >= 0.99
    assert figures["blind_correlation"] >= 0.65


@pytest.mark.slow
def test_migrating_the_dome(dome, score, tmp_path):
    words = ["--velocity", dome / "truth/model.toml", "--dz", 10, "-o", tmp_path / "image.sgy"]
    run("migrate", dome / "truth/zero_offset_3d.sgy", *words)
    figures = score("image", tmp_path / "image.sgy")
    assert figures["worst_median_depth_error_m"] <= 4
    assert figures["worst_share_within_10m"] >= 0.95
    assert figures["bright_spot_off_by_m"] <= 40


def test_reek_maps_open_and_are_mended_and_carry_rays(reek_files):
    maps = [ism.read_map(path) for path in reek_files]
    assert maps[0].grid.matches(ism.Grid((468_895.125, 5_932_889.5), (20, 20), 554, 451, 140))
    assert [each.defined.sum() for each in maps] == [178_851] * 4
    assert np.nanmean(maps[0].values) == pytest.approx(1698.648, abs=1e-3)
    model = ism.LayerModel([ism.Layer(m.name, m, 2400 + 100 * k) for k, m in enumerate(maps)])
    problem = ism.check_model(model)[-1]
    assert (problem.horizon, problem.kind) == ("basereek_rota", "pierces")
    assert problem.message.endswith("by up to 3.53 m")
    mended = ism.mend_model(model)
    assert ism.check_model(mended) == []
    for name, fan in ism.trace_rays(mended).items():
        assert fan.arrived > 0.85 * 178_851
        # No ray beats the vertical at the fastest velocity.
        assert not (fan.time < 2 * mended.horizon(name).values / 2700).any()


@pytest.mark.slow
def test_teapot_lines_lie_where_the_navigation_says_and_regrid_without_a_loop(
    teapot_files, tmp_path
):
    lines = ism.read_lines(teapot_files)
    crossings = [(794_297, 968_690), (798_228, 962_119), (802_742, 953_597), (801_528, 955_812)]
    for other, crossing in zip(lines[1:], 0.3048 * np.array(crossings), strict=True):
        assert max(each.line.nearest(crossing)[1] for each in (lines[0], other)) < 15
    result = run("regrid", *teapot_files, "--spacing", 220, "-o", tmp_path / "cube.sgy")
    assert "lengths in feet" in result.stderr
    with segyio.open(tmp_path / "cube.sgy") as file:
        assert (len(file.ilines), len(file.xlines), len(file.samples)) == (187, 111, 1001)
        assert file.header[1][181] - file.header[0][181] == 220 * -file.header[0][71]
    cube = ism.read_seismic(tmp_path / "cube.sgy")
    for each in lines:
        assert correlation(ism.extract_line(cube, each).amplitudes, each.amplitudes) > 0.8
