"""By default the answer keeps to what the simulated runs showed at equal progress."""

import attrs
import numpy as np
import pytest

import trajcore as tc
from machines import S, carts, problem_of, trip_problem, trips, wobble
from simulated import crossings, dense, effort


def test_it_keeps_near_the_runs_at_each_instant_where_the_range_does_not():
    s, family = np.linspace(0, 1, 201), crossings()
    runs = [family.values(point, s) for point in family.points]
    kept, loose = (dense(family.solve("y", radius=50, envelope=e), s) for e in (True, "range"))

    def below(answer):
        lowest = np.min([np.interp(answer["x"], run["x"], run["y"]) for run in runs], axis=0)
        return (lowest - answer["y"]).max()

    assert below(kept) < 0.03
    assert below(loose) > 0.25


def test_a_control_stays_between_its_stops_and_reaches_them():
    rng = np.random.default_rng(0)
    wishes = (0.5 + 2 * np.sin(3 * np.pi * S + 0.2 * wobble(rng)) for _ in range(20))
    runs = [{"t": S * rng.normal(9, 0.2), "u": np.clip(wish, 0, 1)} for wish in wishes]
    u = dense(tc.optimise(problem_of(runs, "u", endpoints=tc.Endpoints(), cost="u")))["u"]
    assert (u.min(), u.max()) == pytest.approx((0, 1), abs=0.01)


def test_a_learnt_rate_is_not_followed_below_the_least_that_was_measured():
    """A hoist recovers nothing on the way down. A straight line through its meter says it does."""
    rng, runs = np.random.default_rng(0), []
    for _ in range(30):
        x = S + 0.09 * wobble(rng, 6)
        runs.append({"t": S, "x": x, "power": 1 + np.maximum(np.gradient(x, S) - 0.7, 0)})
    learner = tc.cost("polynomial", measured="power", inputs=["d(x)"], degree=1)
    problem = problem_of(runs, "x", endpoints=tc.Endpoints(start={"x": 0}), cost=learner)
    assert tc.optimise(attrs.evolve(problem, envelope="range")).table()["cost_rate"].min() < 0.8
    solution = tc.optimise(problem)
    y = dense(solution)
    assert solution.program.searched.cost.rate(y).min() > 0.9


@pytest.mark.parametrize(
    ("problem", "slack"),
    [(trip_problem(trips()), "d(x) <= 15"), (problem_of(carts()), "-100 <= u <= 100")],
    ids=["with no relation", "on a control"],
)
def test_a_slack_constraint_changes_nothing(problem, slack):
    limited = tc.optimise(attrs.evolve(problem, constraints={"slack": slack}))
    assert limited.cost == pytest.approx(tc.optimise(problem).cost, rel=1e-6)


def test_it_is_widened_to_hold_an_end_beyond_the_runs():
    solution = crossings(jitter=0.1).solve(envelope=True, endpoints=tc.Endpoints(end={"x": 1.3}))
    assert dense(solution)["x"][-1] == pytest.approx(1.3)
    assert solution.verdict.performable == "doubtful"


def test_it_gives_way_to_a_constraint_and_the_verdict_says_so():
    family = crossings(duration=2, jitter=0.1)
    solution = family.solve(envelope=True, radius=10, constraints={"roof": "y <= 0.2"})
    assert dense(solution)["y"].max() <= 0.2 + 1e-6
    assert solution.verdict.performable == "doubtful"
    assert solution.verdict.reasons[0].startswith("y is 0.")


@pytest.mark.parametrize("count", [15, 100, 1000])
@pytest.mark.parametrize("jitter", [0, 0.1])
def test_the_answer_beats_the_cheapest_run(count, jitter):
    family = crossings(count, jitter=jitter, seed=1)
    assert family.solve(covariance="auto", envelope=True).cost < family.costs(effort).min()
