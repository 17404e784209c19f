from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import hilbert

import napari_ism as ism
from earths import CENTRE, TIME, correlation, line, network, ricker
from napari_ism.formats.tables.ties import read_ties, write_ties
from napari_ism.notes import collect_notes

_TIMES, _SIZES = np.random.default_rng(0).uniform((0.12, -1), (0.68, 1), (30, 2)).T
PATHS = [each.line for each in network(lambda x, y: 0)]
EXACT = ism.LineTie()


def recorded(path, tie=EXACT, axis=TIME, frequency=22.0):
    dip = (path.xy - CENTRE) @ (6e-5, -3e-5)
    lags = axis.values - (dip + tie.delay)[:, None]
    traces = sum(
        size * ricker(lags - time, frequency) for time, size in zip(_TIMES, _SIZES, strict=True)
    )
    return ism.Section(
        path, axis, tie.gain * (hilbert(traces) * np.exp(1j * np.radians(tie.phase))).real
    )


def assert_close(found, expected, slack=1.0):
    assert found.delay == pytest.approx(expected.delay, abs=slack * 2e-4)
    assert abs((found.phase - expected.phase + 180) % 360 - 180) < slack * 2
    assert found.gain == pytest.approx(expected.gain, rel=slack * 0.02)


def test_each_lines_delay_phase_and_gain_are_found_and_taken_out():
    ties = [
        EXACT,
        *(
            ism.LineTie(*each)
            for each in (
                (0.013, 179, 900),
                (-0.02, -178, 0.01),
                (0.004, 60, 2),
                (0, -90, 1),
                (0.03, 5, 3),
            )
        ),
    ]
    lines = [recorded(path, tie) for path, tie in zip(PATHS, ties, strict=True)]
    before = [each.amplitudes.copy() for each in lines]
    result = ism.tie_lines(lines, "e0")
    assert len(result.crossings) == 9
    for path, tie, tied in zip(PATHS, ties, result.sections, strict=True):
        assert_close(result.ties[path.name], tie)
        np.testing.assert_allclose(
            tied.amplitudes[:, 20:-20], recorded(path).amplitudes[:, 20:-20], atol=0.06
        )
    assert_close(result.crossings[0].before, ties[1])
    assert_close(result.crossings[0].after, EXACT)
    assert all(np.array_equal(a, b.amplitudes) for a, b in zip(before, lines, strict=True))


def test_another_vintage_gets_the_references_sampling_and_bandwidth():
    old = recorded(PATHS[1], ism.LineTie(0.008, 40, 1), ism.Axis(0.031, 0.002, 380), frequency=16)
    lines, clean = [*map(recorded, PATHS[::2]), old], recorded(PATHS[1]).amplitudes
    shaped, plain = (ism.tie_lines(lines, "E*", match_bandwidth=each) for each in (True, False))
    assert shaped.sections[-1].axis == TIME
    assert shaped.sections[0] is lines[0]
    assert shaped.ties["N0"].delay == pytest.approx(0.008, abs=0.0005)
    assert correlation(plain.sections[-1].amplitudes, clean) < 0.93
    assert correlation(shaped.sections[-1].amplitudes, clean) > 0.985


def test_one_false_crossing_does_not_move_its_line():
    tie = ism.LineTie(0.01, 30, 2)
    lines = [recorded(path, tie if path.name == "N1" else EXACT) for path in PATHS]
    lines[3].amplitudes[35:65] = 5 * np.roll(lines[3].amplitudes[35:65], 9, axis=1)
    assert_close(ism.tie_lines(lines, "E*").ties["N1"], tie)


def test_noise_below_the_last_reflector_is_ignored():
    long, tie, random = ism.Axis(0, 0.004, 900), ism.LineTie(0.01, 30, 1), np.random.default_rng(0)
    lines = [recorded(PATHS[0], axis=long), recorded(PATHS[1], tie, long)]
    for each in lines:
        each.amplitudes[:, 220:] += random.normal(0, 1.5, (len(each.amplitudes), 680))
    assert_close(ism.tie_lines(lines, "E0").ties["N0"], tie, slack=3)


def test_a_crooked_line_crosses_twice_and_a_stray_one_is_named():
    east = np.linspace(-500, 500, 90)
    bow = ism.Line("bow", CENTRE + np.column_stack([east, 200 - east**2 / 500]))
    lines = [
        recorded(PATHS[2]),
        recorded(bow, ism.LineTie(0.01)),
        recorded(line((0, 900), (500, 900), name="far")),
    ]
    with collect_notes() as notes:
        result = ism.tie_lines(lines, "E1")
    assert [each.lines for each in result.crossings] == [("E1", "bow")] * 2
    assert_close(result.ties["bow"], ism.LineTie(0.01))
    assert result.ties["far"] == EXACT
    assert "cross no other, so nothing checks their ties: far." in notes[0].text


def test_a_survey_shares_one_tie_and_a_given_tie_is_kept():
    lines = [
        recorded(path, ism.LineTie(0.01 + 0.001 * number) if number % 2 else EXACT)
        for number, path in enumerate(PATHS)
    ]
    shared = ism.tie_lines(lines, "E*", surveys="N*").ties
    assert shared["N0"] == shared["N2"]
    assert shared["N0"].delay == pytest.approx(0.013, abs=0.0005)
    edited = ism.tie_lines(lines, given={"N1": ism.LineTie(0.033)}).ties
    assert edited["N1"] == ism.LineTie(0.033)
    assert_close(edited["E0"], ism.LineTie(0.02))


def test_a_delay_at_the_limit_gets_a_warning():
    with collect_notes() as notes:
        ism.tie_lines(
            [recorded(PATHS[0]), recorded(PATHS[1], ism.LineTie(0.012))], "E0", max_delay=0.005
        )
    assert "At E0 with N0 the delay reaches the limit" in notes[0].text


@pytest.mark.parametrize(
    ("chosen", "settings", "message"),
    [
        (slice(1), {}, "at least two"),
        (slice(0, 6, 2), {}, "No two lines cross"),
        (slice(None), {"reference": "A-*"}, "No line matches 'A-\\*'; the lines are E0"),
        (slice(None), {"given": {"N0": ism.LineTie(12)}}, "N0, 12000 ms, is over half"),
        (slice(None), {"window": (300, 900)}, "run from 0 to 796 ms"),
    ],
)
def test_impossible_ties_are_refused(chosen, settings, message):
    with pytest.raises(ism.InputError, match=message):
        ism.tie_lines([recorded(path) for path in PATHS[chosen]], **settings)


@given(
    st.sampled_from(["=1+1", "Süd 1", "a,b", "007"]),
    st.integers(-999, 999),
    st.integers(-180, 180),
    st.floats(1e-9, 1e9),
)
def test_the_table_of_ties_is_a_round_trip(tmp_path, name, delay, phase, gain):
    tie = ism.LineTie(delay / 10_000, phase, gain)
    write_ties({name: tie}, tmp_path / "ties.csv")
    found = read_ties(tmp_path / "ties.csv")[name]
    assert (found.delay, found.phase, found.gain) == pytest.approx(
        (tie.delay, phase, gain), rel=1e-5
    )
    with pytest.raises(ism.InputError, match="gain above zero"):
        replace(tie, gain=-gain)
