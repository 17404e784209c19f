import numpy as np
import pytest

import strata
from napari_ism.numerics.eikonal import first_arrival
from napari_ism.numerics.slopes import differences_along, slopes_of, smoothed_along


def gradient_error(shape, step, source):
    points = np.moveaxis(np.indices(shape) * step, 0, -1)
    speeds, start = 1500 + 0.8 * points[..., -1], 1500 + 0.8 * source[-1]
    squares = ((points - source) ** 2).sum(axis=-1)
    exact = np.arccosh(1 + 0.8**2 * squares / (2 * start * speeds)) / 0.8
    errors = np.abs(first_arrival(1 / speeds, [step] * len(shape), source).times - exact)
    return errors[..., : shape[-1] // 2].max()  # deeper rays would leave the mesh


@pytest.mark.parametrize("source", [(400.0, 0.0), (413.7, 26.1)])
def test_times_in_a_gradient_converge_on_the_closed_form(source):
    coarse, fine = (
        gradient_error((2000 // step + 1, 1200 // step + 1), step, source) for step in (40, 10)
    )
    assert fine < 1e-4
    assert fine < coarse / 4


def test_the_same_in_three_dimensions_from_between_the_nodes():
    coarse, fine = (
        gradient_error((750 // step + 1,) * 3, step, (310.0, 402.0, 11.0)) for step in (50, 15)
    )
    assert fine < min(coarse / 3, 3e-4)


def test_a_wave_goes_round_a_valley_and_not_through_its_air():
    x, z = np.indices((201, 101)) * 5.0
    is_air = z < 200 - np.abs(x - 500)
    arrival = first_arrival(np.where(is_air, np.nan, 1e-3), (5, 5), (200, 0))
    assert arrival.at([(800, 0)])[0] == pytest.approx(2e-3 * np.hypot(300, 200), rel=0.01)
    assert np.isnan(arrival.times[is_air]).all()


def test_slopes_are_measured_and_followed():
    columns, samples = np.indices((40, 120))
    image, inside = np.sin(0.4 * (samples - 0.5 * columns)), np.s_[10:30, 40:80]
    slopes = slopes_of(image, (3, 8))
    assert slopes[inside] == pytest.approx(0.5, abs=0.02)
    assert smoothed_along(image, slopes, 4)[inside] == pytest.approx(image[inside], abs=0.08)
    assert np.abs(smoothed_along(image, -slopes, 4)[inside]).max() < 0.6
    plane = (samples - 0.5 * columns).ravel()
    changes = (differences_along(np.full(image.shape, 0.5)) @ plane).reshape(39, 120)
    assert changes[:, 1:-1] == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("shape", [(161, 81), (41, 61, 41)])
def test_vti_times_match_rays_through_two_layers(shape):
    layers, depth = [(205, 2000, 0.05, 0.2), (np.inf, 2300, 0.15, 0.1)], 10 * (shape[-1] - 1)
    rocks = np.array([layer[1:] for layer in layers])[(10 * np.arange(shape[-1]) > 205).astype(int)]
    speeds, *thomsen = (np.broadcast_to(each, shape) for each in rocks.T)
    times = first_arrival(1 / speeds, [10] * len(shape), [0] * len(shape), np.array(thomsen)).times
    away = 10 * np.linalg.norm(np.indices(shape[:-1]), axis=0)
    assert times[..., -1] == pytest.approx(
        np.interp(away, *strata.one_way(layers, depth)), abs=7e-4
    )
