"""The ball problem and the penalty problem, with the constraints inside the solve."""

import functools
import math
from collections.abc import Sequence

import attrs
import numpy as np

from trajcore.core.numerics.collocation import Functional, Objective
from trajcore.core.numerics.integration import FINEST, total_cost, usual_refinement
from trajcore.core.solving.audit import limits_of
from trajcore.core.solving.closed_form import Spectrum
from trajcore.core.solving.elastic import STIFFNESSES, Breach
from trajcore.core.solving.infeasibility import at_any_radius, beyond_radius, nearest_admissible
from trajcore.core.solving.margins import binding, margins_of, window_multipliers
from trajcore.core.solving.multistart import multistart
from trajcore.core.solving.nlp import Goal, Unbounded
from trajcore.core.solving.search import Outcome, Search
from trajcore.core.solving.sides import typical_runs
from trajcore.core.solving.smoothing import WIDTHS, smoothed
from trajcore.model.errors import InfeasibleError, InputError, listed
from trajcore.model.limits import MOST_RADIUS
from trajcore.model.prior import DEFAULT_RADIUS
from trajcore.model.program import Optimum, Program
from trajcore.model.solver import Solver
from trajcore.model.values import Array, finite
from trajcore.model.whole_run import Sum, has_jumps

_ROUGHLY = 1e-4  # the gain, as a share of the penalty on elastic constraints, that is negligible
_YIELDING = 0.25  # if a stiffer penalty leaves this share of the breach, none will close it


def solve(
    program: Program, solver: Solver, *, radius: float | None = None, nu: float | None = None
) -> Optimum:
    """Minimise F with |z| ≤ `radius`, or ν F + |z|² for a given `nu`.

    The constraints hold at every instant. A problem that cannot be proved convex is started from
    several points, always the same ones, and `Optimum.is_global` says what is known.

    Args:
        program: From `build_qp`.
        solver: Finds the steps; the core checks each.
        radius: How many standard deviations the answer may lie from the best runs. Default 2.
        nu: The paper's ν, in place of a radius.

    Raises:
        InfeasibleError: No admissible trajectory was found.
        InputError: At this ν the objective has no minimum.
    """
    return solve_from(program, solver, (), radius=radius, nu=nu)


def solve_from(
    program: Program,
    solver: Solver,
    starts: Sequence[Array],
    *,
    radius: float | None = None,
    nu: float | None = None,
    give_way: bool = True,
) -> Optimum:
    """`solve`, from these points z alone. They need not be admissible, nor within the radius.

    Only if none leads to an admissible trajectory does the usual search follow. Elastic
    constraints that do not hold then `give_way`, or else it raises `InfeasibleError` at once.
    """
    if nu is not None and radius is not None:
        raise InputError("Give one of `radius` and `nu`, not both.")
    if nu is not None:
        nu, radius = finite(nu, "nu", least=0), math.inf
    else:
        radius = DEFAULT_RADIUS if radius is None else finite(radius, "The radius", least=0)
        if radius > MOST_RADIUS:
            raise InputError(f"The radius may be at most {MOST_RADIUS:g}, but is {radius:g}.")
    with np.errstate(all="ignore"):
        searched = program.searched
        search = Search(searched, limits_of(searched), solver, program.passages)
        optimum = _in_closed_form(search, radius, nu)
        optimum = optimum or _by_search(search, starts, radius, nu, give_way=give_way)
        if searched is program:
            return optimum
        return attrs.evolve(optimum, cost=_cost_at(program, optimum.z), is_global=False)


