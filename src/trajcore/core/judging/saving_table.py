"""The paper's table of savings."""

import math

import numpy as np

from trajcore.core.numerics.statistics import deviation, mean_of
from trajcore.model.solution import Savings, Statistics
from trajcore.model.values import Array

_QUARTILES = np.linspace(0, 1, 5)


def savings(reference_costs: Array, cost: float) -> Savings:
    """Statistics of what `cost` saves on each of `reference_costs`."""
    saved, sizes = reference_costs - cost, np.abs(reference_costs)
    defined = sizes.min() > 1e-14 * max(sizes.max(), abs(cost))
    return Savings(_statistics(saved), _statistics(100 * saved / sizes) if defined else None)


def _statistics(values: Array) -> Statistics:
    count = len(values)
    quartiles = np.interp(_QUARTILES * (count - 1), np.arange(count), np.sort(values))
    spread = float(deviation(values)) * math.sqrt(count / (count - 1))
    return Statistics(float(mean_of(values)), spread, *quartiles.tolist())
