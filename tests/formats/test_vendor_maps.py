"""Other programs' grids, and ours in their readers."""

import numpy as np
import pytest
import tifffile
import xtgeo
from hypothesis import given
from hypothesis import strategies as st
from zmapio import ZMAPGrid

import napari_ism as ism
from earths import plane
from files import GRIDS, NODES, put
from napari_ism.notes import collect_notes

GRID = ism.Grid((500_100, 6_700_200), (50, 25), 3, 2)
TEXTS = [name for name, content in GRIDS.items() if isinstance(content, str)]


def check(found):
    assert found.grid.matches(GRID)
    np.testing.assert_array_equal(found.values, NODES)


@pytest.mark.parametrize("name", GRIDS)
def test_node_order_and_nulls(tmp_path, name):
    check(ism.read(put(tmp_path, name)))


@pytest.mark.parametrize("name", TEXTS)
def test_text_grids_as_windows_saves_them(tmp_path, name):
    check(ism.read(put(tmp_path, name, GRIDS[name].replace("\n", " \r\n").encode("utf-16"))))


@pytest.mark.parametrize(
    ("sense", "values"),
    [
        (-1, "11.5 21.5 12.5 22.5 13.5 -1"),
        (2, "21.5 11.5 22.5 12.5 -1 13.5"),
        (-2, "21.5 22.5 -1 11.5 12.5 13.5"),
        (3, "-1 22.5 21.5 13.5 12.5 11.5"),
        (-3, "-1 13.5 22.5 12.5 21.5 11.5"),
        (4, "13.5 -1 12.5 22.5 11.5 21.5"),
        (-4, "13.5 12.5 11.5 -1 22.5 21.5"),
    ],
)
def test_gxf_from_every_corner(tmp_path, sense, values):
    header = GRIDS["gxf"].partition("#GRID")[0]
    if sense in (-1, 2, -3, 4):  # its rows run north-south
        header = (
            "#POINTS\n2\n#ROWS\n3\n#PTSEPARATION\n25\n#RWSEPARATION\n50\n"
            + header[header.index("#XO") :]
        )
    check(ism.read(put(tmp_path, "g", f"{header}#SENSE\n{sense}\n#GRID\n{values}\n")))


def geotiff(path, place, is_point=False, code=32631, values=NODES, **settings):
    model, key = (2, 2048) if code == 4326 else (1, 3072)
    keys = (1, 1, 0, 3, 1024, 0, 1, model, 1025, 0, 1, 1 + is_point, key, 0, 1, code)
    tags = [(tag, "d", len(numbers), numbers) for tag, numbers in place.items()]
    tags += [(34735, "H", 16, keys), (42113, "s", 0, "-1")]
    tifffile.imwrite(
        path, np.nan_to_num(values, nan=-1)[::-1].astype("f4"), extratags=tags, **settings
    )
    return path


@pytest.mark.parametrize(
    ("is_point", "corner"), [(False, (500_075, 6_700_237.5)), (True, (500_100, 6_700_225))]
)
def test_geotiff_by_area_or_by_point(tmp_path, is_point, corner):
    place = {33550: (50, 25, 0), 33922: (0, 0, 0, *corner, 0)}
    check(ism.read(geotiff(tmp_path / "g.tif", place, is_point, compression="lzw", predictor=True)))


def test_a_rotated_geotiff(tmp_path):
    matrix = (40, 15, 0, 500_000, 30, -20, 0, 6_700_000, *[0] * 7, 1)
    found = ism.read(geotiff(tmp_path / "g.tif", {34264: matrix}, is_point=True))
    np.testing.assert_allclose(found.grid.nodes()[0, 2], (500_095, 6_700_040), rtol=0, atol=1e-6)
    np.testing.assert_array_equal(found.values, NODES)


def test_a_geotiff_in_degrees_is_resampled_into_its_utm_zone(tmp_path):
    north = 60 + 0.001 * np.arange(40)[:, None] + np.zeros(50)
    place = {33550: (0.004, 0.001, 0), 33922: (0, 0, 0, 2.9, north.max(), 0)}
    with collect_notes() as notes:
        found = ism.read(geotiff(tmp_path / "g.tif", place, True, 4326, 1000 * (north - 60)))
    assert any("zone 31N" in note.text for note in notes)
    # Latitude 60.02 on the central meridian, by the meridian's arc on WGS 84 times 0.9996.
    assert found.at([(500_000, 6_653_638.5)])[0] == pytest.approx(20, abs=0.02)


