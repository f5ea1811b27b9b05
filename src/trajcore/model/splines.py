"""B-splines on evenly spaced knots, for the core's own use."""

import functools

import numpy as np

from trajcore.model.values import Array, frozen_array


def uniform_splines(s: Array, size: int, degree: int = 3, derivative: int = 0) -> Array:
    """Each spline's derivative at `s` in [0, 1], of shape `(len(s), size)`.

    The knots run on evenly past both ends, so all the splines have one shape. They add up to 1.
    """
    pieces = size - degree
    piece = np.floor(s * pieces).clip(0, pieces - 1).astype(np.intp)
    powers = np.vander(s * pieces - piece, degree + 1, increasing=True)
    values = np.zeros((len(s), size))
    places = (piece + size * np.arange(len(s)))[:, np.newaxis] + np.arange(degree + 1)
    values.ravel()[places] = powers @ (_pieces(degree, derivative) * pieces**derivative)
    return values


@functools.cache
def _pieces(degree: int, derivative: int) -> Array:
    """Columns: the polynomials on one piece, lowest power first, by de Boor's recurrence."""
    local = np.eye(degree + 1, 1)
    for order in range(1, degree + 1):
        padded = np.pad(local, ((0, 0), (1, 1)))
        before, after = padded[:, :-1], padded[:, 1:]
        if order <= degree - derivative:
            rise = np.arange(order, -1, -1)
            times_s = np.roll(before - after, 1, axis=0)
            local = (rise * before + (order + 1 - rise) * after + times_s) / order
        else:
            local = before - after
    return frozen_array(local)
