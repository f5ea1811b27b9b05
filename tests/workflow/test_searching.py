"""The default search on simulated machines: never worse than the best run, and better each time."""

import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid

import trajcore as tc
from machines import S, cart, carts, problem_of, replayed, trip_problem, trips, true_cost, wobble
from simulated import left_out


def test_a_best_run_far_from_the_others_is_matched():
    steady = {"t": S * 100 / np.sqrt(5), "x": 100 * S}  # the true optimum
    solution = tc.optimise(trip_problem([*trips(), steady], keep=True))
    assert solution.cost == pytest.approx(200 * np.sqrt(5), rel=1e-4)
    assert solution.verdict.against_best == "no better"


def test_performing_the_answer_and_asking_again_keeps_improving():
    rng, runs = np.random.default_rng(1), carts()
    costs = [min(true_cost(run["t"], run["v"]) for run in runs)]
    for _ in range(3):
        solution = tc.optimise(problem_of(runs))
        assert not left_out(solution)
        assert not solution.warnings
        costs.append(replayed(solution))
        time = S * solution.duration
        runs += [cart(time, solution.trajectory(time)["v"], rng) for _ in range(3)]
    assert costs == sorted(costs, reverse=True)
    assert costs[-1] < 0.995 * costs[1]


def test_a_form_of_cost_that_misses_the_meter_does_not_mislead_the_search():
    """Speed is dear in some stretches and cheap in others, which no quadratic can say."""

    def power(x, v):
        return 25 + v**2 * (1 + 0.6 * np.sin(x / 9))

    rng, runs = np.random.default_rng(0), []
    for _ in range(40):
        time, v = S * rng.uniform(18, 22), np.exp(0.25 * wobble(rng, 8))
        v *= 100 / np.trapezoid(v, time)
        x = cumulative_trapezoid(v, time, initial=0)
        runs.append({"t": time, "x": x, "power": power(x, v)})
    learner = tc.cost("polynomial", measured="power", inputs=["x", "d(x)"])
    solution = tc.optimise(trip_problem(runs, cost=learner))
    time = S * solution.duration
    real = np.trapezoid(
        power(*(solution.trajectory(time, derivative=k)["x"] for k in (0, 1))), time
    )
    assert real < min(np.trapezoid(run["power"], run["t"]) for run in runs)
    assert any("richer form" in note for note in solution.notes)
    assert solution.cost == pytest.approx(
        np.trapezoid(solution.table(161)["cost_rate"], time), 1e-3
    )


def test_the_trade_off_passes_through_the_answer():
    solution = tc.optimise(problem_of(carts()))
    nearer, same = tc.trade_off(solution, [solution.radius / 2, solution.radius]).values()
    assert nearer.cost > same.cost == pytest.approx(solution.cost, rel=1e-5)


def test_a_radius_of_zero_gives_the_mean_of_the_best_runs_even_with_relations():
    solution = tc.optimise(problem_of(carts(), radius=0))
    assert solution.relations
    assert solution.radius == 0
    papers = tc.optimise(problem_of(carts(), radius=0, envelope=False))
    assert solution.cost == pytest.approx(papers.cost, rel=0.01)  # each meets the ends its own way


def test_the_claim_allows_for_the_likely_error_of_noisy_relations():
    rng, claimed_less_real = np.random.default_rng(0), []
    for seed in range(4):
        noisy = [run | {"u": rng.normal(run["u"], 0.15)} for run in carts(12, seed)]
        solution = tc.optimise(problem_of(noisy))
        claimed_less_real.append(solution.cost - replayed(solution))
    assert np.mean(claimed_less_real) > 0
