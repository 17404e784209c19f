import numpy as np
import pytest
import xtgeo
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import napari_ism as ism
from earths import GRID, plane, surface
from napari_ism.notes import collect_notes

ZMAP = """! a comment
@top HEADER, GRID, 4
15, -99999.0, , 2, 1
3, 2, 1000.0, 1100.0, 5000.0, 5100.0
0.0, 0.0, 0.0
@
 11.5 12.5 -99999.0
 21.5 22.5 23.5
"""


@st.composite
def maps(draw, rotations):
    shape = draw(st.integers(2, 7)), draw(st.integers(2, 7))
    eighths = st.integers(-4000, 40_000).map(lambda count: count / 8)
    values = draw(arrays(float, shape, elements=eighths | st.just(np.nan)))
    origin = draw(st.integers(-(10**6), 10**6)), draw(st.integers(0, 8 * 10**6))
    return ism.Map(ism.Grid(origin, (12.5, 30), shape[1], shape[0], draw(rotations)), values)


@pytest.mark.parametrize("suffix", [".irap", ".gri", ".zmap", ".cps", ".grd"])
@given(data=st.data())
def test_any_map_survives_a_round_trip(tmp_path, suffix, data):
    original = data.draw(
        maps(st.integers(-180, 359) if suffix in (".irap", ".gri") else st.just(0))
    )
    ism.write(original, tmp_path / f"m{suffix}")
    copy = ism.read_map(tmp_path / f"m{suffix}")
    assert copy.grid.matches(original.grid)
    np.testing.assert_array_equal(copy.values, original.values)


@pytest.mark.parametrize("suffix", [".irap", ".gri", ".zmap", ".cps", ".grd"])
@given(share=st.floats(0, 0.9))
def test_a_truncated_map_is_refused(tmp_path, suffix, share):
    path = tmp_path / f"m{suffix}"
    ism.write(plane(900, 0.1, grid=ism.Grid((0, 0), (10, 10), 9, 8)), path)
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    with pytest.raises(ism.InputError, match=r"m\.\w+.*(truncated|empty)"):
        ism.read_map(path)


@pytest.mark.parametrize(("suffix", "theirs"), [(".irap", "irap_ascii"), (".gri", "irap_binary")])
def test_xtgeo_puts_every_node_where_we_do(tmp_path, suffix, theirs):
    ours = surface(lambda x, y: np.where(x > 900, np.nan, 1000 + 0.1 * x - 0.3 * y))
    ism.write(ours, tmp_path / f"ours{suffix}")
    read = xtgeo.surface_from_file(tmp_path / f"ours{suffix}", fformat=theirs)
    x, y = (each.T for each in read.get_xy_values(asmasked=False))
    np.testing.assert_allclose(np.dstack([x, y]), GRID.nodes(), rtol=0, atol=1e-3)
    np.testing.assert_allclose(read.values.filled(np.nan).T, ours.values, atol=1e-3)
    read.to_file(tmp_path / "theirs", fformat=theirs)
    np.testing.assert_allclose(ism.read_map(tmp_path / "theirs").values, ours.values, atol=1e-3)


@pytest.mark.parametrize(
    "content",
    [
        ZMAP.encode(),
        ZMAP.replace("\n", "\r\n").encode("utf-8-sig"),
        ZMAP.encode("utf-16"),
        ZMAP.replace("a comment", "Ölfeld").encode("cp1252") + b"\x1a",
        ZMAP.replace("1\n3", "1,\n3").replace("21.5", "0.215D+02").encode(),
        ZMAP.replace("12.5 -9", "12.5-9").encode(),
    ],
    ids=["plain", "Windows", "UTF-16", "code page", "Fortran", "run together"],
)
def test_zmap_runs_down_each_column_from_the_north_west_however_it_was_saved(tmp_path, content):
    (tmp_path / "top.dat").write_bytes(content)
    found = ism.read_map(tmp_path / "top.dat")
    assert found.grid == ism.Grid((1000, 5000), (100, 50), 2, 3)
    np.testing.assert_array_equal(found.values, [[np.nan, 23.5], [12.5, 22.5], [11.5, 21.5]])


def test_feet_and_elevations_are_converted_on_the_way_in_and_feet_on_the_way_out(tmp_path):
    (tmp_path / "top.zmap").write_text(ZMAP)
    found = ism.read_map(tmp_path / "top.zmap", ism.ReadOptions(unit="ft", elevation=True))
    assert found.values[2, 0] == pytest.approx(-11.5 * 0.3048)
    assert found.grid.origin == pytest.approx((304.8, 1524))
    ism.write(found, tmp_path / "copy.zmap")
    facts = ism.describe(tmp_path / "copy.zmap")
    assert (facts["unit"], facts["max"], facts["x_range"]) == ("ft", -11.5, [1000, 1100])


def test_a_rotated_map_is_resampled_for_zmap_with_a_warning(tmp_path):
    with collect_notes() as notes:
        ism.write(plane(900, 0.1, 0.2), tmp_path / "m.zmap")
    copy = ism.read_map(tmp_path / "m.zmap")
    assert "rotated" in notes[0].text
    exact = plane(900, 0.1, 0.2, copy.grid).values
    np.testing.assert_allclose(copy.values[copy.defined], exact[copy.defined], atol=1e-3)
    assert copy.defined.sum() > 8000
