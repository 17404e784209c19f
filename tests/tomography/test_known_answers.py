"""Whole runs on earths whose reflection times come from closed forms."""

import json
import threading

import numpy as np
import pytest

import napari_ism as ism
import shots
import strata
from strata import level

pytestmark = [pytest.mark.slow, pytest.mark.long]

TWO_LAYERS = [(450, 2000), (np.inf, 2700)]
REFLECTORS = {150: 1, 280: -1, 450: 4, 640: 1, 780: -1, 900: 1}
MIDDLE = slice(36, 61)


def opened(folder, gathers):
    ism.write(gathers, folder / "shots.sgy")
    return ism.Tomography(folder / "shots.sgy", folder / "out")


def settings(**chosen):
    return ism.TomographySettings(**{"spacing": 25, "dz": 10, "depth": 1000} | chosen)


def speeds(tomography, top, base, iteration=None):
    return tomography.field("velocity", iteration).amplitudes[MIDDLE, top // 10 : base // 10]


def depth_of(tomography, name):
    middle = shots.ORIGIN + 1200 * shots.WAY
    return float(tomography.layer_model().horizon(name).at(middle))


def rms(errors):
    return np.sqrt(np.mean(errors**2))


@pytest.fixture
def two_layers(tmp_path):
    return opened(tmp_path, strata.records(TWO_LAYERS, REFLECTORS))


@pytest.mark.parametrize(
    "chosen", [{}, {"model": "layered"}, {"moveout": "parabola"}, {"gathers": "angle"}], ids=str
)
def test_two_layers_are_found_and_nothing_above_the_hard_one_changes_once_it_is_frozen(
    two_layers, chosen
):
    steps = two_layers.run(2150, [level("top", 0.45, velocity=2500)], settings(**chosen))
    assert rms(speeds(two_layers, 50, 420) / 2000 - 1) < 0.01
    assert rms(speeds(two_layers, 490, 880) / 2700 - 1) < 0.015
    assert depth_of(two_layers, "top") == pytest.approx(450, abs=4)
    kept = [step.flatness for step in steps if step.is_kept]
    assert kept[-1] > 1.3 * kept[0]
    below = next(step.number for step in steps if "below top" in step.action)
    frozen = max(step.number for step in steps[:below] if step.is_kept)
    assert np.array_equal(speeds(two_layers, 0, 430, frozen), speeds(two_layers, 0, 430, below))
    assert not np.array_equal(
        speeds(two_layers, 480, 900, frozen), speeds(two_layers, 480, 900, below)
    )
    if chosen.get("model"):
        assert np.abs(np.diff(speeds(two_layers, 490, 880), 2)).max() < 0.1


def test_the_start_stays_above_a_frozen_horizon_even_where_it_is_wrong(two_layers):
    two_layers.run(2040, [level("top", 0.45, velocity=2500)], settings(frozen="top", updates=2))
    assert speeds(two_layers, 0, 440) == pytest.approx(2040, abs=0.01)
    assert speeds(two_layers, 490, 880).mean() > 2580


@pytest.mark.parametrize(
    ("picked", "strength"), [(390, 0), (510, 4)], ids=["transparent", "with a reflection"]
)
def test_a_soft_boundary_that_is_picked_60_m_wrong_moves_back(tmp_path, picked, strength):
    tomography = opened(tmp_path, strata.records(TWO_LAYERS, REFLECTORS | {450: strength}))
    tomography.run(2000, [level("salt", picked, "depth", "soft", velocity=2700)], settings())
    print(depth := depth_of(tomography, "salt"))
    assert depth == pytest.approx(450, abs=6 if strength else 20)


def test_a_vti_earth_ties_its_well_only_with_delta(tmp_path):
    tomography = opened(
        tmp_path, strata.records([(450, 2000, 0.1, 0.16), (np.inf, 2700)], REFLECTORS)
    )
    x, y = shots.ORIGIN + 1200 * shots.WAY
    well = ism.Well("W", path=[(0, x, y, 0), (900, x, y, 900)], tops={"Top": 450})
    top = [level("top", 0.45, velocity=2600)]
    tomography.run(2150, top, settings())
    assert depth_of(tomography, "top") > 485  # the NMO velocity is 9.5 % above the vertical one
    tomography.run(2150, top, settings(epsilon={"top": 0.16}), wells=[well])
    summary = json.loads((tomography.folder / "summary.json").read_text())
    assert abs(summary["misties"][0]["mistie"]) < 2
    assert summary["layers"][0]["delta"] == pytest.approx(0.1, abs=0.015)
    assert rms(speeds(tomography, 50, 420) / 2000 - 1) < 0.012
    assert shots.strongest(tomography.field("image"), 48, 900, 50) == pytest.approx(900, abs=8)


def test_a_slow_lens_in_3d_loses_two_thirds_of_its_error(tmp_path):
    stations, axis = strata.carpet(1800, 200, 75, 1100), ism.Axis(0, 0.006, 190)
    centre = np.append(strata.on_map(np.array([950.0, 850])), 330)
    traces = sum(
        shots.zero_phase(
            axis.values, strata.through_lens(stations, depth, 2000, centre, 230, 0.08), 18
        )
        for depth in (200, 350, 500, 650, 800)
    )
    tomography = opened(tmp_path, ism.Gathers(stations, axis, traces))
    tomography.run(2000, settings=settings(spacing=50, depth=900, updates=3))
    cube = tomography.field("velocity")
    points = np.insert(
        cube.grid.nodes()[:, :, None].repeat(cube.axis.count, 2), 2, cube.axis.values, axis=3
    )
    true = 2000 / (1 + 0.08 * strata.lens(points, centre, 230))
    is_inside = (np.abs(points - centre)[..., :2].max(axis=3) < 500) & (points[..., 2] < 800)
    print(left := rms((cube.amplitudes - true)[is_inside]) / rms((2000 - true)[is_inside]))
    assert left < 1 / 3


def test_a_stopped_run_resumes_to_the_same_model(two_layers, tmp_path):
    arguments, cancel = (2150, [level("top", 0.45)], settings(updates=2)), threading.Event()

    def stop(stage, _):
        if stage == "Iteration 2: migrating":
            cancel.set()

    with pytest.raises(ism.CancelledError), ism.job(progress=stop, cancel=cancel):
        two_layers.run(*arguments)
    resumed, stages = ism.Tomography.open(two_layers.folder), set()
    assert len(resumed.iterations) == 2
    with ism.job(progress=lambda stage, _: stages.add(stage)):
        steps = resumed.run(*arguments)
    assert "Iteration 1: migrating" not in stages
    whole = ism.Tomography(tmp_path / "shots.sgy", tmp_path / "whole")
    assert [step.action for step in whole.run(*arguments)] == [step.action for step in steps]
    assert resumed.field("velocity").amplitudes == pytest.approx(
        whole.field("velocity").amplitudes, rel=1e-5
    )


def test_short_offsets_get_a_warning_and_leave_the_target_alone(tmp_path, caplog):
    stations = shots.spread(np.arange(0, 2401, 50.0), np.arange(0, 2401, 25.0), reach=300)
    tomography = opened(tmp_path, strata.records(TWO_LAYERS, REFLECTORS, stations))
    tomography.run(2100, settings=settings(updates=2))
    assert "too short to resolve velocity below a depth of 450 m" in caplog.text
    assert "too short" in (tomography.folder / "report.html").read_text()
    assert speeds(tomography, 550, 1000) == pytest.approx(2100, abs=0.01)


def test_muted_events_have_no_say(two_layers, caplog):
    x, y = shots.ORIGIN + 1200 * shots.WAY
    assert len(two_layers.run(2150, settings=settings(mutes=[(x, y, 500, 2000, 600)]))) == 1
    assert "too few coherent events" in caplog.text
