"""The three stacks that the method's authors build by map extension, with rays through them."""

import numpy as np
import pytest

import napari_ism as ism
from earths import CENTRE, line, plane, stack, surface

FOOT = 0.3048
LINE = line((-1400, 0), (1400, 0), 57)


def arrivals(model, horizon):
    found = ism.forward_model(model, [LINE], reflectors=[horizon]).arrivals
    return found.xy[:, 0] - CENTRE[0], found.time, found


def test_stratigraphic_pinch_out():
    """A wedge under a flat cover, whose base is mapped only where the wedge exists."""
    wedge = surface(lambda x, y: np.where(x < 100, 600 - 0.2 * x, np.nan))
    raw = stack((plane(600), 2000), (wedge, 2600), (1500, 3200))
    assert ism.trace_rays(raw)["H3"].lost["null"] > 1000
    model = raw.with_base("H2", ism.extend_map(wedge, plane(600), keep="deeper", fill=True))
    assert ism.check_model(model) == []

    east, time, _ = arrivals(model, "H3")
    np.testing.assert_allclose(time[east > 200], 2 * (600 / 2000 + 900 / 3200), atol=1e-6)
    # Under the wedge, a plane wave refracts twice.
    dip = np.arctan(0.2)
    in_wedge = dip - np.arcsin(np.sin(dip) * 2600 / 3200)
    slope = np.polyfit(east[east < -300], time[east < -300], 1)[0]
    assert slope == pytest.approx(-2 * np.sin(in_wedge) / 2600, rel=1e-4)

    east, time, found = arrivals(model, "H2")
    assert found.pinched_out[east > 400].all()
    assert not found.pinched_out[east < -200].any()
    np.testing.assert_allclose(time[east > 400], 0.6, atol=1e-6)


def test_inverted_layers():
    """Two maps cross, so each rock lies above the other somewhere; one rock becomes two layers."""
    first, second = plane(800, 0.15), plane(800, -0.15)
    upper = ism.extend_map(first, second, keep="shallower")
    lower = ism.extend_map(second, first, keep="deeper")
    model = stack((upper, 2000), (first, 2800), (lower, 2400), (1500, 3000))
    assert ism.check_model(model) == []
    east, _, found = arrivals(model, "H2")
    assert found.pinched_out[east < -300].all()
    assert not found.pinched_out[east > 300].any()

    # The flat floor's plane wave crosses the lower map, then the upper, on either side.
    east, time, _ = arrivals(model, "H4")
    dip = np.arctan(0.15)
    for side, between in ((1, 2800), (-1, 2400)):
        inside = dip - np.arcsin(np.sin(dip) * between / 3000)
        emerging = np.arcsin(np.sin(inside + dip) * 2000 / between) - dip
        chosen = side * east > 400
        slope = np.polyfit(east[chosen], time[chosen], 1)[0]
        assert side * slope == pytest.approx(2 * np.sin(emerging) / 2000, rel=1e-3)


def test_faulted_five_layer_model_of_figure_7():
    """A bed cut by a fault. The hanging wall's maps stop at the fault, the footwall's start."""
    fault_plane = plane(900, 1.0)

    def bed(depth, side):
        return surface(lambda x, y: np.where(side * (900 + x - depth) > -60, depth, np.nan))

    fault = ism.extend_map(fault_plane, 0.0, keep="deeper", fill=True)
    hanging = [ism.extend_map(bed(z, 1), fault, keep="shallower", fill=True) for z in (800, 1100)]
    footwall = ism.extend_map(bed(700, -1), fault, keep="deeper", fill=True)
    speeds = FOOT * np.array([9600, 10_000, 12_000, 9600, 10_000])
    floor = ism.extend_map(bed(1000, -1), footwall, keep="deeper", fill=True)
    model = stack(*zip([*hanging, fault, footwall, floor], speeds, strict=True), unit="ft")
    assert ism.check_model(model) == []

    expected = {
        ("H1", 1): 800 / speeds[0],
        ("H2", 1): 800 / speeds[0] + 300 / speeds[1],
        ("H4", -1): 700 / speeds[3],
        ("H5", -1): 700 / speeds[3] + 300 / speeds[4],
    }
    for (horizon, side), one_way in expected.items():
        east, time, found = arrivals(model, horizon)
        from_bed = (
            (side * east > 1000)
            & ~found.pinched_out
            & (np.abs(found.reflection[:, 0] - found.xy[:, 0]) < 1)
        )
        assert from_bed.sum() == 8
        np.testing.assert_allclose(time[from_bed], 2 * one_way, atol=1e-6)

    # The fault plane itself reflects, at 45 degrees, through the uppermost rock.
    east, time, found = arrivals(model, "H3")
    from_fault = (found.reflection[:, 2] > 150) & (found.reflection[:, 2] < 700)
    assert from_fault.sum() > 15
    distance = (900 + east[from_fault]) / np.sqrt(2)
    np.testing.assert_allclose(time[from_fault], 2 * distance / speeds[0], atol=2e-5)
