"""Rays against closed forms, and against Fermat's principle solved by a general minimiser."""

import numpy as np
import pytest
from scipy.optimize import brentq, minimize

import napari_ism as ism
from earths import CENTRE, GRID, centred_grid, line, plane, stack, surface
from napari_ism.notes import collect_notes

LINE = line((-700, -300), (800, 400), 31)


def offsets(xy):
    return (xy - CENTRE).T


def test_a_dipping_plane_reflects_at_the_foot_of_the_perpendicular():
    found = ism.forward_model(stack((plane(1000, 0.3, -0.2), 2500)), [LINE]).arrivals
    east, north = offsets(found.xy)
    normal = np.array([-0.3, 0.2, 1]) / np.sqrt(1.13)
    distance = (1000 + 0.3 * east - 0.2 * north) * normal[2]
    np.testing.assert_array_equal(found.xy, LINE.xy)
    np.testing.assert_allclose(found.time, 2 * distance / 2500, atol=1e-5)
    feet = np.column_stack([found.xy, 0 * east]) + distance[:, None] * normal
    np.testing.assert_allclose(found.reflection, feet, atol=0.01)


def test_curved_interfaces_and_topography_obey_fermat():
    shapes = [
        lambda x, y: -80 + 40 * np.sin(x / 700),
        lambda x, y: 500 + 70 * np.sin(x / 600 + 1) * np.cos(y / 800),
        lambda x, y: 900 - 0.15 * x + 0.1 * y,
        lambda x, y: 1500 + 6e-5 * (x**2 + 2 * y**2),
    ]
    speeds = np.array([1800, 3100, 2500])
    model = stack(*zip(map(surface, shapes[1:]), speeds, strict=True), top=surface(shapes[0]))
    found = ism.forward_model(model, [LINE], reflectors=["H3"]).arrivals
    assert len(found) == len(LINE.xy)
    for station, time, point in zip(
        found.xy[::6], found.time[::6], found.reflection[::6], strict=True
    ):

        def milliseconds(crossings, start=station - CENTRE):
            xy = np.vstack([start, crossings.reshape(3, 2)])
            path = np.column_stack([xy, [shape(*at) for shape, at in zip(shapes, xy, strict=True)]])
            return 2000 * (np.linalg.norm(np.diff(path, axis=0), axis=1) / speeds).sum()

        best = minimize(milliseconds, np.tile(station - CENTRE, 3), jac="3-point", tol=1e-9)
        assert 1000 * time == pytest.approx(best.fun, abs=0.01)
        np.testing.assert_allclose(point[:2] - CENTRE, best.x[-2:], atol=0.5)


@pytest.mark.parametrize("gradient", [(0, 0, 0.8), (0.25, -0.15, 0), (0.1, 0.2, -0.3)])
def test_rays_curve_in_a_linear_velocity_as_the_closed_form_says(gradient):
    model = stack((plane(1100, 0.3), plane(2200, *gradient[:2]), gradient[2]))
    fan = ism.trace_rays(model)["H1"]
    arrived = np.isfinite(fan.time)
    start = np.dstack([GRID.nodes() - CENTRE, model.horizon("H1").values])[arrived]
    end = np.column_stack([fan.xy[arrived] - CENTRE, np.zeros(arrived.sum())])

    def time_between(first, second):
        speeds, size = (
            (2200 + first @ gradient) * (2200 + second @ gradient),
            np.linalg.norm(gradient),
        )
        return 2 / size * np.arccosh(1 + size**2 * ((first - second) ** 2).sum(1) / (2 * speeds))

    assert arrived.mean() > 0.7
    np.testing.assert_allclose(fan.time[arrived], time_between(start, end), atol=2e-6)
    for along in np.array([[1, 0, 0.3], [0, 1, 0]]):  # normal incidence: the time is stationary
        change = time_between(start + along, end) - time_between(start - along, end)
        assert np.abs(change).max() < 1e-7


def test_a_straight_ray_takes_the_mean_of_its_entry_and_exit_velocities():
    model = stack((plane(1000, 0.3), 2000, 0.8))
    fan, depth = ism.trace_rays(model, straight=True)["H1"], model.horizon("H1").values
    arrived = np.isfinite(fan.time)
    expected = 2 * depth * np.sqrt(1.09) / (2000 + 0.4 * depth)
    np.testing.assert_allclose(fan.time[arrived], expected[arrived], atol=1e-7)
    np.testing.assert_allclose(
        (fan.xy - GRID.nodes())[arrived][:, 0], 0.3 * depth[arrived], atol=1e-3
    )


def test_a_layer_of_zero_thickness_bends_no_ray():
    cover, deep = surface(lambda x, y: 500 + 80 * np.sin(x / 400)), plane(1400, 0.4)
    without = ism.trace_rays(stack((cover, 2000), (deep, 2500)))["H2"]
    with_it = ism.trace_rays(stack((cover, 2000), (cover, 9000), (deep, 2500)))["H3"]
    np.testing.assert_array_equal(with_it.time, without.time)
    assert with_it.lost["critical angle"] == 0


