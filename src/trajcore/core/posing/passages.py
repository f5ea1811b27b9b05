"""Waypoints without a time, as constraints at an instant that the search chooses."""

from collections.abc import Mapping, Sequence

import numpy as np

from trajcore.model.constraint import Constraint, Passage
from trajcore.model.cost import Variable
from trajcore.model.endpoints import Waypoint
from trajcore.model.errors import InputError
from trajcore.model.program import Subspace


def passages_of(waypoints: Sequence[Waypoint], subspace: Subspace) -> tuple[Passage, ...]:
    """Each lies between the nearest waypoints in the list that have a time."""
    passages = []
    for place, waypoint in enumerate(waypoints):
        if waypoint.at is not None or not waypoint.values:
            continue
        earliest = next((w.at for w in waypoints[place::-1] if w.at is not None), 0.0)
        latest = next((w.at for w in waypoints[place:] if w.at is not None), 1.0)
        if earliest > latest:
            raise InputError(
                f"Waypoint {place + 1} is listed after one at {earliest:g} and before one at "
                f"{latest:g}. List them in the order in which they are passed."
            )
        passages.append(Passage(_constraints(place + 1, waypoint, subspace), earliest, latest))
    return tuple(passages)


def _constraints(number: int, waypoint: Waypoint, subspace: Subspace) -> tuple[Constraint, ...]:
    space, constraints, tolerance = subspace.space, [], waypoint.tolerance
    space.check(waypoint.values, (), f"Waypoint {number}")
    for variable, target in waypoint.values.items():
        assert not isinstance(target, str)
        if period := space.periods.get(variable):  # the turn that the centre comes nearest to
            centre = subspace.trajectory(np.zeros(subspace.dimension))
            turns = (centre.sample([variable], space.grid)[variable] - target) / period
            misses = np.maximum(np.abs(turns - turns.round()), 0.01)  # of several, the first
            target += period * round(turns[misses.argmin()])
        width = tolerance.get(variable, 0.0) if isinstance(tolerance, Mapping) else tolerance
        name = f"waypoint {number} of {variable}"
        constraints.append(
            Constraint(name, Variable(variable), lower=target - width, upper=target + width)
        )
    return tuple(constraints)
