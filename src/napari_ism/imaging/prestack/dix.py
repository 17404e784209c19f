"""From RMS velocities in time to interval velocities in depth, smooth or in layers."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.ndimage import gaussian_filter1d
from scipy.sparse.linalg import spsolve

from napari_ism.earth.seismic import Axis
from napari_ism.numerics.arrays import Floats

D = dict(
    lat=30.0,
    vert=3.0,
    prior=3.0,
    wp=1.0,
    cov=0.1,
    blend=0.03,
    u0=0.03,
    u1=10,
    u2=0.1,
    it=4,
    n=40,
    delay=0,
)
_LAYERS, _PHANTOMS = 30, 20
_SPEEDS = (200.0, 7500.0)


def constrained_dix(
    rms: Floats,
    weights: Floats,
    axis: Axis,
    reach: float,
    prior: Floats | None = None,
    trust: Floats | None = None,
) -> Floats:
    """The smooth interval velocity at each (column, time) that best gives some RMS velocities.

    It is smooth over `reach` columns, stays near a `prior` where `trust` is one, and is bounded,
    which Dix's own formula is not.
    """
    _LAYERS = int(D["n"])
    columns, edges = len(rms), np.linspace(0, axis.end, _LAYERS + 1)
    middles, nearest = (
        (edges[1:] + edges[:-1]) / 2,
        np.rint(np.linspace(0, axis.count - 1, _LAYERS + 1)).astype(int),
    )

    def by_layer(values: Floats) -> Floats:
        return (
            np.add.reduceat(values, nearest[:-1], axis=1)
            / np.diff(np.append(nearest[:-1], axis.count))
        ).ravel()

    scale, strength = np.median(rms), by_layer(weights)
    wanted = by_layer(weights * (rms / scale) ** 2) / np.maximum(strength, 1e-30)
    strength = np.sqrt(strength / (strength.mean() + 1e-30))
    means = np.tril(np.ones((_LAYERS, _LAYERS))) - np.eye(_LAYERS) / 2
    means /= means.sum(axis=1, keepdims=True)
    across, layers = sparse.eye_array(columns), np.eye(_LAYERS)
    rows = [
        sparse.diags_array(strength) @ sparse.kron(across, means),
        D["lat"] / 30 * reach / 3 * sparse.kron(np.diff(np.eye(columns), axis=0), layers),
        D["vert"] * 0.1 * sparse.kron(across, np.diff(layers, axis=0)),
    ]
    values = [strength * wanted, *(np.zeros(each.shape[0]) for each in rows[1:])]
    if prior is not None and trust is not None:
        rows.append(sparse.diags_array(held := D["prior"] * by_layer(trust)))
        values.append(held * by_layer((prior / scale) ** 2))
    system, wanted = sparse.vstack(rows, "csr"), np.concatenate(values)
    # Large misses count for less, so that bad picks and true steps in velocity both stand out.
    usual = np.concatenate(
        [
            np.broadcast_to(size, part.shape[0])
            for size, part in zip(
                (D["u0"] * strength, D["u1"], D["u2"] * D["vert"] * 0.1, 1), rows, strict=False
            )
        ]
    )
    say = np.ones(len(wanted))
    for _ in range(int(D["it"])):
        weighted = system.T * say
        squares = spsolve(
            (weighted @ system).tocsc(), weighted @ wanted, permc_spec="MMD_AT_PLUS_A"
        )
        say = 1 / np.hypot(1, (system @ squares - wanted) / (usual + 1e-12))
    squares = squares.reshape(columns, -1)
    speeds = (scale * np.sqrt(squares.clip(0))).clip(*_SPEEDS)
    return np.array([np.interp(axis.values, middles, own) for own in speeds])


def rms_of(interval: Floats) -> Floats:
    """Of interval velocities at even times."""
    return np.sqrt(np.cumsum(interval**2, axis=1) / np.arange(1, interval.shape[1] + 1))


def in_depth(interval: Floats, axis: Axis, datum: Floats, depths: Floats) -> Floats:
    """Velocities at two-way times below a datum, at some depths."""
    reached = datum[:, None] + np.cumsum(interval, axis=1) * axis.step / 2
    return np.array([np.interp(depths, *pair) for pair in zip(reached, interval, strict=True)])


def layered(speeds: Floats, depths: Floats, horizons: Sequence[Floats], reach: float) -> Floats:
    """Velocities smoothed along phantom horizons, which divide each layer evenly.

    They step at the `horizons`, which are depths at each column, and keep their trends between.
    """
    bounds = np.sort([*horizons, np.full(len(speeds), depths[-1] + 1e-6)], axis=0)
    result, shares = speeds.copy(), np.linspace(0, 1, _PHANTOMS)
    for top, base in pairwise(bounds):
        phantoms = top[:, None] + np.outer(base - top, shares)
        # From the layer's inside, since its edges are blurred with its neighbours.
        inner = top[:, None] + np.outer(base - top, 0.25 + shares / 2)
        own = np.array(
            [np.interp(at, depths, 1 / column) for at, column in zip(inner, speeds, strict=True)]
        )
        weights = (base - top)[:, None] + 1e-6
        smooth = gaussian_filter1d(own * weights, reach, axis=0) / gaussian_filter1d(
            weights, reach, axis=0
        )
        for column, at, slowness in zip(result, phantoms, smooth, strict=True):
            inside = (depths >= at[0]) & (depths < at[-1])
            column[inside] = 1 / np.interp(depths[inside], at, slowness)
    return result
