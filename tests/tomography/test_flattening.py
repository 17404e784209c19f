import numpy as np
import pytest

import napari_ism as ism
import shots
from napari_ism.earth.profile import Profile
from napari_ism.imaging.prestack.frame import Frame
from napari_ism.tomography.flattening import flatten_gathers
from napari_ism.tomography.moveout import pick_moveout
from napari_ism.tomography.rays import ANGLES, shoot_pairs

STATIONS = shots.spread(np.arange(10, 2400, 60.0), np.arange(0, 2401, 20.0), reach=1000)
DEPTHS = ism.Axis(0, 10, 90, "depth")


def frame(speeds):
    profile = Profile.of(STATIONS)
    x = profile.columns(20)
    return Frame(profile, x, DEPTHS, np.tile(10 / speeds(DEPTHS.values + 5), (len(x), 1)))


def test_rays_in_a_gradient_are_circles():
    offsets, _ = shoot_pairs(frame(lambda z: 1500 + 0.8 * z), np.array([[60.0, 60, 0]]))
    slownesses = np.sin(ANGLES) / 1980
    exact = 2 * (np.sqrt(1 - (1500 * slownesses) ** 2) - np.cos(ANGLES)) / (0.8 * slownesses)
    assert offsets[0] == pytest.approx(exact, rel=0.03)


def test_events_rise_with_slowness_as_the_closed_form_says():
    _, rises = shoot_pairs(frame(lambda z: 2000 + 0 * z), np.array([[60.0, 60, 0]]))
    assert rises.sum(axis=1) == pytest.approx(600 / np.cos(ANGLES) ** 2, rel=0.025)


def test_moveout_that_is_no_parabola_is_picked():
    offsets, samples = np.arange(16) * 60.0 + 30, np.arange(120.0)
    moveout = 6 * (offsets / 930) ** 2 + np.sin(offsets / 150)
    gathers = np.array(
        [shots.zero_phase(samples, 60 + 0.2 * column + moveout, 0.1) for column in range(40)]
    )
    picks = pick_moveout(gathers.astype(np.float32), offsets, np.tile(10 * samples, (40, 1)))
    best = np.where(picks.columns == 21, picks.weights.sum(axis=1), 0).argmax()
    assert np.ptp(picks.shifts[best] - moveout) < 0.4
    assert picks.dips[21, picks.samples[best]] == pytest.approx(0.2, abs=0.03)


@pytest.mark.slow
@pytest.mark.parametrize("speed", [1880, 2130])
def test_a_wrong_velocity_is_corrected_except_where_it_is_held(speed):
    axis = ism.Axis(0, 0.004, 260)
    traces = sum(
        shots.zero_phase(axis.values, shots.reflection_times(STATIONS, depth, 2000))
        for depth in (250, 400, 550, 700)
    )
    start = frame(lambda z: np.where(z < 100, 2000, speed))
    freedom = (DEPTHS.values >= 100) + 0 * start.delays
    records = ism.Records.of(ism.Gathers(STATIONS, axis, traces))
    change, flatness = flatten_gathers(start, records, (55, 25), freedom, 3)
    assert flatness == sorted(flatness)
    errors = (np.exp(-change) / start.slowness)[40:80, 15:65] / 2000 - 1
    assert np.sqrt(np.mean(errors**2)) < 0.012  # from 0.06
    assert not change[:, :10].any()


def test_gathers_without_events_change_nothing(caplog):
    start, axis = frame(lambda z: 2000 + 0 * z), ism.Axis(0, 0.004, 20)
    records = ism.Records.of(ism.Gathers(STATIONS, axis, np.zeros((len(STATIONS), 20))))
    assert not flatten_gathers(start, records, (55, 25), 1 + 0 * start.delays, 3)[0].any()
    assert "too few coherent events" in caplog.text
