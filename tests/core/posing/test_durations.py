"""Free, fixed and longest durations, and the time of arrival."""

import numpy as np
import pytest
from scipy.integrate import quad

import trajcore as tc
from simulated import EFFORT, crossings, dense, effort, legendre, loose_ends

TIMED = crossings(duration=2, jitter=0.15)
LOG_DURATION = np.eye(5)[-1]
STANDING = EFFORT + " + 1"


def standing(y):
    return effort(y) + 1


def test_a_free_duration_is_one_more_coordinate():
    solution, point = TIMED.solve(STANDING), TIMED.optimum(standing)
    assert solution.cost == pytest.approx(TIMED.cost(standing, point), rel=1e-8)
    assert solution.duration == pytest.approx(np.exp(point[-1]), rel=1e-4)


def test_given_room_it_balances_effort_against_time():
    solution = TIMED.solve(EFFORT + " + 1/9", radius=100)
    assert (solution.duration, solution.cost) == pytest.approx((3, 2 / 3), rel=1e-5)


@pytest.mark.parametrize("duration", [1.7, 2.4])
def test_fixing_the_duration_conditions_on_it(duration):
    solution = TIMED.solve(STANDING, duration=duration)
    point = TIMED.optimum(standing, given=[(LOG_DURATION, np.log(duration))])
    assert solution.duration == duration
    assert solution.cost == pytest.approx(TIMED.cost(standing, point), rel=1e-8)


def test_longest_is_the_longest_of_the_best_runs():
    best = np.argsort(TIMED.costs(standing))[:4]
    longest = np.exp(TIMED.points[best, -1].max())
    assert longest < np.exp(TIMED.points[:, -1].max())
    assert TIMED.solve(STANDING, duration="longest", best=4).duration == pytest.approx(longest)


def test_runs_of_one_duration_keep_it():
    assert crossings(duration=7).solve(STANDING).duration == 7


def test_without_a_time_column_every_run_lasts_1():
    runs = tc.ReferenceSet.from_tables(crossings(duration=7).tables())
    solution = TIMED.solve(references=runs)
    assert (solution.duration, solution.cost) == pytest.approx((1, crossings().solve().cost))


def test_a_slow_runs_power_is_not_paired_with_a_fast_runs_time():
    """Every simulated run lifts the same load, so there is next to nothing to save."""
    s = np.linspace(0, 1, 20)
    durations = 100 * np.exp(0.1 * np.random.default_rng(0).normal(size=30))
    tables = [{"t": T * s, "power": np.full(20, 5000 / T)} for T in durations]
    runs = tc.ReferenceSet.from_tables(tables, time="t")
    solution = tc.optimise(tc.Problem(references=runs, bases=legendre(power=2), cost="power"))
    assert solution.cost == pytest.approx(5000, rel=0.03)


def test_a_deadline_is_a_constraint_on_time():
    solution = TIMED.solve(constraints={"deadline": "t <= 2.2"}, radius=5)
    assert solution.duration == pytest.approx(2.2)
    assert "deadline" in solution.limited_by


def arriving(radius=2, **conditions):
    family = loose_ends(duration=4)
    return family.solve(
        "d(x)**2 + 0.01", bases=legendre(x=5), endpoints=tc.Endpoints(**conditions), radius=radius
    )


def test_the_cost_on_arrival_is_the_integral_until_then():
    solution = arriving(radius=0, end={"x": 1}, tolerance=0.2)
    y, arrival = dense(solution), solution.arrival
    assert arrival.time == pytest.approx(y["t"][(y["x"] >= 0.8).argmax()], abs=1e-4)
    assert arrival.time < 0.8 * solution.duration
    spent = quad(lambda t: solution.trajectory(t, derivative=1)["x"] ** 2 + 0.01, 0, arrival.time)
    assert arrival.cost == pytest.approx(spent[0])


@pytest.mark.parametrize(
    "conditions",
    [
        {},
        {"start": {"x": 0}, "end": {"x": 1}, "radius": 50},
        {"end": {"x": 1}, "tolerance": 0.2, "integral": {"x": "recorded"}},
    ],
    ids=["no end", "an exact end", "an integral to complete"],
)
def test_otherwise_the_arrival_is_the_end(conditions):
    solution = arriving(**conditions)
    assert (solution.arrival.time, solution.arrival.cost) == pytest.approx((4, solution.cost))


def test_a_round_trip_does_not_arrive_before_it_leaves():
    ends = tc.Endpoints(start={"y": 0}, end={"y": 0}, tolerance=0.05)
    solution = crossings().solve(endpoints=ends)
    y = dense(solution)
    assert solution.arrival.time == pytest.approx(y["t"][y["y"] > 0.05][-1], abs=1e-4)