def _in_closed_form(search: Search, radius: float, nu: float | None) -> Optimum | None:
    """The answer, if it is known in closed form and no constraint is in its way."""
    reduced = search.program.reduced
    asked = "radius" if nu is None else "nu"
    if not len(search.origin):
        z = search.origin
    elif radius == 0 or nu == 0:
        z, nu = search.origin, 0.0
    elif reduced is None or search.program.penalty is not None:
        return None
    elif nu is None:
        z, nu = Spectrum(reduced).in_ball(radius)
    elif nu < (spectrum := Spectrum(reduced)).convex_limit:
        z = spectrum.at_nu(nu)
    else:
        return None
    outcome = search.admitted(z, is_global=True)
    return outcome and report(search, outcome, nu, None if nu is None else asked)


def _by_search(
    search: Search, starts: Sequence[Array], radius: float, nu: float | None, *, give_way: bool
) -> Optimum:
    program = search.program
    refinement = FINEST - 1 if has_jumps(program.cost) else usual_refinement(program.cost)
    while True:
        goal = goal_for(program, radius, nu, refinement)
        try:
            solved, outcome, breach = _best_or_elastic(search, goal, starts, give_way=give_way)
        except Unbounded:
            raise no_minimum(program, nu) from None
        implied, asked = nu, None if nu is None else "nu"
        if nu is None and outcome.iterate.ball > 1e-10:
            implied, asked = goal.weight / outcome.iterate.ball, "radius"
        optimum = report(solved, outcome, implied, asked, goal.weight, breach)
        # The search may have slipped a narrow feature of the cost between the nodes.
        saving = abs(goal.objective.value(search.origin) - optimum.cost)
        error = abs(goal.objective.value(outcome.z) - optimum.cost)
        if error <= 1e-3 * saving + 1e-4 * abs(optimum.cost) or not refinement:
            return optimum
        if refinement == FINEST - 1:
            if error > 0.02 * (saving + abs(optimum.cost)):
                raise InputError(
                    "The integral of the cost does not settle as its nodes are refined. Look for "
                    "a division by something that passes through zero, and constrain that."
                )
            return optimum
        refinement += 1


def goal_for(program: Program, radius: float, nu: float | None, refinement: int) -> Goal:
    """The objective, scaled so that neither the cost's unit nor ν shows in its size."""
    subspace, typical = program.subspace, typical_runs(program.subspace)

    @functools.cache
    def rounded(width: float) -> Objective:
        return Objective(subspace, smoothed(program.cost, width, typical), refinement)

    has_kinks = smoothed(program.cost, WIDTHS[0], typical) is not program.cost
    objective = Objective(subspace, program.cost, refinement)
    origin = np.zeros(subspace.dimension)
    value, gradient, hessian = (rounded(WIDTHS[0]) if has_kinks else objective).expand(origin)
    if not math.isfinite(value):
        raise _no_value("the mean of the best runs, once that is moved onto the endpoints")
    scale = float(np.linalg.norm(gradient) + np.abs(hessian).max(initial=0))
    scale = max(scale, 1e-6 * abs(value)) or 1.0
    weights = (1 / scale, 0.0) if nu is None else (nu / (1 + nu * scale), 1 / (1 + nu * scale))
    goal = Goal(objective, *weights, radius, len(origin), rounded if has_kinks else None)
    if program.penalty is None:
        return goal
    mean = Functional(subspace, Sum(program.penalty, *subspace.space.quadrature(1)))
    return goal._replace(extras=((goal.weight, mean),))


def _best_or_elastic(
    search: Search, goal: Goal, starts: Sequence[Array], *, give_way: bool
) -> tuple[Search, Outcome, Breach | None]:
    """The best outcome. If elastic constraints had to give way, it is of a search without them."""
    program = search.program
    if not (elastic := [averages for averages in program.averages if averages.elastic]):
        return search, _best(search, goal, starts), None
    others = starts[1:] if len(starts) else None
    if best := multistart(search, goal, starts[0] if len(starts) else search.origin, others):
        return search, best, None
    if not give_way:
        names = tuple(dict.fromkeys(each.name for each in elastic))
        raise InfeasibleError(f"No trajectory was found that keeps to {listed(names)}.", names)
    firm = [limit for limit in limits_of(program) if not any(limit is each for each in elastic)]
    rest = Search(program, firm, search.solver.plugin, search.passages)
    rest.solver, breach = search.solver, Breach(program.subspace, elastic)
    goal, left = goal._replace(extras=(*goal.extras, (1.0, breach))), math.inf
    for breach.stiffness in STIFFNESSES:
        # An answer that breaks them is doubted anyway, so it need not be polished.
        owed = breach.stiffness * left if left < math.inf else 1.0
        best = _best(rest, goal._replace(negligible=_ROUGHLY * max(1.0, owed)), starts)
        starts, before, left = [best.z], left, breach.value(best.z) / breach.stiffness
        if left > _YIELDING * before:
            break
    assert best is not None
    return rest, best, breach


