"""The bars of tying, regridding and migration on the dome, and the way through on field data."""

from dataclasses import replace

import numpy as np
import pytest

import napari_ism as ism
from commands import run
from earths import correlation
from napari_ism.numerics.traces import dominant_frequency

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def clean(dome, tmp_path_factory):
    path = tmp_path_factory.mktemp("clean") / "cube.sgy"
    run("regrid", *sorted(dome.glob("lines/*.sgy")), "--spacing", 25, "-o", path)
    return path


def test_the_default_regridding_and_its_image(clean, dome, score, tmp_path):
    print(figures := score("cube", clean))
    assert figures["area_covered"] >= 0.99
    assert figures["blind_correlation"] >= 0.91
    assert figures["on_lines_correlation"] >= 0.97
    run(
        "migrate",
        clean,
        "--velocity",
        dome / "truth/model.toml",
        "--dz",
        10,
        "-o",
        tmp_path / "image.sgy",
    )
    print(figures := score("image", tmp_path / "image.sgy"))
    assert figures["worst_median_depth_error_m"] <= 4.5
    assert figures["worst_share_within_10m"] >= 0.87
    assert figures["bright_spot_off_by_m"] <= 40


def test_mixed_vintages_are_tied_and_regrid_as_well_as_clean_lines(clean, dome, score, tmp_path):
    lines = [*sorted(dome.glob("lines/A-*.sgy")), *sorted(dome.glob("lines_old/*.sgy"))]
    run("tie", *lines, "--reference", "A-*", "-o", tmp_path / "tied")
    print(figures := score("misties", tmp_path / "tied/misties.csv"))
    assert figures["delay_rms_ms"] <= 1
    assert figures["phase_rms_deg"] <= 6
    assert figures["gain_rms_percent"] <= 5
    run(
        "regrid", *sorted(tmp_path.glob("tied/*.sgy")), "--spacing", 25, "-o", tmp_path / "cube.sgy"
    )
    print(figures := score("cube", tmp_path / "cube.sgy"))
    assert figures["blind_correlation"] >= score("cube", clean)["blind_correlation"] - 0.02


def test_teapots_migrated_lines_are_tied_demigrated_regridded_and_migrated(teapot_files, tmp_path):
    (velocity := tmp_path / "v.csv").write_text("twt_ms,vrms\n0,9000\n1000,12000\n4000,16000\n")
    print(run("tie", *teapot_files, "--reference", "lineA", "-o", tmp_path / "tied").output)
    words = ["--spacing", 220, "--demigrate", velocity, "-o", tmp_path / "cube.sgy"]
    print(said := run("regrid", *sorted(tmp_path.glob("tied/*.sgy")), *words).output)
    assert "too far apart" in said
    run("migrate", tmp_path / "cube.sgy", "--velocity", velocity, "-o", tmp_path / "image.sgy")
    image, line = ism.read_seismic(tmp_path / "image.sgy"), ism.read_seismic(teapot_files[0])
    middle = np.s_[100:280, 150:320]
    print(
        found := correlation(
            ism.extract_line(image, line).amplitudes[middle], line.amplitudes[middle]
        )
    )
    assert found > 0.5


def test_gaps_cut_into_teapots_lines_are_filled_without_smearing(teapot_files):
    """Its lines are too far apart to predict each other, so stretches of 490 m are left out."""
    velocity, window = ism.VelocityTable([0, 1, 4], [2743, 3658, 4877]), ism.Axis(0.4, 0.004, 225)
    tied = ism.tie_lines(
        ism.demigrate(each, velocity) for each in ism.read_lines(teapot_files)
    ).sections
    lines = [ism.Section(each.line, window, each.amplitudes[:, 100:325]) for each in tied]
    gaps = [np.arange(len(each.amplitudes)) % 42 // 14 == 1 for each in lines]
    holed = [
        replace(each, amplitudes=each.amplitudes * ~gap[:, None])
        for each, gap in zip(lines, gaps, strict=True)
    ]
    true, scores = (
        np.vstack([each.amplitudes[gap] for each, gap in zip(lines, gaps, strict=True)]),
        [],
    )
    for method in ("loops", "surfaces"):
        cube = ism.regrid_lines(holed, 35, method=method)
        found = np.vstack(
            [
                ism.extract_line(cube, each).amplitudes[gap]
                for each, gap in zip(lines, gaps, strict=True)
            ]
        )
        scores.append(correlation(found[live := found.any(axis=1)], true[live]))
    print(scores, dominant_frequency(found, 0.004), dominant_frequency(true, 0.004))
    assert scores[1] > max(scores[0], 0.75)
    assert dominant_frequency(found, 0.004) == pytest.approx(
        dominant_frequency(true, 0.004), rel=0.05
    )
