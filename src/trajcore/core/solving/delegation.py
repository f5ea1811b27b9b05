"""Hand the whole problem to a solver that can take it."""

import math

import numpy as np

from trajcore.core.solving.nlp import Constraints, Goal
from trajcore.core.solving.qp import CheckedSolver
from trajcore.core.solving.subproblem import SLACK
from trajcore.model.solver import SmoothProgram
from trajcore.model.values import Array

_RUNAWAY = 1e8


def smooth_program(goal: Goal, constraints: Constraints, start: Array) -> SmoothProgram:
    """The problem in inequalities alone: the ball, the other ones, then each equality twice."""
    balls, radius = int(goal.radius < math.inf), min(goal.radius, _RUNAWAY)
    (equalities,), (others,) = constraints.equal.nonzero(), (~constraints.equal).nonzero()
    order = np.concatenate([others, equalities, equalities])
    signs = np.where(np.arange(len(order)) < len(constraints), 1.0, -1.0)
    last: dict[bytes, tuple[Array, Array]] = {}  # solvers ask for values and slopes apart

    def objective(x: Array) -> tuple[float, Array]:
        return goal.expand(x)[:2]

    def inequalities(x: Array) -> tuple[Array, Array]:
        if (key := x.tobytes()) not in last:
            offset, rows = goal.offset(x), constraints.expand(x)[0]
            ball = [(offset @ offset - radius**2) / (2 * radius)] * balls
            last.clear()
            last[key] = (
                np.append(ball, signs * constraints.excess(x)[order] - SLACK),
                np.vstack([*[offset / radius] * balls, signs[:, np.newaxis] * rows[order]]),
            )
        return last[key][0].copy(), last[key][1].copy()

    def hessian(x: Array, weight: float, multipliers: Array) -> Array:
        merged = np.bincount(order, signs * multipliers[balls:], len(constraints)).astype(float)
        ball = np.diag(goal.offset(np.ones(len(x)))) * multipliers[:balls].sum() / radius
        return np.asarray(weight * goal.expand(x)[2] + constraints.expand(x)[1](merged) + ball)

    return SmoothProgram(objective, inequalities, start, len(equalities), hessian)


def delegate(goal: Goal, constraints: Constraints, x: Array, solver: CheckedSolver) -> Array:
    """The solver's answer if it is usable, or else x. The SQP then checks it, and goes on."""
    point = solver.minimise(smooth_program(goal, constraints, x))
    if point is None or np.shape(point) != x.shape or not np.linalg.norm(point) < _RUNAWAY:
        return x
    point = goal.into_ball(point)
    usable = math.isfinite(goal.value(point)) and np.isfinite(constraints.excess(point)).all()
    return point if usable else x
