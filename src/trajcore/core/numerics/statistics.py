"""Statistics along the first axis, without the overhead that NumPy's own have on small arrays."""

import numpy as np

from trajcore.model.values import Array


def mean_of(values: Array) -> Array:
    return np.asarray(values.sum(axis=0) / len(values))


def deviation(values: Array) -> Array:
    """The standard deviation, with divisor n."""
    return np.sqrt(mean_of((values - mean_of(values)) ** 2))


def median(values: Array) -> Array:
    ordered = np.sort(values, axis=0)
    return np.asarray((ordered[(len(values) - 1) // 2] + ordered[len(values) // 2]) / 2)
