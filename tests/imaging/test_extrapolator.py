import numpy as np
import pytest

from napari_ism.imaging.extrapolator import Extrapolator
from napari_ism.imaging.references import choose_references

STEP, FREQUENCY, DAMPING = 10.0, 2 * np.pi * 20, 1.5


def mesh(shape, most_references=5):
    return Extrapolator.on_mesh(
        shape,
        (12.0, 9.0),
        step=STEP,
        wavelength=50,
        damping=DAMPING,
        most_references=most_references,
    )


def stepped(extrapolator, field, delay):
    fields = field[None].astype(np.complex64)
    slab = extrapolator.slab(delay)
    extrapolator.step(fields, np.array([FREQUENCY]), slab, extrapolator.workspace())
    return fields[0]


def phase_shifted(field, delay):
    """The exact operator of one velocity, in double precision."""
    across, along = (
        2 * np.pi * np.fft.fftfreq(n, d) for n, d in zip(field.shape, (12, 9), strict=True)
    )
    squared = ((FREQUENCY + 1j * DAMPING) * delay / STEP) ** 2 - np.add.outer(across**2, along**2)
    return np.fft.ifft2(np.fft.fft2(field) * np.exp(1j * np.sqrt(squared) * STEP))


@pytest.mark.parametrize("shape", [(20, 31), (21, 16), (1, 40)])
def test_one_velocity_gives_the_exact_phase_shift_with_evanescent_waves(shape):
    extrapolator, rng = mesh(shape), np.random.default_rng(0)
    field = np.zeros(extrapolator.shape, complex)
    field[extrapolator.inside] = rng.normal(size=shape) + 1j * rng.normal(size=shape)
    found = stepped(extrapolator, field, np.full(shape, 0.008))
    np.testing.assert_allclose(found, phase_shifted(field, 0.008), atol=2e-5)


def test_the_error_in_a_lateral_gradient_falls_as_references_are_added():
    delay = np.linspace(0.005, 0.012, 200)[None]
    errors = []
    for most in (1, 2, 3, 5):
        extrapolator = mesh(delay.shape, most)
        field = np.zeros(extrapolator.shape, complex)
        field[extrapolator.inside] = np.hanning(200) * np.exp(0.04j * 9 * np.arange(200))
        first = extrapolator.inside[1].start
        local = [phase_shifted(field, each)[0, first + at] for at, each in enumerate(delay[0])]
        errors.append(
            np.abs(stepped(extrapolator, field, delay)[extrapolator.inside] - local).max()
        )
    assert errors == sorted(errors, reverse=True)
    assert errors[-1] < errors[0] / 3


def test_references_land_on_the_layers_own_velocities():
    layers = np.repeat([4500.0, 3300, 1800], [500, 100, 400])
    np.testing.assert_allclose(choose_references(layers, 8), np.unique(layers))
    assert len(choose_references(np.linspace(1, 1.005, 50), 8)) == 1
    assert len(choose_references(np.linspace(1, 3, 500), 4)) == 4
