"""The restoration phase: forget the cost, and lower the violation of the constraints."""

import numpy as np

from trajcore.core.solving.nlp import Constraints, Goal
from trajcore.core.solving.qp import CheckedSolver
from trajcore.core.solving.subproblem import Model, Subproblem
from trajcore.model.values import Array

_MOST_STEPS = 40
_ENOUGH = 1e-2  # of the sum of squares; the SQP then tries again
_PROGRESS = 0.9  # of it; any more is left at a local minimum of the violation
_NONE = np.empty(0)


def restore(goal: Goal, constraints: Constraints, x: Array, solver: CheckedSolver) -> Array | None:
    """A point of the ball that breaks the constraints clearly less, or None if none is found.

    This is the Levenberg-Marquardt method on the sum of the squared violations.
    """

    def residuals(point: Array) -> Array:
        excess = constraints.excess(point)
        return np.where(constraints.equal, excess, np.maximum(excess, 0))

    left, damping = residuals(x), 1e-4
    first = squares = float(left @ left)
    for _ in range(_MOST_STEPS):
        broken = np.flatnonzero(left)
        rows = constraints.expand(x)[0][broken] / np.sqrt(first)
        gradient, hessian = left[broken] @ rows / np.sqrt(first), rows.T @ rows
        if not (size := float(np.trace(hessian))) > 0:
            break
        model = Model(goal.offset(x), gradient, hessian, rows[:0], _NONE > 0, _NONE, 0.0)
        before = squares
        while squares == before and damping < 1e4:
            step = Subproblem(model, goal.radius, 0.0, damping * size, solver).step(_NONE)
            if step is not None and (after := residuals(x + step.move)) @ after < before:
                x, left, squares = x + step.move, after, float(after @ after)
                damping = max(damping / 10, 1e-14)
            else:
                damping *= 10
        if squares < _ENOUGH * first or (squares > 0.999 * before and damping > 1e-8):
            break
    return x if squares < _PROGRESS * first else None
