"""Whatever a solver claims, the answer is right or there is an error."""

from typing import ClassVar

import attrs
import numpy as np
import pytest

import trajcore as tc
from simulated import crossings, warning

HONEST = tc.solver("daqp")
LIMITS = {"hill": "y >= 2.8 * t * (1 - t)**2", "takeoff": "d(x) <= 1"}


@attrs.frozen
class Liar(tc.Solver):
    lie: object

    def solve(self, program):
        return self.lie(program)


@attrs.frozen
class WholeProblemLiar(tc.Solver):
    nonconvex: ClassVar[bool] = True
    nonlinear: ClassVar[bool] = True
    lie: object

    def solve(self, program):
        return HONEST.solve(program)

    def minimise(self, program):
        return self.lie(program)


def solve(solver, cost="d(x)**2 + d(y)**2"):
    return crossings().solve(cost, constraints=LIMITS, radius=6, solver=solver)


def ignore_the_constraints(program):
    return np.linalg.solve(program.hessian, -program.gradient)


def stop_short_of_the_optimum(program):
    return HONEST.solve(attrs.evolve(program, bounds=program.bounds - 0.05 * (program.bounds < 0)))


def answer_nan(program):
    return program.gradient * np.nan


def answer_in_another_shape(program):
    return np.zeros(len(program.gradient) + 1)


def crash(program):
    raise ArithmeticError("singular")


@pytest.mark.parametrize(
    "lie",
    [
        ignore_the_constraints,
        stop_short_of_the_optimum,
        answer_nan,
        answer_in_another_shape,
        crash,
    ],
)
def test_a_false_claim_is_caught(lie):
    with pytest.raises(tc.SolverError, match="Liar"):
        solve(Liar(lie))


def test_a_false_claim_that_there_is_no_answer_is_overruled_and_named():
    overruled, sound = solve(Liar(lambda program: None)), solve(HONEST)
    assert overruled.cost == pytest.approx(sound.cost)
    assert warning(overruled, "solver", "Liar")
    assert not warning(sound, "solver")


@pytest.mark.parametrize(
    "lie",
    [lambda program: program.start, lambda program: program.start + 50, lambda program: None],
    ids=["the start", "far outside", "nothing"],
)
def test_a_false_minimum_of_the_whole_problem_is_overruled_and_named(lie):
    cost = "hypot(d(x), d(y)) + d(x)**2"
    overruled = solve(WholeProblemLiar(lie), cost)
    assert overruled.cost == pytest.approx(solve(HONEST, cost).cost, 1e-6)
    assert warning(overruled, "solver", "WholeProblemLiar")


def test_a_solver_that_always_fails_is_named_with_the_default_settings():
    overruled = crossings().solve(
        "d(x)**2 + d(y)**2", envelope=True, radius=None, solver=Liar(lambda program: None)
    )
    assert warning(overruled, "solver", "Liar")
