"""The range that the runs have shown, as constraints."""

import numpy as np

from trajcore.model.constraint import Constraint
from trajcore.model.cost import Variable
from trajcore.model.prior import Prior
from trajcore.model.program import Subspace
from trajcore.model.variables import TIME, split_variable

_ROOM = 1e-4  # of the range, left around the centre so that it is never pinned to a bound


def envelope_of(prior: Prior, subspace: Subspace) -> tuple[Constraint, ...]:
    """Bounds on each component, its first derivative and the duration, that hold the centre."""
    space = prior.space
    centre = subspace.trajectory(np.zeros(subspace.dimension)).sample(prior.ranges, space.grid)
    varies = dict(zip(space.bases, prior.spread > 0, strict=False))
    constraints = []
    for variable, (lowest, highest) in prior.ranges.items():
        name, order = split_variable(variable)
        values = centre[variable]
        level = max(map(abs, prior.ranges[name])) / subspace.duration**order
        if not varies[name] and not (order and subspace.stretches):
            continue
        # Between the points of the grid, the centre may rise by an eighth of a second difference.
        room = _ROOM * (highest - lowest) + 1e-9 * level
        room += min(np.abs(np.diff(values, 2)).max() / 8, 10 * room)
        lower, upper = min(lowest, values.min() - room), max(highest, values.max() + room)
        constraints.append(
            Constraint(f"envelope of {variable}", Variable(variable), lower=lower, upper=upper)
        )
    if subspace.stretches:
        durations = np.exp(prior.states[:, -1])
        lower = min(durations.min(), subspace.duration)
        upper = max(durations.max(), subspace.duration)
        constraints.append(
            Constraint("envelope of the duration", Variable(TIME), lower=lower, upper=upper, at=1)
        )
    return tuple(constraints)
