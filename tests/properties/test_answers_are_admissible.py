"""Definitions 2.1 to 2.4: an answer meets its endpoints, and its constraints at every instant."""

import attrs
import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy.optimize import nnls

import trajcore as tc
from properties.textbook import DENSE, assert_close, conditions, design, problems, settings

SOLVERS = sorted(entry.name for entry in tc.Registry.discover().entries if entry.kind == "solver")


@given(st.booleans().flatmap(lambda quadratic: problems(quadratic=quadratic)))
def test_an_answer_meets_its_endpoints_and_stays_in_its_ball(problem):
    solution = tc.optimise(attrs.evolve(problem, radius=2))
    A, gamma = conditions(problem.endpoints, problem.bases, solution.duration)
    assert_close(A @ solution.trajectory.coefficients, gamma)
    assert solution.radius <= 2 * (1 + 1e-6)
    assert solution.converged


@given(problems(), st.floats(0.01, 0.3))
def test_an_answer_keeps_within_the_tolerance_of_its_endpoints(problem, tolerance):
    ends = tc.Endpoints(start=problem.endpoints.start, end=problem.endpoints.end)
    assume(ends != tc.Endpoints())
    banded = attrs.evolve(ends, tolerance=tolerance)
    solution = tc.optimise(attrs.evolve(problem, endpoints=banded))
    A, gamma = conditions(ends, problem.bases, solution.duration)
    assert np.abs(A @ solution.trajectory.coefficients - gamma).max() <= tolerance + 1e-5


@given(settings(), st.floats(0.1, 0.9), st.sampled_from(SOLVERS))
def test_a_limit_holds_at_every_instant_and_nothing_within_it_is_better(setting, share, solver):
    nu = setting.convex_nu(0.5)
    obstacle = setting.obstacle(setting.answer(nu), share)
    assume(obstacle)
    constraint, rows, bound = obstacle
    optimum = tc.solve(setting.program(constraint), tc.solver(solver), nu=nu)
    c = optimum.trajectory.coefficients
    room = bound - rows @ c
    assert room.min() == pytest.approx(0, abs=1e-5)
    assert "obstacle" in optimum.limited_by

    # The problem is convex, so this is the optimum if only the limit holds it back.
    shapes, (matrix, vector, _) = setting.V1 * np.sqrt(setting.variances), setting.form
    parts = nu * (2 * matrix @ c + vector), 2 * setting.pseudoinverse @ (c - setting.mean)
    _, unexplained = nnls((rows[room < 1e-4] @ shapes).T, -sum(parts) @ shapes)
    assert unexplained <= 1e-3 * np.linalg.norm(parts[0] @ shapes)


@given(settings(convex=True), st.floats(0.1, 0.9))
def test_a_curved_limit_on_a_slope_holds_at_every_instant(setting, share):
    # A slope may jump at a knot, and then peaks on one side of it or the other.
    s = np.union1d(DENSE, np.add.outer(setting.bases["x"].breakpoints, [-1e-9, 1e-9]).clip(0, 1))
    x, slope = (design(setting.bases, name, s, setting.duration) for name in ("x", "d(x)"))

    def peak(c):
        return ((x @ c) ** 2 + (slope @ c) ** 2).max()

    inside, outside = peak(setting.mean), peak(setting.answer(5))
    assume(outside > 1.05 * inside)
    bound = outside - share * (outside - inside)
    limits = {"energy": f"x**2 + d(x)**2 <= {bound}"}
    solution = tc.optimise(attrs.evolve(setting.problem, nu=5, constraints=limits))
    assert peak(solution.trajectory.coefficients) == pytest.approx(bound, rel=1e-4)
