"""The ranges of the runs, as constraints."""

from collections.abc import Iterator

import numpy as np

from trajcore.model.constraint import TOLERANCE, Constraint
from trajcore.model.cost import Variable
from trajcore.model.prior import Prior
from trajcore.model.program import Subspace
from trajcore.model.variables import TIME, split_variable

_PADDING = 1e-4  # of the range, left around the centre so that it is never pinned to a bound


def range_of(prior: Prior, subspace: Subspace) -> tuple[Constraint, ...]:
    """Bounds on each component, its first derivative and the duration, that hold the centre."""
    space = prior.space
    centre = subspace.trajectory(np.zeros(subspace.dimension)).sample(prior.ranges, space.grid)
    constraints = []
    for variable in _moving(prior, subspace):
        name, order = split_variable(variable)
        lowest, highest = prior.ranges[variable]
        values = centre[variable]
        level = max(map(abs, prior.ranges[name])) / subspace.duration**order
        # Between the points of the grid, the centre may rise by an eighth of a second difference.
        padding = _PADDING * (highest - lowest) + 1e-12 * level
        padding += min(np.abs(np.diff(values, 2)).max() / 8, 10 * padding)
        lower, upper = min(lowest, values.min() - padding), max(highest, values.max() + padding)
        constraints.append(
            Constraint(f"envelope of {variable}", Variable(variable), lower=lower, upper=upper)
        )
    if subspace.stretches:
        durations = np.exp(prior.states[:, -1])
        # Drawn in by what the solve may overstep, so that no answer is quicker than every run.
        lower = min(durations.min() * (1 + 2 * TOLERANCE), subspace.duration)
        upper = max(durations.max() * (1 - 2 * TOLERANCE), subspace.duration)
        constraints.append(
            Constraint("envelope of the duration", Variable(TIME), lower=lower, upper=upper, at=1)
        )
    return tuple(constraints)


def _moving(prior: Prior, subspace: Subspace) -> Iterator[str]:
    """The variables that the search can change."""
    varies = dict(zip(prior.space.bases, prior.spread > 0, strict=False))
    for variable in prior.variables:
        name, order = split_variable(variable)
        if varies[name] or (order and subspace.stretches):
            yield variable