def _best(search: Search, goal: Goal, starts: Sequence[Array]) -> Outcome:
    if len(starts) and (best := multistart(search, goal, starts[0], starts[1:])):
        return best
    start = search.admitted(search.origin)
    if start is None:
        nearest = nearest_admissible(search, goal, enough=goal.radius)
        if nearest is None:
            raise at_any_radius(search, goal)
        if np.linalg.norm(nearest.z) > goal.radius * (1 + 1e-9):
            raise beyond_radius(search, nearest, goal.radius)
        idle = nearest.iterate._replace(multipliers=np.empty(0), converged=False)
        start = nearest._replace(iterate=idle, is_global=False, rivals=0)
    # The start is admissible, so it is still an answer, though not a proved one.
    return multistart(search, goal, start.z) or start


def report(
    search: Search,
    outcome: Outcome,
    nu: float | None,
    asked: str | None,
    weight: float = 0.0,
    breach: Breach | None = None,
) -> Optimum:
    """An outcome as an `Optimum`, with its cost integrated afresh on finer nodes."""
    program, z = search.program, outcome.z
    parts = [(search.auditor, outcome), *([(breach.auditor, breach.outcome(z))] if breach else [])]
    loads = {key: own for part in parts for key, own in window_multipliers(*part, weight).items()}
    # An exact condition is part of the question, whether the subspace holds it or the solve.
    exact = {each.name for each in program.subspace.conditions if each.lower == each.upper}
    margins = (margin for part in parts for margin in margins_of(*part, weight))
    names = (name for part in parts for name in binding(*part) if name not in exact)
    return Optimum(
        z=z,
        trajectory=program.subspace.trajectory(z),
        cost=_cost_at(program, z),
        nu=nu,
        margins=tuple(margin for margin in margins if margin.name not in exact),
        limited_by=(*([asked] if asked else []), *names),
        is_global=outcome.is_global,
        converged=outcome.iterate.converged,
        rivals=outcome.rivals,
        solver_fault=search.solver.fault,
        multipliers=tuple(
            tuple(loads.get(id(each), np.zeros(len(each.lower))).tolist())
            for each in program.averages
        ),
    )


def _cost_at(program: Program, z: Array) -> float:
    if program.reduced is not None:
        cost = float(program.reduced(z))
    else:
        refinement = FINEST * usual_refinement(program.cost)
        cost = total_cost(program.cost, program.subspace.trajectory(z), refinement)
    if not math.isfinite(cost):
        raise _no_value("the answer")
    return cost


def _no_value(where: str) -> InputError:
    return InputError(
        f"The cost has no finite value on part of {where}. Look for a division by zero, or a root "
        "or logarithm of something negative, and guard it with max(x, ...) or a constraint."
    )


def no_minimum(program: Program, nu: float | None) -> InputError:
    """The error for a ν at which the cost outruns the penalty."""
    limit = program.convex_limit
    turn = f" It stops being convex at nu = {limit:.6g}." if limit and limit < math.inf else ""
    return InputError(
        f"At nu = {nu:g} the problem has no minimum: the cost falls faster than the penalty "
        f"rises, and no constraint stops it.{turn} Choose a smaller one, or give a radius."
    )
