"""Map migration against closed forms."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import napari_ism as ism
from earths import CENTRE, GRID, plane, stack, surface

EAST, NORTH = np.moveaxis(GRID.nodes() - CENTRE, -1, 0)
MIDDLE = np.hypot(EAST, NORTH) < 900


def timed(*layers, **details):
    """A model of (function of east and north giving two-way time, velocity[, gradient])."""
    named = [
        ism.Layer(f"H{number}", math.nan, *rest, base_time=surface(time, quantity="time"))
        for number, (time, *rest) in enumerate(layers, 1)
    ]
    return ism.LayerModel(named, **details)


def error(result, name, truth):
    found = result.model.horizon(name).values
    assert not result.horizons[name].flags[MIDDLE].any()
    return np.abs(found - truth(EAST, NORTH))[MIDDLE].max()


@given(st.floats(-0.25, 0.25), st.floats(-0.25, 0.25))
def test_a_dipping_plane_moves_up_dip(east, north):
    cosine = 1 / math.hypot(1, east, north)
    result = ism.map_migrate(
        timed((lambda x, y: (1400 + east * x + north * y) * cosine / 1250, 2500))
    )
    assert error(result, "H1", lambda x, y: 1400 + east * x + north * y) < 1e-3
    moved = (result.horizons["H1"].reflection[..., :2] - GRID.nodes())[MIDDLE]
    normal = (1400 + east * EAST + north * NORTH)[MIDDLE] * cosine**2
    np.testing.assert_allclose(moved, -np.outer(normal, (east, north)), atol=1e-3)


def test_a_sphere_shrinks_to_its_true_size():
    result = ism.map_migrate(
        timed((lambda x, y: (np.sqrt(x**2 + y**2 + 5000**2) - 4000) / 1000, 2000))
    )
    assert error(result, "H1", lambda x, y: 5000 - np.sqrt(4000**2 - x**2 - y**2)) < 0.01


def test_a_plane_under_sloping_ground():
    def time(x, y):
        return (1200 + 0.2 * x - (-300 + 0.1 * y - 0.05 * x)) / math.hypot(1, 0.2) / 1500

    result = ism.map_migrate(timed((time, 3000), top=plane(-300, -0.05, 0.1)))
    assert error(result, "H1", lambda x, y: 1200 + 0.2 * x) < 1e-3


def test_two_layers_refract_in_three_dimensions():
    upper, lower = (np.array([*dip, -1]) / math.hypot(*dip, 1) for dip in ((0.15, 0), (-0.1, 0.2)))
    # Snell's law for the plane wave that leaves the lower plane. Its time is linear in position.
    along = (lower - (lower @ upper) * upper) / 3500
    slowness = along + math.sqrt(1 / 2000**2 - along @ along) * upper
    at_interface = lower @ (0, 0, 600 - 1500) / 3500

    def second(x, y):
        return 2 * (at_interface + slowness[0] * x + slowness[1] * y - slowness[2] * 600)

    result = ism.map_migrate(
        timed((lambda x, y: (600 + 0.15 * x) * -upper[2] / 1000, 2000), (second, 3500))
    )
    assert error(result, "H2", lambda x, y: 1500 - 0.1 * x + 0.2 * y) < 0.01


def test_a_flat_time_under_a_gradient_is_the_exponential_depth():
    result = ism.map_migrate(timed((lambda x, y: 1.2, 1800, 0.6)))
    assert error(result, "H1", lambda x, y: 1800 / 0.6 * math.expm1(0.6 * 0.6)) < 0.01


def test_demigration_and_migration_are_a_round_trip():
    def dome(x, y):
        return 1300 - 150 * np.exp(-(x**2 + 2 * y**2) / 1200**2)

    model = stack((plane(500, 0.06), plane(2000, 0.1, -0.05), 0.3), (surface(dome), 3200, 0.2))
    layers = [
        replace(layer, base=math.nan, base_time=ism.demigrate_map(model, layer.name))
        for layer in model.layers
    ]
    assert error(ism.map_migrate(replace(model, layers=layers)), "H2", dome) < 0.05


def test_image_rays_start_straight_down_and_bend_at_a_dipping_interface():
    dip = math.atan(0.3)
    tilt = math.asin(3000 / 2000 * math.sin(dip)) - dip

    def second(x, y):
        return (700 + 0.3 * x) / 1000 + (1600 - 700 - 0.3 * x) / math.cos(tilt) / 1500

    model = timed((lambda x, y: (700 + 0.3 * x) / 1000, 2000), (second, 3000))
    result = ism.map_migrate(model, image_rays=True)
    assert error(result, "H2", lambda x, y: 1600) < 0.01
    moved = (result.horizons["H2"].reflection[..., 0] - GRID.nodes()[..., 0])[MIDDLE]
    np.testing.assert_allclose(moved, (900 - 0.3 * EAST[MIDDLE]) * math.tan(tilt), atol=0.01)


@pytest.mark.parametrize(
    ("time", "flag"),
    [
        (lambda x, y: 1.2 - np.abs(x) / 5000, 2),  # the crease of a bow tie
        (lambda x, y: 1.2 - 0.05 * np.exp(-((x / 250) ** 2)), 3),  # sharper than a diffraction
        (lambda x, y: 1.2 + np.clip(x, 0, 300) / 700, 4),  # steeper than a level ray
        (lambda x, y: np.where(np.hypot(x, y) < 300, np.nan, 1.2), 1),
    ],
)
def test_what_cannot_be_migrated_is_flagged_and_may_stay_undefined(time, flag):
    model = timed((time, 2000))
    filled, bare = ism.map_migrate(model), ism.map_migrate(model, fill=False)
    flags = filled.horizons["H1"].flags
    assert flag in flags[MIDDLE]
    assert filled.model.horizon("H1").defined.all()
    assert np.array_equal(bare.model.horizon("H1").defined, flags == 0)


def test_a_time_inside_the_layer_above_is_flagged_and_pinches_out():
    result = ism.map_migrate(timed((lambda x, y: 0.8, 2000), (lambda x, y: 0.8 + x / 20_000, 3000)))
    assert (result.horizons["H2"].flags[MIDDLE & (EAST < -100)] == 5).all()
    assert not ism.check_model(result.model)


def test_smoothing_stops_noise_from_folding_the_map():
    noise = np.random.default_rng(0).normal(0, 0.002, GRID.shape)
    model = timed((lambda x, y: (1400 + 0.2 * x) / math.hypot(1, 0.2) / 1250 + noise, 2500))
    assert 3 in ism.map_migrate(model).horizons["H1"].flags
    assert error(ism.map_migrate(model, smoothing=1000), "H1", lambda x, y: 1400 + 0.2 * x) < 1.5


def test_times_in_seconds_and_models_without_times_are_refused():
    with pytest.raises(ism.InputError, match="seem to be in seconds"):
        ism.map_migrate(timed((lambda x, y: 0.0012, 2000)))
    with pytest.raises(ism.InputError, match="No layer has a time map"):
        ism.map_migrate(stack((plane(500), 2000)))
