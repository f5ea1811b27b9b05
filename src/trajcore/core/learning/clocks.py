"""A smooth clock that always runs forward, through the times that an alignment asks for."""

import numpy as np

from trajcore.model.alignment import Lag
from trajcore.model.values import Array

SMOOTH_CLOCK = Lag(size=11, degree=3)  # ten pieces: a sharper warp would only bend the components
_SLOWEST = 0.1  # pace
_LEAST_WEIGHT = 0.02  # of the mean, for a stretch where nothing happens
_STIFFNESS = 3e-7  # smooths over about a seventh of the run, where nothing happens
_ROUNDS = 6


def smooth_clocks(fractions: Array, activity: Array) -> Array:
    """The lags of clocks that pass near `fractions`, a row a run, at even steps of progress.

    A clock need not be exact: the run is then expressed on the clock that it got. So it is held
    closest where `activity`, the typical run's rate of change, makes a slip of timing show.
    """
    clock, s = SMOOTH_CLOCK, np.linspace(0, 1, fractions.shape[1])
    weights = activity / (activity.mean() or 1) + _LEAST_WEIGHT
    design = clock.evaluate(s)
    weighted = design.T * weights / len(s)
    normal = weighted @ design + _STIFFNESS * clock.gram(2)
    moments = (fractions - s) @ weighted.T
    lags = np.linalg.solve(normal, moments.T).T

    # A spline rises at least as fast as its control polygon, whose slopes are 1 + paces @ lags.
    steps = (clock.knots[4:-1] - clock.knots[1:-4]) / 3
    paces = np.diff(np.eye(clock.size + 2)[:, 1:-1], axis=0) / steps[:, np.newaxis]
    held = np.zeros((len(lags), len(steps)))
    for _ in range(_ROUNDS):
        slow = 1 + lags @ paces.T < 0.9 * _SLOWEST
        runs = np.flatnonzero(slow.any(axis=1))
        if not len(runs):
            break
        held[slow] = 1
        stiffened = normal + paces.T * held[runs, np.newaxis] @ paces
        pulled = moments[runs] + (_SLOWEST - 1) * held[runs] @ paces
        lags[runs] = np.linalg.solve(stiffened, pulled[..., np.newaxis])[..., 0]
    rises = np.maximum(1 + lags @ paces.T, _SLOWEST / 2) * steps
    return np.asarray(np.cumsum(rises / rises.sum(axis=1, keepdims=True) - steps, axis=1)[:, :-1])


def inverted(rising: Array, levels: Array) -> Array:
    """Where each row of `rising`, at even steps from 0 to 1, passes each of `levels`."""
    grid = np.linspace(0, 1, rising.shape[1])
    return np.reshape([np.interp(levels, row, grid) for row in rising], (len(rising), len(levels)))
