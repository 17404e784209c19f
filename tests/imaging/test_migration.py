from dataclasses import replace

import numpy as np
import pytest

import napari_ism as ism
from earths import (
    CENTRE,
    GRID,
    TIME,
    centred_grid,
    cube,
    line,
    peak_positions,
    plane,
    section,
    stack,
    surface,
    traces,
)
from napari_ism.notes import collect_notes

MESH = centred_grid(64, 52)
LONG = line((-1400, 0), (1400, 0), 225)


def middle(image, reach=150):
    offsets = (image.grid.nodes() if isinstance(image, ism.Cube) else image.line.xy) - CENTRE
    chosen = (np.abs(offsets) < reach).all(axis=-1)
    return offsets[chosen].T, peak_positions(image.amplitudes[chosen], image.axis)


def test_a_plane_that_dips_across_both_axes_lands_at_its_depth():
    data = cube(MESH, lambda x, y: (450 + 0.3 * x - 0.2 * y) / np.sqrt(1.13) / 1250)
    (east, north), depths = middle(ism.migrate(data, 2500, dz=5, depth=650))
    np.testing.assert_allclose(depths, 450 + 0.3 * east - 0.2 * north, atol=0.5)


def test_a_diffraction_collapses_to_its_point():
    column, row = 36, 22
    east, north = MESH.to_xy((column, row)) - CENTRE
    data = cube(MESH, lambda x, y: np.sqrt((x - east) ** 2 + (y - north) ** 2 + 400**2) / 1500)
    power = (ism.migrate(data, 3000, dz=10, depth=600).amplitudes.astype(float)) ** 2
    assert np.unravel_index(power.sum(axis=-1).argmax(), MESH.shape) == (row, column)
    assert np.average(10 * np.arange(61), weights=power[row, column]) == pytest.approx(400, abs=5)
    assert power[row - 3 : row + 4, column - 3 : column + 4].sum() > 0.9 * power.sum()


def test_a_flat_event_keeps_its_wavelet_and_amplitude_in_time():
    data = section(LONG, lambda x, y: 0.4, axis=ism.Axis(0.1, 0.004, 150))
    image = ism.migrate(data, stack((300, 1800, 0.5), (900, 3000)))
    assert image.axis == data.axis
    np.testing.assert_allclose(image.amplitudes[100:125], data.amplitudes[100:125], atol=0.02)


@pytest.mark.parametrize(
    "cover",
    [
        {"velocity": 2000, "gradient": 0.9},
        {"velocity": plane(2200, 0.3)},
        {"velocity": 2000, "top": surface(lambda x, y: -60 + 50 * np.sin(x / 300))},
    ],
    ids=["V0 + kZ", "lateral gradient", "topography"],
)
def test_times_from_rays_migrate_back_to_the_reflector(cover):
    layers = (
        (plane(300, -0.12), cover["velocity"], cover.get("gradient", 0)),
        (plane(750, 0.25), 3200),
    )
    model = stack(*layers, top=cover.get("top", 0.0))
    found = ism.forward_model(model, [LONG], reflectors=["H2"]).arrivals
    data = section(
        LONG,
        lambda x, y: np.interp(x, found.xy[:, 0] - CENTRE[0], found.time),
        axis=ism.Axis(0, 0.004, 280),
    )
    (east, _), depths = middle(ism.migrate(data, model, dz=5, depth=1000), 500)
    np.testing.assert_allclose(depths, 750 + 0.25 * east, atol=1.5)


def test_the_image_starts_at_the_highest_ground_and_the_air_is_empty():
    model = stack((900, 2000), top=plane(-50, 0.1))
    image = ism.migrate(cube(centred_grid(20, 16), lambda x, y: 0.2), model, dz=10, depth=300)
    assert image.axis.start == 10 * np.floor(image.ground.min() / 10)
    np.testing.assert_allclose(image.ground, plane(-50, 0.1, grid=image.grid).values, atol=1e-6)
    assert not image.amplitudes[image.axis.values < image.ground[..., None]].any()


