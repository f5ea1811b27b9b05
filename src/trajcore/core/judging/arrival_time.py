"""The paper's T*: when the end conditions are first all met."""

import numpy as np

from trajcore.core.numerics.integration import total_cost, usual_refinement
from trajcore.model.endpoints import Condition
from trajcore.model.program import Optimum, Program
from trajcore.model.solution import Arrival
from trajcore.model.trajectory import Trajectory
from trajcore.model.values import Array
from trajcore.model.whole_run import parts_of


def arrival(program: Program, optimum: Optimum) -> Arrival:
    """The first instant that meets every end value, once the rest of the task is done.

    A run that starts where it is to end has to leave first.
    """
    conditions, trajectory = program.subspace.conditions, optimum.trajectory
    ends = [condition for condition in conditions if condition.at == 1]
    functions = (program.cost, *(limit.function for limit in program.constraints))
    needs_it_all = any(c.at is None for c in conditions) or any(
        parts_of(f).terms for f in functions
    )
    if not ends or needs_it_all or program.passages:
        return Arrival(optimum.duration, optimum.cost)
    grid = trajectory.space.grid
    values = trajectory.sample([end.variable for end in ends], grid)
    # Each row is a bound, positive where it is broken.
    bounds = [(end, sign) for end in ends for sign in (-1.0, 1.0)]
    outside = np.array([_beyond(values[end.variable], end, sign) for end, sign in bounds])
    lowest, highest = outside.min(axis=1), outside.max(axis=1)
    slack = 1e-9 * (highest - lowest) + [1e-13 * abs(end.upper) for end, _ in bounds]
    broken = outside > slack[:, np.newaxis]
    earliest = max((c.at for c in conditions if c.at is not None and c.at < 1), default=0.0)

    # An arrival lies in a step of the grid that some bound enters, and none breaks throughout.
    entered = broken[:, :-1] & ~broken[:, 1:]
    possible = np.asarray(entered.any(axis=0) & ~(broken[:, :-1] & broken[:, 1:]).any(axis=0))
    for step in np.flatnonzero(possible[:-1] & (grid[1:-1] > earliest)):
        s = max(
            _crossing(trajectory, *bounds[row], slack[row], grid[step : step + 2])
            for row in np.flatnonzero(entered[:, step])
        )
        there = trajectory.sample(values, np.array([s]))
        excess = [_beyond(there[end.variable], end, sign)[0] for end, sign in bounds]
        if s >= earliest and (excess <= 3 * slack).all():
            cost = total_cost(program.cost, trajectory, 3 * usual_refinement(program.cost), s)
            return Arrival(s * optimum.duration, cost)
    return Arrival(optimum.duration, optimum.cost)


def _beyond(values: Array, end: Condition, sign: float) -> Array:
    return sign * (values - (end.upper if sign > 0 else end.lower))


def _crossing(
    trajectory: Trajectory, end: Condition, sign: float, slack: float, step: Array
) -> float:
    def excess(s: float) -> float:
        value = trajectory.sample([end.variable], np.array([s]))[end.variable]
        return float(_beyond(value, end, sign)[0] - slack)

    if not excess(step[0]) > 0 > excess(step[1]):  # one of them is on the bound, to rounding
        return float(step[1])
    from scipy.optimize import brentq  # slow to import, and few runs arrive early

    return float(brentq(excess, step[0], step[1], xtol=1e-14))
