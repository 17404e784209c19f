import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import napari_ism as ism


@pytest.mark.parametrize(
    "content",
    [
        "500000.5 6700000 1200.25\n500100 6700050 -3\n",
        "# exported\r\n500000.5\t6700000\t1200.25\r\n\r\n500100\t6700050\t-3",
        "500000.5,6700000,1200.25\n500100,6700050,-3\n",
        "500000.5, 6700000, 1200.25\n500100, 6700050, -3\n",
        "500000,5;6700000;1200,25\n500100;6700050;-3\n",
        "500000,5 6700000 1200,25\n500100 6700050 -3\n",
        "Easting,Northing,Depth\nm,m,m\n500000.5,6700000,1200.25\n500100,6700050,-3\n1,2,-999.25\n",
        "x y elevation\n500000.5 6700000 -1200.25\n500100 6700050 3\n",
    ],
)
def test_points_read_the_same_however_they_were_saved(tmp_path, content):
    (tmp_path / "p.txt").write_text(content)
    points = ism.read(tmp_path / "p.txt")
    assert points.xy.tolist() == [[500_000.5, 6_700_000], [500_100, 6_700_050]]
    assert points.values.tolist() == [1200.25, -3]


def test_rows_of_999_part_polygons(tmp_path):
    (tmp_path / "f.pol").write_text("0 0 5\n9 0 5\n999 999 999\n1 1 5\n2 2 5\n3 1 5\n999 999 999\n")
    assert [len(each.xy) for each in ism.read(tmp_path / "f.pol").outlines()] == [2, 3]


@given(
    st.sampled_from(["depth", "time", "velocity", "thickness"]),
    st.sampled_from(["m", "ft"]),
    st.floats(0.5, 9),
)
def test_any_points_survive_a_round_trip(tmp_path, quantity, unit, value):
    ours = ism.Points(
        [(1, 2), (3, 4), (5, 7)], [value, 2, 3], quantity=quantity, unit=unit, breaks=(2,)
    )
    ism.write(ours, tmp_path / "p.csv")
    copy = ism.read(tmp_path / "p.csv")
    assert (copy.quantity, copy.unit, copy.breaks) == (quantity, unit, (2,))
    np.testing.assert_allclose(copy.values, ours.values, atol=1e-6)
