import numpy as np
import pytest

import napari_ism as ism
from earths import CENTRE, TIME, correlation, line, network, peak_positions, section, traces
from napari_ism.notes import collect_notes
from napari_ism.regrid.survey import scan_survey

both_methods = pytest.mark.parametrize("method", ["surfaces", "loops"])


def dipping(x, y):
    return 0.4 + 2.4e-4 * x - 1.2e-4 * y


def cubic(x, y):
    return 0.35 + 1.2e-7 * x**2 + 6e-8 * x * y + 1e-10 * y**3 - 5e-5 * x


def inner(cube, reach=550):
    return (np.abs(cube.grid.nodes() - CENTRE) < reach).all(axis=-1)


def time_errors(cube, event, reach=550):
    chosen = inner(cube, reach)
    expected = event(*(cube.grid.nodes()[chosen] - CENTRE).T)
    return peak_positions(cube.amplitudes[chosen], cube.axis) - expected


def test_the_scan_finds_the_apparent_dip_along_each_azimuth():
    survey = scan_survey(network(dipping), TIME, 1e-3)
    samples = (dipping(*(survey.xy - CENTRE).T) / TIME.step).round().astype(int)
    on_event = np.arange(len(samples)), samples
    expected = survey.directions @ [2.4e-4, -1.2e-4]
    np.testing.assert_allclose(survey.dips[on_event] * TIME.step, expected, atol=1e-5)
    assert survey.semblances[on_event].min() > 0.98


def conformable(shape):
    """Many parallel events, so that every time slice has dips all round a loop."""
    delays = np.arange(-0.6, 0.6, 0.07)
    return [lambda x, y, delay=delay: shape(x, y) + delay for delay in delays]


@pytest.mark.parametrize("shape", [dipping, cubic])
@pytest.mark.parametrize(("spacing", "rotation"), [(40, 0), (55, 33)])
@both_methods
def test_surfaces_up_to_cubic_are_rebuilt_between_the_lines(shape, spacing, rotation, method):
    cube = ism.regrid_lines(network(*conformable(shape)), spacing, rotation=rotation, method=method)
    assert (cube.grid.increments, cube.grid.rotation) == ((spacing, spacing), rotation)
    exact = traces(cube.grid.nodes()[inner(cube)], *conformable(shape))[:, 30:-30]
    found = cube.amplitudes[inner(cube)][:, 30:-30]
    assert np.linalg.norm(found - exact) < 0.1 * np.linalg.norm(exact)


@both_methods
def test_a_single_steep_event_is_followed_where_plain_averaging_would_alias_it(method):
    cube = ism.regrid_lines(network(dipping), 40, method=method)
    assert np.percentile(np.abs(time_errors(cube, dipping)), 95) < 0.002


def test_the_order_matters_on_a_curved_surface():
    lines = network(*conformable(cubic))
    planar, curved = (ism.regrid_lines(lines, 60, method="loops", order=order) for order in (1, 3))
    exact = traces(planar.grid.nodes()[inner(planar)], *conformable(cubic))
    misfits = [np.linalg.norm(cube.amplitudes[inner(cube)] - exact) for cube in (planar, curved)]
    assert misfits[0] > 2 * misfits[1]


@both_methods
def test_there_are_no_seams_at_the_edges_of_loops_or_tiles(method):
    def lumpy(x, y):
        return 0.4 + 0.025 * np.sin(x / 260 + 1) * np.cos(y / 310)

    cube = ism.regrid_lines(network(lumpy), 10, method=method)
    times = np.where(
        inner(cube), peak_positions(cube.amplitudes + 1e-9 * TIME.values**2, TIME), np.nan
    )
    for axis in (0, 1):  # a seam would be a jump, and the event itself bends by 0.04 ms
        assert np.nanmax(np.abs(np.diff(times, 2, axis=axis))) < 0.0005


@both_methods
def test_crooked_lines_dead_traces_and_another_sampling(method):
    events, lines = conformable(dipping), network(*conformable(dipping))
    east = np.linspace(-750, 750, 90)
    crooked = ism.Line("crooked", CENTRE + np.column_stack([east, 130 * np.sin(east / 200)]))
    lines[2] = section(crooked, *events, axis=ism.Axis(0.05, 0.002, 370))
    lines[3].amplitudes[30:36] = 0
    cube = ism.regrid_lines(lines, 50, method=method)
    assert (cube.axis.start, cube.axis.step) == (0, 0.002)
    exact = traces(cube.grid.nodes()[inner(cube)], *events, axis=cube.axis)
    assert correlation(cube.amplitudes[inner(cube)][:, 80:-80], exact[:, 80:-80]) > 0.99


@both_methods
def test_lines_that_close_no_loop_fill_their_outline_and_no_more(method):
    paths = line((-500, 0), (500, 0), name="a"), line((0, -500), (0, 500), name="b")
    cube = ism.regrid_lines(
        [section(path, *conformable(dipping)) for path in paths], 25, method=method
    )
    taxicab = np.abs(cube.grid.nodes() - CENTRE).sum(axis=-1)
    assert not cube.amplitudes[taxicab > 540].any()
    exact = traces(cube.grid.nodes()[taxicab < 490], *conformable(dipping))
    assert correlation(cube.amplitudes[taxicab < 490][:, 30:-30], exact[:, 30:-30]) > 0.98


def test_traces_far_from_every_line_can_be_left_dead():
    cube = ism.regrid_lines(network(dipping), 50, max_distance=100)
    live = cube.amplitudes.any(axis=-1)
    for offset, expected in (((300, 300), False), ((300, 30), True)):
        column, row = cube.grid.to_indices(CENTRE + offset).round().astype(int)
        assert live[row, column] == expected


def test_the_result_depends_on_neither_threads_nor_amplitude_scale():
    lines = network(cubic)
    with ism.job(threads=1):
        one = ism.regrid_lines(lines, 60).amplitudes
    with ism.job(threads=3):
        np.testing.assert_array_equal(ism.regrid_lines(lines, 60).amplitudes, one)
    loud = [ism.Section(each.line, TIME, each.amplitudes * 2.0**80) for each in lines]
    np.testing.assert_allclose(ism.regrid_lines(loud, 60).amplitudes / 2.0**80, one, atol=1e-5)


def test_unbalanced_lines_get_a_warning():
    lines = network(dipping)
    lines[1].amplitudes[:] *= 50
    with collect_notes() as notes:
        ism.regrid_lines(lines, 200)
    assert "N0 is" in notes[0].text
    assert "balance" in notes[0].text


@pytest.mark.parametrize(
    ("chosen", "settings", "message"),
    [
        (slice(1), {}, "enclose no area"),
        (slice(None), {"spacing": 0}, "spacing is 0"),
        (slice(None), {"spacing": 0.001}, "GB of memory"),
        (slice(None), {"order": 9}, "order is 9"),
        (slice(None), {"max_dip": 1.0}, "1000 ms a metre"),
    ],
)
def test_impossible_jobs_are_refused(chosen, settings, message):
    with pytest.raises(ism.InputError, match=message):
        ism.regrid_lines(network(dipping)[chosen], **{"spacing": 50, **settings})


def test_parallel_lines_get_a_warning_that_their_cross_dip_is_unknown():
    with collect_notes() as notes:
        ism.regrid_lines(network(dipping)[::2], 200)
    assert "nearly parallel" in notes[0].text
