"""A solver inside `solve`, on what the core scales or refuses before the solver can see it.

The runs are straight lines, x = a (1 - s) + b s, so each answer can be worked out by hand. With
a and b independent, of mean 0 and variance 1, the radius is the length of (a, b).
"""

from collections.abc import Iterable

import attrs
import numpy as np

from trajcore.core.learning import estimate_prior, project
from trajcore.core.posing import build_qp
from trajcore.core.solving import solve
from trajcore.formula import Formula
from trajcore.model.basis import Basis
from trajcore.model.constraint import Constraint
from trajcore.model.errors import InfeasibleError, InputError
from trajcore.model.program import Program
from trajcore.model.solver import Solver
from trajcore.model.values import Array
from trajcore.testing.expect import require_close
from trajcore.testing.runs import record

_CURE = "Mend the checks of `solve` and `minimise` first: this follows from them."


@attrs.frozen(kw_only=True)
class _Line(Basis):
    """The coefficients are the two ends."""

    def evaluate(self, s: Array, derivative: int = 0) -> Array:
        slopes = np.full(len(s), float(derivative == 1))
        return np.column_stack([-slopes, slopes] if derivative else [1 - s, s])


def answers_in_any_units(solver: Solver) -> None:
    for cost_unit, limit_unit in ((1, 1), (1e-12, 1e7), (1e12, 1e-7)):
        # The cost pulls both ends up alike. The start stops at its limit; the end, at the ball.
        start = Constraint("start", Formula(f"{limit_unit} * x"), upper=-0.6 * limit_unit, at=0)
        optimum = solve(_program(f"-{cost_unit} * x", [start]), solver, radius=1)
        message = f"With the cost in units of {cost_unit:g}, the answer is wrong. {_CURE}"
        require_close(optimum.trajectory.coefficients, [-0.6, 0.8], 1e-5, message)


def answers_a_nonconvex_problem(solver: Solver) -> None:
    # At this ν the cost outweighs the penalty, and drives both ends to the top of the box.
    box = Constraint("box", Formula("x"), lower=0.5, upper=1.5)
    optimum = solve(_program("-x**2", [box]), solver, nu=10)
    message = f"The answer to a concave cost in a box is wrong. {_CURE}"
    require_close(optimum.trajectory.coefficients, [1.5, 1.5], 1e-5, message)


def lets_an_infeasible_problem_be_refused(solver: Solver) -> None:
    high = Constraint("high", Formula("x"), lower=1)
    low = Constraint("low", Formula("x"), upper=0.5, at=0.5)
    try:
        solve(_program("x**2", [high, low]), solver, radius=5)
    except InfeasibleError:
        return
    raise AssertionError(f"Constraints that contradict each other were given an answer. {_CURE}")


def lets_an_unbounded_problem_be_refused(solver: Solver) -> None:
    floor = Constraint("floor", Formula("x"), lower=1)
    try:
        solve(_program("-x**2", [floor]), solver, nu=10)
    except InputError as error:
        if "no minimum" in str(error):
            return
        raise
    raise AssertionError(f"A cost that falls without end was given an answer. {_CURE}")


CHECKS = (
    answers_in_any_units,
    answers_a_nonconvex_problem,
    lets_an_infeasible_problem_be_refused,
    lets_an_unbounded_problem_be_refused,
)


def _program(formula: str, constraints: Iterable[Constraint]) -> Program:
    bases, cost = {"x": _Line(size=2)}, Formula(formula)
    corners = np.array([[1.0, 1.0], [1.0, -1.0], [-1.0, 1.0], [-1.0, -1.0]])
    runs = project(record(bases, corners, np.ones(4), np.random.default_rng(0)), bases)
    prior = estimate_prior(runs, cost, best=4, covariance="empirical")
    return build_qp(prior, cost, constraints=constraints, envelope=False)
