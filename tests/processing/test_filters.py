import numpy as np
import pytest
from scipy.signal import lfilter

import napari_ism as ism
import shots
from napari_ism.processing import filters
from napari_ism.processing.fx import fx_deconvolved
from napari_ism.processing.sequence import noise_cone

AXIS = ism.Axis(0, 0.004, 500)
MIDDLE = np.s_[:, 100:400]


def tones(*hertz, axis=AXIS):
    return sum(np.sin(2 * np.pi * each * axis.values) for each in hertz)[None].astype(np.float32)


def test_a_static_is_a_fraction_of_a_sample():
    pulse = shots.zero_phase(AXIS.values, np.array([1.0])).astype(np.float32)
    later = filters.delayed(pulse, AXIS.step, np.array([0.0053]))
    assert later == pytest.approx(shots.zero_phase(AXIS.values, np.array([1.0053])), abs=0.005)


def test_resampling_does_not_alias():
    fine = ism.Axis(0, 0.001, 2000)
    assert filters.resampled(tones(20, 210, axis=fine), fine, AXIS)[MIDDLE] == pytest.approx(
        tones(20)[MIDDLE], abs=0.02
    )


def test_the_band_is_kept_and_the_rest_removed():
    assert filters.band_passed(tones(3, 30, 90), AXIS.step, (10, 60))[MIDDLE] == pytest.approx(
        tones(30)[MIDDLE], abs=0.02
    )


def test_predictive_deconvolution_removes_a_reverberation():
    spike = np.eye(1, 500, 40)
    ringing = lfilter([1], np.r_[1, np.zeros(11), 0.6], spike).astype(np.float32)
    assert filters.deconvolved(ringing, 10, 8) == pytest.approx(spike, abs=0.02)


def test_whitening_levels_the_bands_and_agc_the_times():
    white = filters.whitened(tones(20) + 0.1 * tones(50), AXIS.step, (10, 60), 0.4)
    low, high = (np.abs(np.sum(white * tones(each))) for each in (20, 50))
    assert high / low > 0.6
    fading = tones(30) * np.exp(-1.5 * AXIS.values).astype(np.float32)
    assert filters.levelled(fading, AXIS.step, 0.2)[MIDDLE] == pytest.approx(
        np.sqrt(2) * tones(30)[MIDDLE], abs=0.1
    )


def test_fx_deconvolution_keeps_crossing_events_and_drops_noise():
    traces = np.arange(96)
    clean = sum(
        shots.zero_phase(AXIS.values, 0.9 + dip * (traces - 48)) for dip in (0.002, -0.003)
    ).astype(np.float32)
    noise = 0.2 * np.random.default_rng(0).normal(size=clean.shape).astype(np.float32)
    assert np.std(fx_deconvolved(clean) - clean) < 0.1 * np.std(clean)
    assert np.std(fx_deconvolved(clean + noise) - clean) < 0.55 * np.std(noise)


def test_the_noise_cone_is_found_only_where_there_is_one():
    offsets = np.arange(20, 2000, 20.0)
    first, roll = (shots.zero_phase(AXIS.values, offsets / speed) for speed in (3000, 600))
    low, high = noise_cone(first + 5 * roll, AXIS, offsets / 3000, offsets, 0.04)
    assert 1 / 750 < low < 1 / 600 < high < 1 / 500
    assert noise_cone(first, AXIS, offsets / 3000, offsets, 0.04) == (0, 0)
