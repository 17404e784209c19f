import numpy as np
import pyproj
import pytest

import napari_ism as ism
from commands import run
from files import NAVIGATION, OTHERS, WAVES, X, Y, put, seg2, segy
from napari_ism.notes import collect_notes

COUNT, XY = np.arange(40), np.column_stack([X, Y])


def joined(path, *navigation, **options):
    with collect_notes() as notes:
        found = ism.read(path, ism.ReadOptions(navigation=navigation, **options))
    return found, " ".join(note.text for note in notes)


@pytest.mark.parametrize("name", NAVIGATION)
def test_every_format_gives_a_line_and_places_traces_by_shotpoint(tmp_path, name):
    (line,) = ism.read_lines(path := put(tmp_path, name))
    np.testing.assert_array_equal(line.xy, XY[::2])
    words = {17: ("i", 95 + COUNT), 21: ("i", 5000 + COUNT)}
    found, said = joined(put(tmp_path, "L-7_stack.sgy", segy(words, WAVES[:27])), path)
    np.testing.assert_allclose(
        found.line.xy, XY[0] + np.outer(COUNT[:27] - 5, (40, 30)), atol=1e-6, rtol=0
    )
    assert "7 traces lie beyond the navigation" in said
    assert "95 to 99, 120 to 121" in said


def test_traces_that_share_a_shotpoint_are_spread_and_spare_stations_are_listed(tmp_path):
    path = put(tmp_path, "x.sgy", segy({17: ("i", 102 + COUNT // 4)}))
    found, said = joined(path, put(tmp_path, "table"))
    np.testing.assert_allclose(np.diff(found.line.xy, axis=0), [(10, 7.5)] * 39)
    assert "no trace is at these stations of table: 100, 113 to 119" in said


def test_the_line_is_chosen_by_name_and_the_byte_by_its_heading(tmp_path):
    rows = (
        f"{name},{cdp},{cdp * 10},{y}\n"
        for name, y in (("7", 1), ("81-7", 2), ("17", 3))
        for cdp in (1, 90)
    )
    table = put(tmp_path, "nav.csv", "line,cdp,x,y\n" + "".join(rows))
    content = segy({17: ("i", 3 + COUNT), 21: ("i", 11 + COUNT), 9: ("i", 500 + COUNT)})
    assert joined(put(tmp_path, "Line_81_07.sgy", content), table)[0].line.xy[0].tolist() == [
        110,
        2,
    ]
    assert joined(put(tmp_path, "line17.sgy", content), table, join_by="17")[0].line.xy[
        0
    ].tolist() == [30, 3]
    with pytest.raises(ism.InputError, match="lines, which are 7, 81-7, 17"):
        joined(put(tmp_path, "other.sgy", content), table)
    with pytest.raises(ism.InputError, match=r"from 1 to 90, but the traces have 500 to 539"):
        joined(tmp_path / "line17.sgy", table, join_by=9)


@pytest.mark.parametrize("tenths", [10, 0])
def test_latitudes_show_tenths_of_metres_or_stand_alone(tmp_path, tenths):
    def packed(angle):
        minutes, hundredths = divmod(round(angle * 360_000), 6000)
        return minutes // 60 * 10**6 + minutes % 60 * 10**4 + hundredths

    angles = pyproj.Transformer.from_crs(32631, 4326).transform(X, Y)
    rows = (
        f" L               {n:8d} {packed(north):8d}N{packed(east):9d}E"
        f"{x * tenths:8.0f}{y * tenths:8.0f}\n"
        for n, north, east, x, y in zip(COUNT, *angles, X, Y, strict=True)
    )
    (line,) = ism.read(put(tmp_path, "l.sp1", "H\n" + "".join(rows)))
    np.testing.assert_allclose(line.xy, XY, rtol=0, atol=0 if tenths else 0.3)


def test_sps_places_field_records_and_lists_the_rest(tmp_path):
    sources, relations = put(tmp_path, "sps 2.1"), put(tmp_path, "relations.xps")
    receivers = put(tmp_path, "r", NAVIGATION["sps 2.1"].replace("\nS", "\nR"))
    shot = put(tmp_path, "s.sgy", segy({9: ("i", 5), 13: ("i", 1 + COUNT)}, WAVES[:5]))
    found, said = joined(shot, sources, receivers, relations)
    np.testing.assert_array_equal(found.spread.offsets, [50, 100, 150])
    assert found.spread.source[0].tolist() == [500_000, 6_700_000, -120]
    assert "channels 4 to 5 of records 5" in said


def test_an_engineering_record_is_laid_along_a_surveyed_line(tmp_path):
    table = put(tmp_path, "gps.txt", "-10 500000 6700000 90\n40 500030 6700040 100\n")
    found, _ = joined(put(tmp_path, "1.dat", seg2()), table, unit="m")
    np.testing.assert_allclose(found.spread.receiver[1], [500_012, 6_700_016, -94])


def test_picks_without_coordinates_are_placed_and_written_with_them(tmp_path):
    picks = put(tmp_path, "H1.txt", "line sp twt\nL-7 101 812\nL-7 102.5 815\n")
    assert "--navigation" in run("convert", picks, "-o", tmp_path / "p.csv", status=1).output
    run("convert", picks, "--navigation", put(tmp_path, "p1/90"), "-o", tmp_path / "p.csv")
    assert (tmp_path / "p.csv").read_text().split("\n")[2] == "L-7,500100,6700075,H1,815,m"


@pytest.mark.parametrize(
    "survey",
    [OTHERS["cube.sgy"], "il,xl,x,y\n1,5,500000,6700000\n1,8,500060,6700000\n3,8,500060,6700030\n"],
    ids=["cube", "corners"],
)
def test_inline_and_crossline_are_placed_by_a_cube_or_its_corners(tmp_path, survey):
    path = put(tmp_path, "h.txt", "horizon inline xline twt\nA 2 6 800\nB 3 8 900\n")
    (first, second), _ = joined(path, put(tmp_path, "survey", survey))
    np.testing.assert_allclose(
        [first.xy[0], second.xy[0]], [(500_020, 6_700_015), (500_060, 6_700_030)], rtol=0, atol=1e-6
    )
    assert "has no x and y" in joined(path)[1]


def test_converted_navigation_keeps_its_numbers(tmp_path):
    ism.convert(put(tmp_path, "seg-p1"), tmp_path / "nav.csv")
    assert ism.describe(tmp_path / "nav.csv")["shotpoint_range"] == [100, 119]


def test_a_card_out_of_its_columns_is_refused(tmp_path):
    lines = NAVIGATION["seg-p1"].split("\n")
    lines[7] = lines[7][:50]
    with pytest.raises(ism.InputError, match="line 8"):
        ism.read(put(tmp_path, "nav", "\n".join(lines)))


@pytest.mark.parametrize(
    ("name", "is_doubted"), [("line_L7_mig", False), ("L-7B", True), ("L-9", True)]
)
def test_a_name_that_may_be_another_lines_is_doubted(tmp_path, name, is_doubted):
    path = put(tmp_path, f"{name}.sgy", segy({17: ("i", 100 + COUNT // 2)}))
    assert ("taken to be line L-7" in joined(path, put(tmp_path, "table"))[1]) == is_doubted
