import numpy as np
import pytest

import napari_ism as ism
from earths import CENTRE, TIME, centred_grid, cube, line, plane, ricker, section

MESH = centred_grid(30, 24)
EAST = MESH.nodes()[..., 0] - CENTRE[0]


def test_the_envelope_of_a_modulated_wave_is_its_modulation():
    bell, path = np.exp(-(((TIME.values - 0.4) / 0.08) ** 2)), line((0, 0), (50, 0), 2)
    found = ism.envelope(
        ism.Section(path, TIME, [bell * np.sin(200 * TIME.values + turn) for turn in (0, 1)])
    )
    np.testing.assert_allclose(found.amplitudes, [bell, bell], atol=1e-4)


def test_coherence_marks_a_fault_and_not_a_dip():
    def event(x, y):
        return 0.4 + 1e-4 * y + 0.012 * (x > 0)

    found = ism.amplitude_along(
        ism.coherence(cube(MESH, event)), plane(0.406, 0, 1e-4, quantity="time")
    ).values
    assert found[np.abs(EAST) > 50].min() > 0.97
    assert found[np.abs(EAST) < 8].max() < 0.6
    along = ism.coherence(section(line((-200, 0), (200, 0), 20), event)).amplitudes[:, 101]
    assert np.flatnonzero(along < 0.9).tolist() == [9, 10]


def test_amplitudes_are_read_between_samples_and_in_windows():
    data = cube(MESH, lambda x, y: 0.401 + 2e-4 * x)
    data.amplitudes[0, 0] = 0
    on = ism.amplitude_along(data, plane(0.406, 2e-4, quantity="time"))
    assert np.isnan(on.values[0, 0])
    np.testing.assert_allclose(on.values[1:], ricker(0.005), atol=2e-3)
    np.testing.assert_allclose(
        ism.amplitude_along(data, 0.4).values[1:], ricker(0.001 + 2e-4 * EAST[1:]), atol=2e-3
    )
    for statistic, expected in (("peak", 1), ("trough", -2 * np.exp(-1.5))):
        found = ism.amplitude_along(data, 0.4, window=0.25, statistic=statistic)
        np.testing.assert_allclose(found.values[1:], expected, atol=0.01)
    with pytest.raises(ism.InputError, match="is in time, but map holds depth"):
        ism.amplitude_along(data, plane(400))
    with pytest.raises(ism.InputError, match="meets no live trace"):
        ism.amplitude_along(data, 400)
