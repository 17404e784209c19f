"""Steps 7 and 8: the velocity cube, and the RMS velocities that are picked in it."""

import numpy as np
from scipy.interpolate import RegularGridInterpolator
from scipy.ndimage import gaussian_filter1d

from napari_ism.earth.units import format_length
from napari_ism.imaging.prestack.dix import Evidence, constrained_dix
from napari_ism.imaging.prestack.layering import rms_of
from napari_ism.imaging.prestack.scanning import scan_velocities
from napari_ism.imaging.prestack.strands import pick_strands
from napari_ism.nearsurface.statics import Model
from napari_ism.notes import warn
from napari_ism.numerics.arrays import Floats
from napari_ism.workflows.land.results import WORK, Results

# The scan, against the replacement velocity; and the ratio of each of its velocities to the last.
_RANGE, _RATIO, _MOST_VELOCITIES = (0.85, 1.65), 1.03, 60
# A strand holds for this share of the longest offset, and of the record, around each point.
_STRAND_REACH = (0.25, 0.06)
# The refraction model holds down to this share of its rays, and fades over this of the spread.
_RAYS_ABOVE, _FADING = 0.95, 0.06
_LEAST_FOLD, _MOST_OUTSIDE, _MISSED = 3, 0.05, 0.05


def scan(found: Results) -> str:
    """Step 7."""
    profile = found.profile
    if (fold := len(profile.offsets) * profile.spacing / 2 / profile.line.length) < _LEAST_FOLD:
        warn(f"the mean fold is {fold:.1f}, too low to find velocities from; depths are unreliable")
    low, high = found.settings.velocity_range or np.multiply(_RANGE, found.datums.replacement)
    velocities = np.geomspace(
        low, high, int(np.clip(np.log(high / low) / np.log(_RATIO), 4, _MOST_VELOCITIES))
    )
    cube = scan_velocities(
        found.processed("datum", "residual"), found.on_datum, velocities, found.frequencies
    )
    found.keep(
        "cube",
        velocities=velocities,
        x=cube.x,
        step=cube.axis.step,
        images=cube.images,
        focus=cube.focus,
    )
    return f"{len(velocities)} migrations, {_span(found, velocities)}."


def pick_velocities(found: Results) -> str:
    """Step 8. The field is that of smooth interval velocities, so it can always be converted."""
    cube, reach = found.cube, found.profile.reach
    picks, weights, *structure = pick_strands(
        cube, found.datums.replacement, reach, found.frequencies[1]
    )
    for distance, time, velocity in found.settings.strands:
        across = ((cube.x - distance) / (_STRAND_REACH[0] * reach))[:, None]
        down = (cube.axis.values - time) / (_STRAND_REACH[1] * cube.axis.end)
        own = 30 * np.exp(-(across**2) - (3 * down) ** 2)
        weights *= 1 - np.exp(-(across**2) - down**2) * (1 - 1e-3)
        picks, weights = (picks * weights + velocity * own) / (weights + own), weights + own
    # In time, the refraction model serves as a prior wherever its rays reach.
    speeds, trust, depths = _under_datum(found, cube.x)
    times = 2 * np.cumsum((depths[:, 1:2] - depths[:, :1]) / speeds, axis=1)
    prior, trust = (
        np.array([np.interp(cube.axis.values, *pair) for pair in zip(times, each, strict=True)])
        for each in (speeds, trust)
    )
    interval = constrained_dix(
        Evidence(picks, weights, structure[0], structure[1], prior, trust),
        cube.axis,
        cube.x[1],
        reach,
    )
    _check_field(found, rms_of(interval))
    found.keep("velocities", interval=interval)
    x, axis = image_columns(found), found.sequence.axis
    rms = regridded(rms_of(interval), (cube.x, cube.axis.values), (x, axis.values))
    found.write("rms_velocity", found.profile.section("rms_velocity", x, axis, rms / found.scale))
    strands = len(found.settings.strands)
    return (
        f"RMS velocities {_span(found, rms)}"
        + f", with {strands} picked points" * bool(strands)
        + "."
    )


def _check_field(found: Results, rms: Floats) -> None:
    cube, strands = found.cube, np.reshape(found.settings.strands, (-1, 3))
    if np.mean((rms < cube.velocities[0]) | (rms > cube.velocities[-1])) > _MOST_OUTSIDE:
        warn("part of the field lies outside the scan, and is not measured (--velocity-range)")
    at = RegularGridInterpolator((cube.x, cube.axis.values), rms, bounds_error=False)
    if missed := np.count_nonzero(np.abs(at(strands[:, :2]) / strands[:, 2] - 1) > _MISSED):
        warn(
            f"the field misses {missed} picked points by over {_MISSED:.0%}; no smooth interval "
            "velocity fits them"
        )


def image_columns(found: Results) -> Floats:
    """The distances of all sections' traces."""
    return found.profile.columns(found.profile.spacing / 2)


def _under_datum(found: Results, x: Floats) -> tuple[Floats, Floats, Floats]:
    """The refraction model with its weathering replaced, how far it is trusted, and its depths."""
    near, datums = Model(found.section("near_surface")), found.datums
    upper, lower = (
        np.interp(x, datums.x, each)[:, None] for each in (datums.floating, datums.intermediate)
    )
    depths = upper + (near.z - near.z[0])
    speeds = np.where(depths < lower, datums.replacement, 1 / near.slowness(x, depths))
    trust = refraction_trust(found, x, depths)
    trust[:, -1] = 0
    return speeds, trust, depths


def refraction_trust(found: Results, x: Floats, depths: Floats) -> Floats:
    """One down to the deepest rays of the refraction model, and fading to zero below them."""
    coverage, datums = found.section(f"{WORK}/coverage"), found.datums
    own, reach = coverage.line.distances, found.profile.reach
    rays = gaussian_filter1d(coverage.amplitudes.astype(float), 0.05 * reach / own[1], axis=0)
    rays *= coverage.axis.values > found.profile.ground(own)[:, None]
    above = np.cumsum(rays, axis=1)
    deepest = coverage.axis.values[(above >= _RAYS_ABOVE * above[:, -1:]).argmax(axis=1)]
    deepest = np.maximum(
        gaussian_filter1d(deepest, 0.05 * reach / own[1]),
        np.interp(own, datums.x, datums.intermediate),
    )
    return (1 - (depths - np.interp(x, own, deepest)[:, None]) / (_FADING * reach)).clip(0, 1)


def regridded(
    values: Floats, given: tuple[Floats, Floats], wanted: tuple[Floats, Floats]
) -> Floats:
    """From one pair of axes to another. The edges go on outward."""
    down = np.array([np.interp(wanted[1], given[1], column) for column in values])
    return np.array([np.interp(wanted[0], given[0], level) for level in down.T]).T


def _span(found: Results, speeds: Floats) -> str:
    low, high = (
        format_length(float(each), found.records.spread.unit)
        for each in (speeds.min(), speeds.max())
    )
    return f"from {low}/s to {high}/s"
