"""The ball problem and the penalty problem, with the constraints inside the solve."""

import math

import numpy as np

from trajcore.core.numerics.collocation import Objective
from trajcore.core.numerics.integration import FINEST, total_cost, usual_refinement
from trajcore.core.solving.closed_form import Spectrum
from trajcore.core.solving.infeasibility import at_any_radius, beyond_radius, nearest_admissible
from trajcore.core.solving.multistart import Outcome, Search
from trajcore.core.solving.sqp import Goal, Iterate, Unbounded
from trajcore.model.constraint import TOLERANCE
from trajcore.model.errors import InputError
from trajcore.model.limits import MOST_RADIUS
from trajcore.model.prior import DEFAULT_RADIUS
from trajcore.model.program import Optimum, Program
from trajcore.model.solver import Solver
from trajcore.model.values import finite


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
    if nu is not None and radius is not None:
        raise InputError("Give one of `radius` and `nu`, not both.")
    if nu is not None:
        nu, radius = finite(nu, "nu", least=0), math.inf
    else:
        radius = DEFAULT_RADIUS if radius is None else finite(radius, "The radius", least=0)
        if radius > MOST_RADIUS:
            raise InputError(f"The radius may be at most {MOST_RADIUS:g}, but is {radius:g}.")
    with np.errstate(all="ignore"):
        return solve_within(Search(program, program.limits, solver), radius, nu)


def solve_within(search: Search, radius: float, nu: float | None) -> Optimum:
    """`solve`, for the constraints that `search` holds."""
    program = search.program
    if (exact := _without_walls(search, radius, nu)) is not None:
        return exact
    refinement = usual_refinement(program.cost)
    while True:
        goal = goal_for(program, radius, nu, refinement)
        try:
            outcome = _best(search, goal)
        except Unbounded:
            raise no_minimum(program, nu) from None
        z = outcome.iterate.z
        if nu is None and outcome.iterate.pull > 1e-10:
            optimum = report(search, outcome, goal.weight / outcome.iterate.pull, "radius")
        else:
            optimum = report(search, outcome, nu, None if nu is None else "nu")
        # The search may have slipped a narrow feature of the cost between the nodes.
        saving = abs(goal.objective.value(search.origin) - optimum.cost)
        error = abs(goal.objective.value(z) - optimum.cost)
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


def _without_walls(search: Search, radius: float, nu: float | None) -> Optimum | None:
    """The answer, if it is known in closed form and no constraint is in its way."""
    reduced = search.program.reduced
    asked = "radius" if nu is None else "nu"
    if not len(search.origin):
        z = search.origin
    elif radius == 0 or nu == 0:
        z, nu = search.origin, 0.0
    elif reduced is None:
        return None
    elif nu is None:
        z, nu = Spectrum(reduced).in_ball(radius)
    elif nu < (spectrum := Spectrum(reduced)).convex_limit:
        z = spectrum.at_nu(nu)
    else:
        return None
    finding = search.auditor.inspect(z)
    if finding.worst > TOLERANCE:
        return None
    outcome = Outcome(Iterate(z, np.empty(0), converged=True), finding, (), is_global=True)
    return report(search, outcome, nu, None if nu is None else asked)


def goal_for(program: Program, radius: float, nu: float | None, refinement: int) -> Goal:
    """The objective, scaled so that neither the cost's unit nor ν shows in its size."""
    objective = Objective(program.subspace, program.cost, refinement)
    value, gradient, hessian = objective.expand(np.zeros(program.subspace.dimension))
    if not math.isfinite(value):
        raise _no_value("the mean of the best runs, once that is moved onto the endpoints")
    scale = float(np.linalg.norm(gradient) + np.abs(hessian).max(initial=0))
    scale = max(scale, 1e-6 * abs(value)) or 1.0
    if nu is None:
        return Goal(objective, 1 / scale, 0.0, radius)
    return Goal(objective, nu / (1 + nu * scale), 1 / (1 + nu * scale), radius)


def _best(search: Search, goal: Goal) -> Outcome:
    start, nearest = search.origin, None
    if search.auditor.inspect(start).worst > TOLERANCE:
        nearest = nearest_admissible(search, goal, enough=goal.radius)
        if nearest is None:
            raise at_any_radius(search, goal)
        start = nearest.iterate.z
        if np.linalg.norm(start) > goal.radius * (1 + 1e-9):
            raise beyond_radius(nearest, goal.radius)
    best = search.best(goal, start)
    if best is not None:
        return best
    # The start is admissible, so it is still an answer, though not a proved one.
    return Outcome(Iterate(start, np.empty(0)), search.auditor.inspect(start), (), is_global=False)


def report(search: Search, outcome: Outcome, nu: float | None, asked: str | None) -> Optimum:
    """An outcome as an `Optimum`, with its cost integrated afresh on finer nodes."""
    program, z = search.program, outcome.iterate.z
    trajectory = program.subspace.trajectory(z)
    if program.reduced is not None:
        cost = float(program.reduced(z))
    else:
        cost = total_cost(program.cost, trajectory, FINEST * usual_refinement(program.cost))
    if not math.isfinite(cost):
        raise _no_value("the answer")
    return Optimum(
        z=z,
        trajectory=trajectory,
        cost=cost,
        nu=nu,
        margins=search.auditor.margins(outcome.finding, trajectory.duration),
        limited_by=(*([asked] if asked else []), *outcome.binding),
        is_global=outcome.is_global,
        converged=outcome.iterate.converged,
        rivals=outcome.rivals,
    )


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
