"""B-splines on evenly spaced knots, for the core's own use."""

import numpy as np

from trajcore.model.values import Array


def uniform_splines(s: Array, size: int, degree: int = 3, derivative: int = 0) -> Array:
    """Each spline's derivative at `s` in [0, 1], of shape `(len(s), size)`.

    The knots run on evenly past both ends, so all the splines have one shape. They add up to 1.
    """
    pieces = size - degree
    piece = np.clip(np.floor(s * pieces), 0, pieces - 1).astype(np.intp)
    within = s * pieces - piece
    local = np.ones((1, len(s)))
    for order in range(1, degree + 1):  # de Boor's recurrence, then differences for derivatives
        padded = np.zeros((order + 2, len(s)))
        padded[1:-1] = local
        if order <= degree - derivative:
            rise = (within + np.arange(order, -1, -1)[:, np.newaxis]) / order
            local = rise * padded[:-1] + (1 + 1 / order - rise) * padded[1:]
        else:
            local = pieces * (padded[:-1] - padded[1:])
    values = np.zeros((len(s), size))
    values[np.arange(len(s)), piece + np.arange(degree + 1)[:, np.newaxis]] = local
    return values