def test_a_buried_focus_gives_every_branch_of_its_bow_tie():
    def depth(x, y=0):
        return 1200 + 250 * np.exp(-((x / 450) ** 2))

    def landing(x):
        return x - depth(x) * (depth(x) - 1200) * 2 * x / 450**2

    found = ism.forward_model(
        stack((surface(depth), 2000)), [line((-1210, 0), (1190, 0), 49)]
    ).arrivals
    starts, triples = np.linspace(-2000, 2000, 4001), 0
    for station in np.unique(found.xy[:, 0]):
        east = station - CENTRE[0]
        brackets = np.flatnonzero(np.diff(np.sign(landing(starts) - east)))
        roots = np.array(
            [brentq(lambda x, to=east: landing(x) - to, *starts[[k, k + 1]]) for k in brackets]
        )
        expected = np.sort(np.hypot(roots - east, depth(roots)) / 1000)
        np.testing.assert_allclose(found.time[found.xy[:, 0] == station], expected, atol=1e-4)
        triples += len(roots) == 3
    assert triples > 10


def test_lost_rays_are_counted_by_cause():
    steep = ism.trace_rays(stack((300, 4000), (plane(2500, 0.7), 2000)))["H2"]
    assert steep.arrived == 0
    assert steep.lost["critical angle"] > 1000

    holed = plane(400).values.copy()
    holed[40:43, 30:35] = np.nan
    flat = ism.trace_rays(stack((ism.Map(GRID, holed), 2000), (900, 2500)))["H2"]
    assert flat.lost == {"edge": 0, "null": 15, "critical angle": 0, "blocked": 0}

    tilted = plane(1000, 0.2)
    landings = GRID.nodes() + 0.2 * tilted.values[..., None] * [1, 0]
    outside = ((GRID.to_indices(landings) < 0) | (GRID.to_indices(landings) > (80, 90))).any(-1)
    assert ism.trace_rays(stack((tilted, 2000)))["H1"].lost["edge"] == outside.sum()


def test_a_crooked_line_may_leave_the_model_and_come_back():
    path = ism.Line("out and back", CENTRE + np.array([(0, 0), (6000, 300), (0, 600)]))
    found = ism.forward_model(stack((plane(800), 2000)), [path]).arrivals
    stations = path.densified(40).xy
    np.testing.assert_array_equal(found.xy, stations[GRID.contains(stations)])
    assert np.diff(found.distance).max() > 5000


def test_no_arrival_is_sought_across_a_gap_wider_than_the_setting():
    model = stack((surface(lambda x, y: 1000 + 5e-4 * (x**2 + y**2)), 2000))  # doubles each cell
    assert len(ism.forward_model(model, [LINE], max_gap=200).arrivals) == len(LINE.xy)
    assert len(ism.forward_model(model, [LINE], max_gap=70).arrivals) == 0


def test_only_an_edited_map_and_those_below_it_are_traced_again():
    model = stack((plane(400, 0.05), 2000), (plane(800), 2500), (plane(1300, 0.1), 3000))
    first, edited = ism.forward_model(model, [LINE]), model.with_base("H2", plane(850, 0, 0.1))
    second = ism.forward_model(edited, [LINE], previous=first)
    assert [second.rays[name] is first.rays[name] for name in model.names] == [True, False, False]
    np.testing.assert_array_equal(
        second.arrivals.time, ism.forward_model(edited, [LINE]).arrivals.time
    )


def test_raypaths_run_from_the_reflection_point_through_each_interface_to_the_line():
    result = ism.forward_model(
        stack((400, 2000), (plane(1000, 0.2), 3000)), [LINE], reflectors=["H2"]
    )
    paths = np.array(result.raypaths(result.arrivals))
    np.testing.assert_allclose(paths[:, 0], result.arrivals.reflection, atol=1e-6)
    np.testing.assert_allclose(paths[:, 1:, 2], [(400, 0)] * len(paths), atol=1e-6)
    np.testing.assert_allclose(paths[:, 2, :2], LINE.xy, rtol=0, atol=0.01)


def test_there_is_no_limit_on_nodes_layers_or_lines():
    grid = centred_grid(120, 100)
    model = stack(*((plane(20 * k, grid=grid), 2000 + k) for k in range(1, 61)))
    lines = [line((-300, y), (300, y), 2, f"L{y}") for y in range(70)]
    found = ism.forward_model(model, lines, reflectors=["H60"]).arrivals
    assert len(set(found.line)) == 70
    np.testing.assert_allclose(found.time, sum(40 / (2000 + k) for k in range(1, 61)))


def test_lines_outside_the_model_are_named():
    model, far = stack((plane(800), 2000)), ism.Line("far", [(0, 0), (100, 0)])
    with pytest.raises(ism.InputError, match=r"lines \(x 0 to 100.*outside the model"):
        ism.forward_model(model, [far])
    with collect_notes() as notes:
        ism.forward_model(model, [LINE, far])
    assert [note.text for note in notes] == ["Outside the model, so not modelled: far."]
