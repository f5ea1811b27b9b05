"""Simulated runs of a double integrator, whose equations the library is never told."""

import numpy as np
import pytest
from numpy.polynomial import Polynomial

import trajcore as tc
from simulated import SOLVERS, S, dense, legendre

REST_TO_REST = tc.Endpoints(start={"x": 0, "v": 0}, end={"x": 1, "v": 0})
LEAST_EFFORT = 3 * S**2 - 2 * S**3


def solve(*, loose=0.0, **options):
    rng, s, tables = np.random.default_rng(0), np.linspace(0, 1, 60), []
    for _ in range(40):
        x = LEAST_EFFORT + (S * (1 - S)) ** 2 * Polynomial(rng.normal([3, 0, 0], 2))
        x += Polynomial(loose * rng.normal(size=4))
        tables.append({"t": s, "x": x(s), "v": x.deriv()(s), "u": x.deriv(2)(s)})
    problem = tc.Problem(
        references=tc.ReferenceSet.from_tables(tables, time="t"),
        bases=legendre(x=7, v=6, u=5),
        endpoints=REST_TO_REST,
        cost="u**2",
        **{"radius": 100, "envelope": False} | options,
    )
    return tc.optimise(problem)


def assert_obeys_the_dynamics(solution):
    y = dense(solution, np.linspace(0, 1, 101))
    assert y["d(x)"] == pytest.approx(y["v"], abs=1e-7)
    assert y["d(v)"] == pytest.approx(y["u"], abs=1e-7)


@pytest.mark.parametrize("covariance", ["auto", "empirical"])
@pytest.mark.parametrize("loose", [0, 0.05], ids=["runs meet the ends", "runs miss the ends"])
def test_the_answer_is_the_true_optimum(covariance, loose):
    solution = solve(covariance=covariance, loose=loose)
    assert solution.cost == pytest.approx(12, rel=1e-8)
    y = dense(solution)
    assert np.abs(y["x"] - LEAST_EFFORT(y["t"])).max() < 1e-6
    assert_obeys_the_dynamics(solution)


def test_by_default_both_equations_are_learnt_and_held_to_within_their_errors():
    solution = solve(radius=None, envelope=True)
    assert len(solution.relations) == 2
    y, error = dense(solution), max(each.error * each.spread for each in solution.relations)
    assert np.abs([y["d(x)"] - y["v"], y["d(v)"] - y["u"]]).mean() < error < 1e-3
    assert solution.cost == pytest.approx(12, abs=2 * np.sqrt(12) * error)  # by Cauchy and Schwarz


def test_without_relations_it_lies_between_that_and_the_best_runs():
    solution = solve(radius=None, envelope=True, relations=False)
    assert 12 - 1e-8 <= solution.cost < min(run.cost for run in solution.references)
    assert_obeys_the_dynamics(solution)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_speed_limit_costs_no_less_than_optimal_control_says(solver):
    solution = solve(constraints={"speed": "v <= 1.4"}, solver=solver)
    ramp = 1.5 * (1 - 1 / 1.4)
    true_optimum = 8 * 1.4**2 / (3 * ramp)
    assert true_optimum <= solution.cost < 1.02 * true_optimum  # a quintic speed has no flat top
    assert dense(solution)["v"].max() == pytest.approx(1.4, abs=1e-6)
    assert_obeys_the_dynamics(solution)
