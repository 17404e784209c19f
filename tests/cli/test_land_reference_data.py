"""The bars of the land line on the foothills, and of its first steps on field data."""

import json

import numpy as np
import pytest
from scipy.signal import butter, sosfiltfilt

import napari_ism as ism
from commands import run

pytestmark = pytest.mark.slow


def test_the_foothills_unattended_and_with_their_true_velocity(foothills, score, tmp_path):
    run("land", foothills / "shots.sgy", "--until", 13, "-o", tmp_path)
    print(figures := score("breaks", tmp_path / "first_breaks.csv", foothills))
    assert abs(figures["bias_ms"]) <= 4
    assert figures["within_4ms_of_bias"] >= 0.95
    assert figures["picks_on_dead_or_noisy"] <= 0.05
    print(figures := score("near-surface", tmp_path / "near_surface.sgy", foothills))
    assert figures["static_scatter_ms"] <= 2.5
    assert abs(figures["static_bias_ms"]) <= 3
    print(figures := score("land-image", tmp_path / "prestack_depth.sgy", foothills))
    assert figures["basement_scatter_m"] <= 15
    assert abs(figures["basement_bias_m"]) <= 120
    assert figures["match_to_reflectivity"] >= 0.30
    run("land", foothills / "shots.sgy", "--until", 13, "--tomography", "-o", tmp_path)
    print(figures := score("land-image", tmp_path / "prestack_depth.sgy", foothills))
    assert figures["basement_scatter_m"] <= 8
    assert abs(figures["basement_bias_m"]) <= 80
    assert figures["match_to_reflectivity"] >= 0.45
    run(
        "land",
        foothills / "shots.sgy",
        "--until",
        13,
        "--depth-velocity",
        foothills / "truth/velocity.sgy",
        "--no-tomography",
        "--updates",
        0,
        "-o",
        tmp_path,
    )
    print(figures := score("land-image", tmp_path / "prestack_depth.sgy", foothills))
    assert figures["basement_scatter_m"] <= 3
    assert abs(figures["basement_bias_m"]) <= 50
    assert figures["match_to_reflectivity"] >= 0.72


def test_koenigsee_is_fitted_by_a_smooth_model(shared, tmp_path):
    run("refraction", shared / "real/land/picks/koenigsee.sgt", "-o", tmp_path)
    print(rms := json.loads((tmp_path / "summary.json").read_text())["rms_ms"])
    assert rms <= 0.55
    changes = np.abs(np.diff(np.log(ism.read(tmp_path / "velocity.sgy").amplitudes), axis=0))
    assert changes.mean() < 0.06  # from one trace to the next, half a metre away


def aic_onset(trace):
    counts = np.arange(4, len(trace) - 4)
    sums, squares = np.cumsum(trace), np.cumsum(trace**2)
    rest = len(trace) - counts
    before = squares[counts - 1] / counts - (sums[counts - 1] / counts) ** 2
    after = (squares[-1] - squares[counts - 1]) / rest - ((sums[-1] - sums[counts - 1]) / rest) ** 2
    return counts[np.argmin(counts * np.log(before.clip(1e-12)) + rest * np.log(after.clip(1e-12)))]


def test_field_records_are_picked_better_than_by_a_tuned_aic_picker(shared, tmp_path):
    folder = shared / "real/land/refrapy02"
    files, published = sorted(folder.glob("*.dat")), ism.read(folder / "field_example_02.sgt")
    records = ism.open_records(files)
    ours, theirs = (
        np.column_stack([each.source[:, 0], each.receiver[:, 0]])
        for each in (records.spread, published.spread)
    )
    rows = np.abs(ours - theirs[:, None]).sum(axis=2).argmin(axis=1)
    traces, step, rivals = records.load(rows).astype(float), records.axis.step, []
    for hertz in (50, 80, 120, 200, 400):
        smooth = sosfiltfilt(butter(4, hertz, fs=1 / step, output="sos"), traces)
        for share in (0.1, 0.3, 0.6, 0.999):
            ends = (np.abs(smooth) > share * np.abs(smooth).max(axis=1, keepdims=True)).argmax(
                axis=1
            ) + 20
            misses = (
                step
                * np.array([aic_onset(own[:end]) for own, end in zip(smooth, ends, strict=True)])
                - published.time
            )
            rivals.append(np.abs(misses - np.median(misses)).mean())
    print(
        miss := np.abs(ism.pick_first_breaks(records).time[rows] - published.time).mean(),
        min(rivals),
    )
    assert miss < min(rivals)
    run(
        "first-breaks",
        *files,
        "--navigation",
        folder / "field_example_02_coordinates.txt",
        "--plots",
        tmp_path / "plots",
        "-o",
        tmp_path / "picks.csv",
    )
    run("refraction", tmp_path / "picks.csv", "-o", tmp_path / "out")
    assert json.loads((tmp_path / "out/summary.json").read_text())["rms_ms"] < 3.5
    assert ism.read(tmp_path / "out/velocity.sgy").ground[5] == pytest.approx(-605, abs=2)
    assert len(list((tmp_path / "plots").glob("shot_*.png"))) == 9


@pytest.mark.parametrize("method", ["pspi", "kirchhoff"])
def test_marine_records_are_migrated_alone(chalk, score, tmp_path, method):
    run(
        "psdm",
        chalk / "shots.sgy",
        "--velocity",
        chalk / "truth/velocity.sgy",
        "--method",
        method,
        "-o",
        tmp_path / "image.sgy",
    )
    print(figures := score("chalk-image", tmp_path / "image.sgy", chalk))
    assert figures["top_chalk_rms_m"] <= 5
    assert figures["marker_rms_m"] <= 8
