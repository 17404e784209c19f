import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import napari_ism as ism

TABLE = "line,x,y\nSüd 1,500000.5,6700000\nSüd 1,500100.25,6700050\n"


@pytest.mark.parametrize(
    "content",
    [
        TABLE.encode(),
        TABLE.replace("\n", "\r\n").encode("utf-8-sig"),
        TABLE.replace(",", "\t").encode("utf-16"),
        TABLE.replace(",", ";").replace(".", ",").encode("cp1252"),
        (
            "Survey of 1984\n\n"
            + TABLE.replace("line,x,y", "Line, Easting (m), Northing (m)")
            + ",,\n"
        ).encode(),
        TABLE.replace("6700000", '"6,700,000"').encode(),
    ],
    ids=["plain", "Windows", "Unicode text", "German Excel", "title", "thousands"],
)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, content):
    (tmp_path / "lines.csv").write_bytes(content)
    (found,) = ism.read_lines(tmp_path / "lines.csv")
    assert found.name == "Süd 1"
    assert found.xy.tolist() == [[500_000.5, 6_700_000], [500_100.25, 6_700_050]]


@given(
    st.text("aZ9é北 ,;\"'=+-@#<>", min_size=1, max_size=8).filter(lambda name: name == name.strip())
)
def test_any_name_survives_a_round_trip_and_is_never_a_formula(tmp_path, name):
    picks = ism.Picks([name] * 2, [name, "H"], [(1.5, 2), (3, 4)], [0.25, 1.0], unit="ft")
    ism.write(picks, tmp_path / "picks.csv")
    copy = ism.read(tmp_path / "picks.csv")
    assert (copy.line.tolist(), copy.horizon.tolist(), copy.unit) == ([name] * 2, [name, "H"], "ft")
    np.testing.assert_allclose(
        np.column_stack([copy.xy, copy.time]), [(1.5, 2, 0.25), (3, 4, 1)], atol=1e-6
    )
    assert (tmp_path / "picks.csv").read_text("utf-8").splitlines()[1].lstrip('"')[0] not in "=+-@"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("line,x,y\nA,1,2\nA,east,3\n", "line 3: column x holds 'east'"),
        ("line,x,y\nA,1,2\nA,3\n", "line 3: found 2 values"),
        ("line;x;y\nA;1,250;2\nA;3,500;4\n", "clearly decimal or thousands"),
        ("line,x,y\nA,1,2\n", "Line A has no length"),
        ("line,x,y\n", "no rows"),
        ("a,b\n1,2\n", "no header row with the columns line, x, y"),
    ],
)
def test_a_bad_table_is_refused_with_the_place(tmp_path, content, message):
    (tmp_path / "lines.csv").write_text(content)
    with pytest.raises(ism.InputError, match=message):
        ism.read_lines(tmp_path / "lines.csv")
