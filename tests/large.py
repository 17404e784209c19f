"""One small job of each kind that can run on disk or on a cluster. Each returns arrays."""

from functools import cache

import numpy as np

import napari_ism as ism
import shots
import strata
from earths import centred_grid, line, stack, surface

GRID, AXIS = centred_grid(36, 28, (25.0, 30.0)), ism.Axis(0, 0.004, 120)


@cache
def cube():
    """Noise, so that a chunk out of place cannot hide."""
    amplitudes = np.random.default_rng(0).normal(size=(*GRID.shape, AXIS.count))
    amplitudes[3:6, 10:20] = 0
    return ism.Cube(GRID, AXIS, amplitudes)


def model(*, hills=False):
    base = surface(lambda x, y: 200 + 0.1 * x, GRID)
    top = {"top": surface(lambda x, y: 0.05 * y, GRID)} if hills else {}
    return stack((base, 1800), (900, 2600), **top)


def there_and_back(method, velocity, given=None, **settings):
    image = ism.migrate(given or cube(), velocity, method=method, max_frequency=40, **settings)
    data = ism.demigrate(image, velocity, method=method, max_frequency=40)
    return image.amplitudes, data.amplitudes


def regridded(method):
    sections = []
    for at in (-400, 0, 400):
        for ends in (((-450, at), (450, at)), ((at, -450), (at, 450))):
            path = line(*ends, 37, f"L{len(sections)}")
            times = 0.2 + 1e-4 * (path.xy - GRID.origin) @ (0.6, 0.3)
            sections.append(ism.Section(path, AXIS, shots.zero_phase(AXIS.values, times)))
    result = ism.regrid_survey(sections, 15, method=method)
    return [each.amplitudes for each in (result.cube, result.confidence) if each is not None]


def prestack(method, stations):
    given = strata.records([(np.inf, 2000)], {150: 1, 260: -1}, stations)
    result = ism.migrate_shots(
        given, 2100, method=method, dz=15, depth=300, spacing=40, max_frequency=30
    )
    return result.image.amplitudes, result.gathers


LINE = shots.spread(np.arange(0, 901, 60.0), np.arange(0, 901, 30.0), lambda x: -0.03 * x, 500)
AREA = strata.carpet(600, 200, 100, 400)
JOBS = {
    "stolt": lambda: there_and_back("stolt", 2000),
    "stretched stolt": lambda: there_and_back("stolt", stack((200, 1800), (900, 2600)), dz=8),
    "phase shift": lambda: there_and_back("phase-shift", 2000, dz=8),
    "pspi": lambda: there_and_back("pspi", model(), dz=10),
    "pspi from hills": lambda: there_and_back("pspi", model(hills=True)),
    "kirchhoff": lambda: there_and_back("kirchhoff", model(), aperture=200),
    "stretch": lambda: [ism.stretch_to_depth(cube(), model(), 2).amplitudes],
    "surfaces": lambda: regridded("surfaces"),
    "loops": lambda: regridded("loops"),
    "shots on a line": lambda: prestack("pspi", LINE),
    "offsets on a line": lambda: prestack("kirchhoff", LINE),
    "shots on an area": lambda: prestack("pspi", AREA),
    "offsets on an area": lambda: prestack("kirchhoff", AREA),
}


@cache
def in_memory(name):
    return JOBS[name]()


def assert_same(found, expected):
    for own, other in zip(found, expected, strict=True):
        assert own.shape == other.shape
        assert np.abs(np.asarray(own) - other).max() < 1e-5 * np.abs(other).max()
