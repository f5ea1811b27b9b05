"""How far to go from the best runs: as far as the saving survives what other runs teach.

An optimiser seeks out the errors of its model. Each member of an ensemble has learnt from other
runs, so costing the answer under each shows how much of its saving rests on such errors.
"""

import contextlib
import math
from collections.abc import Sequence
from typing import NamedTuple

import attrs
import numpy as np

from trajcore.core.numerics.integration import total_cost
from trajcore.core.solving.optimum import solve_from
from trajcore.model.ensemble import Ensemble
from trajcore.model.errors import InfeasibleError
from trajcore.model.evaluation import Runs
from trajcore.model.program import Optimum, Program
from trajcore.model.solver import Solver
from trajcore.model.values import Array

RADII: tuple[float, ...] = (2.0, 4.0, 8.0)
FURTHEST = 16.0
_ROOM = 1.1  # times the least radius that keeps to the constraints
_CAUTION = 2.0  # standard deviations of the model's error, that a step further out must pay for
_PESSIMISM = 1.5  # standard deviations of that error, that the final answer allows for
_TRIFLE = 1e-3  # of the cost: an error that is not worth another solve
_BROKEN = 1e-3  # an elastic constraint that is passed by more than this has given way


class Overclaim(NamedTuple):
    """By how much an answer is likely to cost more than it claims.

    Attributes:
        bias: What a second model of the cost says.
        deviation: The standard deviation that follows from the errors of the ensembles.
        allowance: What `with_pessimism` has already added to the claim.
    """

    bias: float
    deviation: float
    allowance: float = 0.0


def overclaim_of(program: Program, optimum: Optimum, check: Ensemble | None) -> Overclaim:
    """To first order, a change in a relation costs its multipliers times that change.

    Args:
        program: What was solved.
        optimum: Its answer.
        check: A second model of the cost rate, where that is learnt.
    """
    departures, bias, allowance = _departures(program, optimum), 0.0, 0.0
    variance = float(np.sum(_effects(optimum, departures) ** 2))
    for index in departures:
        each = program.averages[index]
        bounds = np.where(np.isfinite(each.lower), each.lower, each.upper)
        allowance -= float(bounds @ optimum.multipliers[index])
    if check is not None:
        nodes, weights = optimum.trajectory.space.quadrature(1)
        deviations = check.deviations(optimum.trajectory.sample(check.inputs, nodes)) @ weights
        variance += optimum.duration**2 * float(deviations @ deviations)
        bias = total_cost(check, optimum.trajectory, 1) - optimum.cost
    return Overclaim(bias, math.sqrt(variance), allowance)


def _departures(program: Program, optimum: Optimum) -> dict[int, Array]:
    """By each relation's place among the averages: its members' deviations in each window."""
    subspace = program.subspace
    answer = Runs(subspace.space, *subspace.locate(optimum.z), subspace.context)
    return {
        index: each.function.deviations(answer.inputs(each.function, each.nodes)) @ each.weights.T
        for index, each in enumerate(program.averages)
        if isinstance(each.function, Ensemble) and each.weights is not None
    }


def _effects(optimum: Optimum, departures: dict[int, Array]) -> Array:
    """What each member's deviations would add to the cost."""
    return np.asarray(sum(own @ optimum.multipliers[index] for index, own in departures.items()))


def with_pessimism(
    program: Program, solver: Solver, optimum: Optimum, most: float
) -> tuple[Program, Optimum]:
    """Solved again, with the relations moved the way that their likely error costs most.

    The first answer rests on the errors that flatter it. This one does not, and leaves a little in
    hand where the task ends on reaching a target. It costs up to `most` more.
    """
    departures = _departures(program, optimum)
    effects = _effects(optimum, departures)
    if not (deviation := float(np.linalg.norm(effects))) > _TRIFLE * abs(optimum.cost) or most <= 0:
        return program, optimum
    mixture = min(_PESSIMISM, most / deviation) * effects / deviation
    averages = list(program.averages)
    for index, own in departures.items():
        each, shift = averages[index], mixture @ own
        averages[index] = attrs.evolve(each, lower=each.lower - shift, upper=each.upper - shift)
    moved = attrs.evolve(program, averages=tuple(averages))
    radius = optimum.radius if "radius" in optimum.limited_by else _ROOM * optimum.radius
    try:
        return moved, solve_from(moved, solver, [optimum.z], radius=radius, give_way=False)
    except InfeasibleError:
        return program, optimum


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
    bias, deviation, _ = overclaim_of(program, optimum, check)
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