def test_the_other_convention_of_limits_is_offered(tmp_path):
    as_cells = ism.read(put(tmp_path, "cps"), ism.ReadOptions(registration="cell")).grid
    np.testing.assert_allclose(
        as_cells.corners[[0, 2]],
        [(500_100 + 50 / 3, 6_700_206.25), (500_200 - 50 / 3, 6_700_218.75)],
        rtol=0,
        atol=1e-6,
    )
    as_nodes = ism.read(put(tmp_path, "esri"), ism.ReadOptions(registration="node")).grid
    assert as_nodes.origin == (500_075, 6_700_187.5)


@given(st.floats(-44, 44), st.sampled_from([12.5, 20, 100]), st.integers(0, 99))
def test_a_rotated_map_with_holes_survives_xyz(tmp_path, rotation, step, seed):
    grid = ism.Grid((612_345.6, 6_701_234.5), (20, step), 37, 23, rotation)
    values = 900 + np.random.default_rng(seed).random(grid.shape).round(3)
    values[1:-1][values[1:-1] < 900.2] = np.nan
    ism.write(ism.Map(grid, values), tmp_path / "m.xyz")
    np.savetxt(tmp_path / "m.xyz", np.loadtxt(tmp_path / "m.xyz")[::-1], ("%.2f", "%.2f", "%.3f"))
    copy = ism.read_map(tmp_path / "m.xyz")
    assert copy.grid.matches(grid)
    np.testing.assert_array_equal(copy.values, values)


def test_scattered_points_are_no_map(tmp_path):
    np.savetxt(tmp_path / "p.xyz", np.random.default_rng(0).uniform(0, 900, (50, 3)))
    with pytest.raises(ism.InputError, match="ism grid"):
        ism.read_map(tmp_path / "p.xyz")


@pytest.mark.parametrize("suffix", [".cps", ".grd"])
def test_rotation_is_resampled_away_with_a_warning(tmp_path, suffix):
    with collect_notes() as notes:
        ism.write(plane(900, 0.1, 0.2), tmp_path / f"m{suffix}")
    copy = ism.read_map(tmp_path / f"m{suffix}")
    assert "resampled" in notes[0].text
    exact = plane(900, 0.1, 0.2, copy.grid).values
    np.testing.assert_allclose(copy.values[copy.defined], exact[copy.defined], atol=1e-3)


@pytest.mark.parametrize("suffix", [".irap", ".gri", ".zmap", ".cps", ".grd", ".xyz", ".csv"])
def test_pinched_out_is_never_confused_with_unmapped(tmp_path, suffix):
    thickness = [[0, 0, 5], [np.nan, 0, 7]]
    ism.write(ism.Map(GRID, thickness, quantity="thickness"), tmp_path / f"t{suffix}")
    np.testing.assert_array_equal(ism.read_map(tmp_path / f"t{suffix}").values, thickness)


def test_zmapio_and_xtgeo_read_our_zmap_and_xyz(tmp_path):
    ism.write(ism.Map(GRID, NODES), tmp_path / "m.zmap")
    theirs = ZMAPGrid(str(tmp_path / "m.zmap"))
    np.testing.assert_array_equal(theirs.z_values.T[::-1], NODES)
    assert (theirs.min_x, theirs.max_y) == (500_100, 6_700_225)
    surface = xtgeo.surface_from_file(tmp_path / "m.zmap", fformat="zmap_ascii")
    np.testing.assert_array_equal(surface.values.filled(np.nan).T, NODES)
    ism.write(ism.Points(GRID.corners, [1, 2, 3, 4], breaks=(2,)), tmp_path / "f.pol")
    rows = xtgeo.polygons_from_file(tmp_path / "f.pol").get_dataframe().to_numpy()
    np.testing.assert_array_equal(rows, np.column_stack([GRID.corners, [1, 2, 3, 4], [0, 0, 1, 1]]))


def test_an_undeclared_null_is_suspected_and_can_be_named(tmp_path):
    path = put(tmp_path, "g", GRIDS["surfer"].replace("1.70141e38", "-999.25"))
    assert "looks like a null" in " ".join(ism.describe(path)["assumptions"])
    check(ism.read(path, ism.ReadOptions(null=-999.25)))


@pytest.mark.parametrize("suffix", [".zmap", ".cps"])
def test_our_time_maps_stay_in_time(tmp_path, suffix):
    ism.write(ism.Map(GRID, np.divide(NODES, 2000), quantity="time"), tmp_path / f"t{suffix}")
    copy = ism.read_map(tmp_path / f"t{suffix}")
    assert (copy.quantity, copy.values[0, 0]) == ("time", 0.00575)
