"""What simulated runs say of an answer: can it be performed, and does it beat the best run?"""

import attrs
import numpy as np
import pytest

import trajcore as tc
from machines import S, carts, problem_of, replayed, trip_problem, trips, true_cost

METER = tc.cost("polynomial", measured="power", inputs=["d(x)"])


def total(run):
    return np.trapezoid(run["power"], run["t"])


def test_a_real_saving_is_called_better_and_lies_in_its_interval():
    runs = carts()
    solution = tc.optimise(problem_of(runs, cost=tc.cost("auto", measured="power")))
    assert (solution.verdict.performable, solution.verdict.against_best) == ("supported", "better")
    best = runs[int(solution.best_run.name)]
    assert 0 < solution.saving.low < total(best) - replayed(solution) < solution.saving.high


def test_differences_that_are_only_the_meters_noise_are_not_bettered():
    rng = np.random.default_rng(0)
    runs = [run | {"t": 20 * S, "power": rng.normal(rng.normal(50), 2, len(S))} for run in trips()]
    solution = tc.optimise(trip_problem(runs, cost=METER))
    assert solution.verdict.against_best != "better"
    assert f'Repeat run "{solution.best_run.name}"' in solution.verdict.reasons[-1]


def test_an_answer_held_at_the_mean_is_no_better():
    verdict = tc.optimise(trip_problem(trips(), radius=0)).verdict
    assert (verdict.performable, verdict.against_best) == ("supported", "no better")


def test_the_best_run_is_the_cheapest_by_the_meter():
    runs = trips()
    totals = [total(run) for run in runs]
    lucky = np.argsort(totals)[5]
    runs[lucky]["power"] *= 0.99 * min(totals) / totals[lucky]
    best = tc.optimise(trip_problem(runs, cost=METER, keep=True)).best_run
    assert best.name == str(lucky)
    assert best.measured_cost == pytest.approx(0.99 * min(totals), rel=1e-3)


def test_shorter_trips_are_not_compared_with_it():
    long = trips(15)
    best = tc.optimise(trip_problem([*long, *trips(15, distance=50, seed=1)])).best_run
    assert best.name == str(np.argmin([total(run) for run in long]))
    assert len(best.peers) == 15


def test_a_run_that_breaks_a_constraint_is_not_the_best():
    runs = trips()
    cheapest = min(runs, key=total)
    limit = {"deadline": f"duration() <= {0.97 * cheapest['t'][-1]}"}
    best = tc.optimise(trip_problem(runs, constraints=limit)).best_run
    assert runs[int(best.name)]["t"][-1] < 0.98 * cheapest["t"][-1]


def test_a_task_that_no_run_did_has_no_best_run_and_is_doubtful():
    solution = tc.optimise(trip_problem(trips(), duration=10))
    assert solution.best_run is solution.saving is None
    assert (solution.verdict.performable, solution.verdict.against_best) == ("doubtful", "unclear")
    assert solution.verdict.reasons[0].startswith("It lasts 10, and the runs from 18.")
    assert any(reason.startswith("d(x) is 1") for reason in solution.verdict.reasons)


def test_a_run_that_breaks_a_relation_within_the_support_is_doubtful():
    """It moves as one run did, with the force of another."""
    runs = carts()
    problem, (first, second) = problem_of(runs), np.argsort([run["v"][40] for run in runs])[[5, -6]]
    others = {"sound": runs[first], "false": runs[first] | {"u": runs[second]["u"]}}
    sound, false = tc.check(problem, tc.ReferenceSet.from_tables(others, time="t")).runs
    assert sound.verdict.performable == "supported"
    assert any("in the runs, the same" in reason for reason in false.verdict.reasons)


def test_the_papers_answer_is_judged_by_the_same_evidence():
    runs = carts()
    solution = tc.optimise(attrs.evolve(problem_of(runs), envelope=False, radius=30))
    assert solution.cost < 0.9 * min(true_cost(run["t"], run["v"]) for run in runs)
    assert (solution.verdict.performable, solution.verdict.against_best) == ("doubtful", "unclear")
