"""How far to go from the best runs: as far as the saving survives what other runs teach.

An optimiser seeks out the errors of its model. Each member of an ensemble has learnt from other
runs, so costing the answer under each shows how much of its saving rests on such errors.
"""

import contextlib
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from trajcore.core.numerics.integration import total_cost
from trajcore.core.solving.optimum import solve_from
from trajcore.model.ensemble import Ensemble
from trajcore.model.errors import InfeasibleError
from trajcore.model.evaluation import Runs
from trajcore.model.program import Optimum, Program
from trajcore.model.solver import Solver

RADII: tuple[float, ...] = (2.0, 4.0, 8.0)
FURTHEST = 16.0
_ROOM = 1.1  # times the least radius that keeps to the constraints
_CAUTION = 2.0  # standard deviations of the model's error, that a step further out must pay for
_BROKEN = 1e-3  # an elastic constraint that is passed by more than this has given way


class Overclaim(NamedTuple):
    """By how much an answer is likely to cost more than it claims.

    Attributes:
        bias: What a second model of the cost says.
        deviation: The standard deviation that follows from the errors of the ensembles.
    """

    bias: float
    deviation: float


def overclaim_of(program: Program, optimum: Optimum, check: Ensemble | None) -> Overclaim:
    """To first order, a change in a relation costs its multipliers times that change.

    Args:
        program: What was solved.
        optimum: Its answer.
        check: A second model of the cost rate, where that is learnt.
    """
    subspace, variance, bias = program.subspace, 0.0, 0.0
    answer = Runs(subspace.space, *subspace.locate(optimum.z), subspace.context)
    shifts = [
        each.function.deviations(answer.inputs(each.function, each.nodes)) @ (prices @ each.weights)
        for each, prices in zip(program.averages, map(np.array, optimum.multipliers), strict=False)
        if isinstance(each.function, Ensemble) and each.weights is not None
    ]
    if shifts:
        variance += float(np.sum(sum(shifts) ** 2))
    if check is not None:
        nodes, weights = optimum.trajectory.space.quadrature(1)
        deviations = check.deviations(optimum.trajectory.sample(check.inputs, nodes)) @ weights
        variance += optimum.duration**2 * float(deviations @ deviations)
        bias = total_cost(check, optimum.trajectory, 1) - optimum.cost
    return Overclaim(bias, math.sqrt(variance))


def choose_reach(
    program: Program,
    solver: Solver,
    radii: Sequence[float],
    check: Ensemble | None,
    furthest: float,
) -> Optimum:
    """The answer at the radius whose cost is least once its likely overclaim is added.

    Args:
        program: With the relations and the support.
        solver: Finds the steps.
        radii: The radii to try, in rising order.
        check: As for `overclaim_of`.
        furthest: How far it may go if the constraints leave it no choice.
    """
    ahead = list(radii if _has_relations(program) or check is not None else radii[-1:])
    try:
        best, radius = _nearest_that_holds(program, solver, ahead)
    except InfeasibleError as error:
        radius = _ROOM * (error.smallest_radius or math.inf)
        if not radius <= furthest:
            raise
        best = _first(program, solver, radius)
    least = _cautious_cost(program, best, check)
    for further in ahead:
        if further > radius and best.radius > 0.99 * radius:
            optimum = solve_from(program, solver, [best.z * further / radius], radius=further)
            if (cost := _cautious_cost(program, optimum, check)) > least:
                break
            best, least, radius = optimum, cost, further
    return best


def _cautious_cost(program: Program, optimum: Optimum, check: Ensemble | None) -> float:
    if has_given_way(program, optimum):
        return math.inf
    bias, deviation = overclaim_of(program, optimum, check)
    return optimum.cost + max(bias, 0) + _CAUTION * deviation


def has_given_way(program: Program, optimum: Optimum) -> bool:
    """Whether the relations or the support could not be held."""
    elastic = {each.name for each in program.averages if each.elastic}
    return any(each.margin < -_BROKEN for each in optimum.margins if each.name in elastic)


def _has_relations(program: Program) -> bool:
    return any(isinstance(each.function, Ensemble) for each in program.averages)


def _nearest_that_holds(
    program: Program, solver: Solver, radii: Sequence[float]
) -> tuple[Optimum, float]:
    """The relations and the support give way only where no radius lets them hold."""
    *nearer, last = radii if any(each.elastic for each in program.averages) else radii[:1]
    for radius in nearer:
        with contextlib.suppress(InfeasibleError):
            return _first(program, solver, radius, give_way=False), radius
    return _first(program, solver, last), last


def _first(program: Program, solver: Solver, radius: float, *, give_way: bool = True) -> Optimum:
    """Many starts are tried only where there may be obstacles, or where they are cheap."""
    forms = (limit.function.quadratic() for limit in program.constraints)
    has_obstacles = any(form is None or form.matrix.any() for form in forms)
    is_wide = has_obstacles or program.passages or not _has_relations(program)
    starts = [] if is_wide else [np.zeros(program.subspace.dimension)]
    return solve_from(program, solver, starts, radius=radius, give_way=give_way)
