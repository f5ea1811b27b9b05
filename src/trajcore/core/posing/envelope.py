"""What the runs have shown, as constraints."""

from collections.abc import Iterator

import numpy as np

from trajcore.core.numerics.statistics import median
from trajcore.model.constraint import TOLERANCE, Constraint, Corridor
from trajcore.model.cost import Variable
from trajcore.model.prior import FEW_RUNS, Prior
from trajcore.model.program import Subspace
from trajcore.model.values import Array
from trajcore.model.variables import TIME, derivative_name, split_variable

_ROOM = 1e-4  # of the range, left around the centre so that it is never pinned to a bound
_CORRIDOR = 0.5  # of the way from the centre to the outermost runs
_DOUBTED = 0.7  # of the most that misfit could add to a slope; some of it averages out
_NARROWEST = 0.1  # of its width, that doubt leaves of the corridor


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
        room = _ROOM * (highest - lowest) + 1e-12 * level
        room += min(np.abs(np.diff(values, 2)).max() / 8, 10 * room)
        lower, upper = min(lowest, values.min() - room), max(highest, values.max() + room)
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


def corridor_of(prior: Prior, subspace: Subspace) -> tuple[Corridor, ...]:
    """Bounds that follow the centre, at each instant half as wide as the runs are scattered.

    A range for the whole run allows at the top of a climb a rate that was only seen at its foot.
    The corridor is widened to hold the cheapest run's shape, so that the answer can beat it.
    """
    if len(prior.names) <= FEW_RUNS:
        return ()
    variables, origin = list(_moving(prior, subspace)), np.zeros(subspace.dimension)
    centre = subspace.trajectory(origin).sample(variables, prior.space.stations)
    corridors = []
    for variable in variables:
        lowest, highest, best_lowest, best_highest = prior.scatter[variable]
        below = np.minimum(np.minimum(_CORRIDOR * lowest, best_lowest), 0)
        above = np.maximum(np.maximum(_CORRIDOR * highest, best_highest), 0)
        room = 10 * _ROOM * (above - below).max()
        name, order = split_variable(variable)
        if order:
            doubt = _DOUBTED * _doubt_at_the_ends(prior, name, subspace.duration)
            below = np.minimum(below + doubt, _NARROWEST * below)
            above = np.maximum(above - doubt, _NARROWEST * above)
        if room > 1e-13 * max(map(abs, prior.ranges[name])) / subspace.duration**order:
            floor, ceiling = centre[variable] + below - room, centre[variable] + above + room
            corridors.append(
                Corridor(
                    f"corridor of {variable}",
                    Variable(variable),
                    lower=floor.min(),
                    upper=ceiling.max(),
                    floor=floor,
                    ceiling=ceiling,
                )
            )
    return tuple(corridors)


def _doubt_at_the_ends(prior: Prior, name: str, duration: float) -> Array:
    """At each station, how much more than usual the misfit may show in a fitted slope.

    That much of the runs' scatter is no evidence of what can be done.
    """
    space = prior.space
    block, slopes = space.matrix(derivative_name(name, 1), space.stations)
    gains = np.sqrt(((slopes @ space.inverse_root[block, block]) ** 2).mean(axis=1))
    misfit = prior.misfit[list(space.bases).index(name)]
    return np.asarray(misfit * np.maximum(gains - median(gains), 0) / duration)


def _moving(prior: Prior, subspace: Subspace) -> Iterator[str]:
    """The variables that the search can change."""
    varies = dict(zip(prior.space.bases, prior.spread > 0, strict=False))
    for variable in prior.variables:
        name, order = split_variable(variable)
        if varies[name] or (order and subspace.stretches):
            yield variable
