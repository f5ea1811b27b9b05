"""Kinks, roots, jumps, zones and whole-run numbers: each problem reaches its known optimum."""

import attrs
import numpy as np
import pytest

import trajcore as tc
from known_optima import TASKS
from simulated import dense, margin


def solved(name, **options):
    return tc.optimise(TASKS[name].problem(**options))


@pytest.mark.parametrize("name", TASKS)
def test_the_optimum_is_reached(name):
    task, solution = TASKS[name], solved(name)
    assert -1e-4 <= (solution.cost - task.least) / abs(task.least) <= task.excess
    assert solution.converged
    assert solution.solver_fault is None
    table = solution.table(2001)
    assert np.trapezoid(table["cost_rate"], table["time"]) == pytest.approx(solution.cost, rel=3e-3)


def test_a_zone_is_kept_to_its_very_edges_and_no_further():
    solution = solved("a limit in a zone")
    y = dense(solution)
    inside = (y["x"] >= 10) & (y["x"] <= 18)
    assert y["d(x)"][inside].max() == pytest.approx(2, abs=1e-5)
    (start, *_), (*_, end) = margin(solution, "limit").spans[0], margin(solution, "limit").spans[-1]
    assert (start, end) == pytest.approx(y["t"][inside][[0, -1]], abs=1e-3)


def test_waypoints_without_a_time_are_met_in_their_order():
    solution = solved("waypoints without a time")
    times = [margin(solution, f"waypoint {number} of x").time for number in (1, 2)]
    assert times[0] < times[1]
    assert solution.trajectory(times)["x"] == pytest.approx([20, 12], abs=1e-5)


def test_a_waypoint_without_a_time_comes_after_one_that_has_one():
    waypoints = [tc.Waypoint(0.5, {"x": 14}), tc.Waypoint(None, {"x": 7})]
    solution = tc.optimise(
        TASKS["waypoints without a time"]._replace(waypoints=waypoints).problem()
    )
    assert margin(solution, "waypoint 2 of x").time > 4


def test_the_price_of_a_budget_is_the_slope_of_the_cost():
    """The cost is -sqrt(budget)."""
    assert margin(solved("a budget"), "limit").price == pytest.approx(1 / 4, rel=1e-6)


def test_a_total_ranks_the_runs():
    solution = solved("least time")
    assert [run.cost for run in solution.references] == pytest.approx(
        [run.duration for run in solution.references]
    )


def test_a_root_keeps_its_argument_from_turning_negative():
    solution = tc.optimise(TASKS["a root in the cost"]._replace(cost="x**1.5 + 3 * x").problem())
    assert dense(solution)["x"].min() > -1e-6
    assert solution.limited_by == ("root in the cost",)


@pytest.mark.parametrize("name", ["a cycle", "waypoints without a time"])
def test_the_search_for_nu_refuses_what_it_cannot_steer_onto(name):
    with pytest.raises(tc.InputError, match=r'nu_max.*"(limit|waypoint 1 of x)"'):
        solved(name, radius=None, nu_max=10)


@pytest.mark.parametrize("name", ["an equality on an integral", "waypoints without a time"])
def test_sampling_refuses_what_its_draws_would_break(name):
    with pytest.raises(tc.InputError, match=r'Samples cannot.*"(limit|waypoint 1 of x)"'):
        tc.sample(solved(name), 5, seed=0)


def test_samples_keep_to_a_linear_equality_and_to_a_budget():
    problem = TASKS["a cycle"].problem(radius=None, nu=3)
    limits = {**problem.constraints, "budget": "integral(x**2) <= 0.5"}
    samples = tc.sample(tc.optimise(attrs.evolve(problem, constraints=limits)), 30, seed=0)
    s = np.linspace(0, 1, 2001)
    x = np.array([samples.trajectory(index)(s)["x"] for index in range(30)])
    assert x[:, 0] == pytest.approx(x[:, -1], abs=1e-9)
    assert x[:, 0].std() > 0.01
    assert 0.45 < np.trapezoid(x**2, s).max() <= 0.5 + 1e-6