@pytest.mark.parametrize("degrees", [30, 45, 60])
def test_energy_that_leaves_by_one_edge_neither_wraps_nor_reflects(degrees):
    dip = np.sin(np.radians(degrees)) / 1000

    def image_of(extra):
        path = line((-800 - 12.5 * extra, 0), (800 + 12.5 * extra, 0), 129 + 2 * extra)
        east = path.xy[:, :1] - CENTRE[0]
        beam = traces(path.xy, lambda x, y: 0.6 - dip * (x - 600)) * np.exp(
            -(((east - 600) / 70) ** 2)
        )
        return ism.migrate(ism.Section(path, TIME, beam), 2000, dz=10).amplitudes

    wide = image_of(200)
    assert np.abs(wide[:329]).max() < np.abs(wide[329:]).max()  # it does leave
    assert np.abs(image_of(0) - wide[200:-200]).max() < 0.01 * np.abs(wide).max()


def test_a_shallow_event_leaves_no_ghost_below_the_record():
    image = ism.migrate(section(LONG, lambda x, y: 0.1), 2000, dz=10, depth=2500)
    assert np.abs(image.amplitudes[112, 30:]).max() < 0.04 * image.amplitudes[112].max()


def test_gridded_velocities_give_the_layer_models_image():
    depths = ism.Axis(0, 10, 100, "depth")
    speeds = np.where(depths.values < 305, 2000, 3000) * np.ones((2, 1))
    gridded = ism.Section(line((-1400, 0), (1400, 0), 2), depths, speeds)
    data = section(LONG, lambda x, y: 0.5 + 1e-4 * x)
    images = [
        ism.migrate(data, v, dz=10, depth=900).amplitudes
        for v in (gridded, stack((305, 2000), (400, 3000)))
    ]
    np.testing.assert_allclose(*images, atol=1e-4)


def test_unevenly_spaced_traces_migrate_as_even_ones_do():
    east = np.linspace(-1400, 1400, 225)
    path = ism.Line("uneven", CENTRE + (east + 60 * np.sin(east / 250))[:, None] * [1, 0])
    data = section(path, lambda x, y: (450 + 0.3 * x) / np.sqrt(1.09) / 1250)
    (east, _), depths = middle(ism.migrate(data, 2500, dz=5, depth=700), 400)
    np.testing.assert_allclose(depths, 450 + 0.3 * east, atol=0.5)


def test_the_image_does_not_depend_on_the_number_of_threads():
    data, images = cube(centred_grid(12, 10), lambda x, y: 0.2 + 1e-4 * x), []
    for threads in (1, 3):
        with ism.job(threads=threads):
            images.append(
                ism.migrate(data, stack((plane(150, 0.2), 2000), (900, 3000)), dz=20).amplitudes
            )
    np.testing.assert_array_equal(*images)


def test_any_line_can_be_cut_from_a_cube():
    def event(x, y):
        return 0.4 + 2e-4 * x + 1e-4 * y

    cut = ism.extract_line(cube(MESH, event), line((-300, 200), (2000, -500), 2))
    east = cut.line.xy[:, 0] - CENTRE[0]
    np.testing.assert_allclose(
        cut.amplitudes[east < 400], traces(cut.line.xy[east < 400], event), atol=0.02
    )
    assert not cut.amplitudes[~MESH.contains(cut.line.xy)].any()
    with pytest.raises(ism.InputError, match="lies outside"):
        ism.extract_line(cube(MESH, event), ism.Line("far", [(0, 0), (9, 9)]))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"velocity": 0}, "velocity is 0"),
        ({"dz": -5}, "depth step is -5"),
        ({"depth": -5}, "not below the ground"),
        ({"references": 0}, "reference velocities is 0"),
        (
            {"velocity": stack((plane(5, grid=replace(GRID, origin=(0, 0))), 2000))},
            "outside the model",
        ),
        ({"velocity": section(LONG, lambda x, y: 0.1)}, "above zero"),
        ({"velocity": stack((900, 2000)), "rms": True}, "cannot be RMS"),
        ({"method": "fk"}, "use one of stolt"),
    ],
)
def test_impossible_jobs_are_refused(settings, message):
    with pytest.raises(ism.InputError, match=message):
        ism.migrate(section(LONG, lambda x, y: 0.4), **{"velocity": 2000, **settings})


@pytest.mark.parametrize(("dz", "is_aliased"), [(10, False), (25, True)])
def test_a_depth_step_that_aliases_the_wavelet_gets_a_warning(dz, is_aliased):
    with collect_notes() as notes:
        ism.migrate(section(LONG, lambda x, y: 0.4), 2000, dz=dz)
    assert any("aliases" in note.text for note in notes) == is_aliased
