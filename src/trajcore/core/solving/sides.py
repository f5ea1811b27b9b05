"""Each bound of a constraint, with the scale that frees it of units."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from trajcore.core.numerics.collocation import Functional
from trajcore.core.numerics.statistics import median
from trajcore.model.constraint import TOLERANCE, Averages, Corridor, Limit
from trajcore.model.errors import InputError
from trajcore.model.evaluation import Runs
from trajcore.model.program import Subspace
from trajcore.model.values import Array
from trajcore.model.whole_run import Sum, domain_of, is_total

_ROUNDING = 1e-14  # of a coefficient, after the few sums that meet the conditions
_ROOT_OF_ROUNDING = 1e-6
_SATURATED = 1e-3  # of the way to its bound: the least scale of a function that is all but flat


class Side(NamedTuple):
    """One bound of a constraint. Its *excess* is positive where it is broken, and has no unit."""

    constraint: int
    sign: float
    bound: float | Array  # an array for a corridor, or for averages
    scale: float

    def excess(self, values: Array) -> Array:
        return no_value_breaks((values - self.bound) * (self.sign / self.scale))


def no_value_breaks(excess: Array) -> Array:
    """NaN is a breach, and an infinite margin is merely a large one."""
    if np.isfinite(excess).all():
        return excess
    return np.nan_to_num(excess, nan=np.inf, posinf=np.inf, neginf=-1e30)


def typical_runs(subspace: Subspace) -> Runs:
    """The centre; about one standard deviation from it; and each way by its rounding."""
    space, deviations = subspace.space, np.sqrt(np.vecdot(subspace.factor, subspace.factor))
    moves = np.zeros((4, space.size))
    moves[1], moves[2] = deviations[:-1], _ROUNDING * np.abs(subspace.centre[:-1])
    for block in space.blocks.values():
        moves[2, block] += 10 * _ROUNDING * median(np.abs(subspace.centre[block]))
        moves[:, block] *= np.cos(np.arange(block.stop - block.start) ** 2)
    moves[3] = -moves[2]
    return Runs(space, subspace.centre[:-1] + moves, [subspace.duration] * 4, subspace.context)


def sides_of(subspace: Subspace, constraints: Sequence[Limit]) -> Iterator[Side]:
    """The finite bounds. A scale is taken from how the function varies around the centre."""
    typical = typical_runs(subspace)
    for index, constraint in enumerate(constraints):
        bounds: tuple[float | Array, ...] = constraint.lower, constraint.upper
        if isinstance(constraint, Corridor):
            bounds = constraint.floor, constraint.ceiling
        scales = _scales(constraint, subspace, typical)
        for sign, bound, scale in zip((-1.0, 1.0), bounds, scales, strict=True):
            if np.isfinite(bound).any():
                yield Side(index, sign, bound, scale)


def _scales(constraint: Limit, subspace: Subspace, typical: Runs) -> tuple[float, float]:
    if isinstance(constraint, Averages):
        return 1.0, 1.0
    seen = typical.values(constraint.function, subspace.space.grid)
    lacking = np.isnan(seen[0])
    for argument in domain_of(constraint.function):
        lacking |= typical.values(argument, subspace.space.grid).max(axis=0) < 0
    if 2 * np.count_nonzero(lacking) > len(lacking):
        raise InputError(
            f'The constraint "{constraint.name}" has no value (NaN) along the mean of '
            "the best runs. Look for a root or a logarithm of something negative."
        )
    extent, blur = _extent_and_blur(seen)
    least, width = blur / TOLERANCE, constraint.upper - constraint.lower
    if isinstance(constraint, Corridor) and 0 < width < math.inf:
        return max(width, least), max(width, least)
    if is_total(constraint.function, subspace.context):
        number = Functional(subspace, Sum(constraint.function))
        least = max(least, float(np.linalg.norm(number.expand(np.zeros(subspace.dimension))[1])))

    def scale(bound: float) -> float:
        gaps = np.abs(seen[0] - bound)
        gap = float(gaps[np.isfinite(gaps)].min(initial=math.inf))
        floor = max(least, _SATURATED * gap if gap < math.inf else 0.0)
        return max(min(extent, max(abs(bound), extent / 100)), floor) or abs(bound) or 1.0

    return scale(constraint.lower), scale(constraint.upper)


def _extent_and_blur(seen: Array) -> tuple[float, float]:
    """The range of the values around the centre, and how far rounding moves them."""
    if not np.isfinite(seen).all():
        seen = np.where(np.isfinite(seen), seen, seen[0])
        seen = seen[:, np.isfinite(seen[0])]
        if not seen.size:
            return 0.0, 0.0
    # At a root, rounding shows far more than elsewhere. At a jump it is no rounding.
    changes, extent = np.abs(seen[2:] - seen[0]).max(axis=0), float(np.ptp(seen))
    changes.partition(usual := 3 * len(changes) // 4)
    return extent, float(max(changes[usual], min(changes.max(), _ROOT_OF_ROUNDING * extent)))
