"""One linear step of reflection tomography: the change of slowness that flattens the events.

Moveout alone cannot tell some lateral changes of velocity from those of depth. So the model is
also drawn toward one that is even along the image's dips, and more strongly the deeper it lies.
"""

from functools import partial

import numpy as np
from scipy import sparse
from scipy.ndimage import map_coordinates
from scipy.sparse.linalg import LinearOperator, cg, splu

from napari_ism.imaging.prestack.frame import Frame
from napari_ism.numerics.arrays import Floats
from napari_ism.numerics.slopes import differences_along, smoothed_along
from napari_ism.tomography.moveout import Moveout
from napari_ism.tomography.rays import STRIDES, shoot_pairs

# Against smoothness downward: that along the dips, and damping.
_ALONG, _DAMPING = 6.0, 0.05
_ROUGHEST = 0.1  # a greater change along the dips is a fault, and is evened out no harder
_USUAL_MISS = 0.08  # wavelengths
_REWEIGHTINGS, _ITERATIONS = 3, 20


def slowness_change(
    frame: Frame, picks: Moveout, offsets: Floats, freedom: Floats, stiffness: float
) -> Floats:
    """In the logarithm, at each point of the frame, and in proportion to its `freedom`."""
    slopes = picks.dips[picks.columns, picks.samples] * frame.axis.step / frame.x[1]
    reached, rises = shoot_pairs(
        frame, np.column_stack([picks.columns, picks.samples, np.arctan(slopes)])
    )
    misses, weights = (
        np.nan_to_num(
            [np.interp(at, offsets, own, right=0) for at, own in zip(reached, each, strict=True)]
        )
        for each in (picks.shifts / picks.wavelength, picks.weights)
    )
    if not weights.any():
        return 0 * freedom
    sizes = zip(freedom.shape, STRIDES, strict=True)
    nodes = np.ix_(
        *(np.arange(0, size + stride, stride).clip(max=size - 1) for size, stride in sizes)
    )
    free = freedom[nodes]
    rises = (rises * (free.ravel() / (picks.wavelength * frame.axis.step))).tocsr()
    along, down = _differences(frame, picks, nodes, offsets[-1])
    is_free = np.minimum(free[1:], free[:-1]).ravel() > 0.95
    unevenness = is_free * (along @ np.log(frame.slowness)[nodes].ravel()).clip(
        -_ROUGHEST, _ROUGHEST
    )
    rough = along.T @ along + down.T @ down + _DAMPING**2 * sparse.eye_array(free.size)
    weights /= stiffness**2 * weights[weights > 0].mean()
    change = _solution(rises, misses, weights, rough, -free.ravel() * (along.T @ unevenness))
    places = np.indices(freedom.shape) / np.reshape(STRIDES, (2, 1, 1))
    return freedom * map_coordinates(change.reshape(free.shape), places, order=1)


def _differences(
    frame: Frame, picks: Moveout, nodes: tuple[np.ndarray, ...], longest: float
) -> tuple[sparse.csr_array, sparse.csr_array]:
    """Along the dips, and downward, where they count for little across a reflector."""
    depths = (frame.axis.values - frame.profile.ground(frame.x)[:, None]).clip(0)[nodes]
    firmness = _ALONG * (0.4 + (2 * depths[1:] / longest) ** 2)
    along = sparse.diags_array(firmness.ravel()) @ differences_along(
        picks.dips[nodes] * STRIDES[0] / STRIDES[1]
    )
    reflectors = smoothed_along(picks.reflectors, picks.dips, 10)[nodes]
    down = sparse.kron(sparse.eye_array(len(depths)), np.diff(np.eye(depths.shape[1]), axis=0))
    return along, sparse.diags_array(
        1 / (1 + reflectors[:, 1:] + reflectors[:, :-1]).ravel()
    ) @ down


def _solution(
    rises: sparse.csr_array, misses: Floats, weights: Floats, rough: sparse.csr_array, pull: Floats
) -> Floats:
    """By conjugate gradients, which the inverse of the roughness makes smooth from the first."""
    smooth = LinearOperator(
        rough.shape, splu(rough.tocsc(), "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True}).solve
    )

    def back(values: Floats, say: Floats) -> Floats:
        return rises.T @ (say * _scatter(values, say)).ravel()

    def normal(values: Floats, say: Floats) -> Floats:
        return back(rises @ values, say) + rough @ values

    change = np.zeros(len(pull))
    for _ in range(_REWEIGHTINGS):
        say = weights / (
            1 + (_scatter(misses.ravel() - rises @ change, weights) / _USUAL_MISS) ** 2
        )
        system = LinearOperator(rough.shape, partial(normal, say=say))
        change = cg(system, back(misses, say) + pull, change, maxiter=_ITERATIONS, M=smooth)[0]
    return change


def _scatter(values: Floats, weights: Floats) -> Floats:
    """An event's true depth is unknown, so only its differences between offsets count."""
    values = values.reshape(weights.shape)
    totals = weights.sum(axis=1, keepdims=True) + 1e-30
    return values - (weights * values).sum(axis=1, keepdims=True) / totals
