"""Simulated climbs whose payload slows them and raises their cost."""

import attrs
import numpy as np
import pytest

import trajcore as tc
from simulated import crossings, dense, effort, warning

FAMILY = crossings(40)
PAYLOADS = np.random.default_rng(1).uniform(0, 500, 40)
# The load raises the arch, and so does each pilot, by an amount of their own.
LADEN = attrs.evolve(FAMILY, points=FAMILY.points + np.outer(PAYLOADS / 1000, np.eye(5)[2]))
TABLES = [
    table | {"payload": np.full(201, load), "power": effort(table) + load / 100}
    for table, load in zip(LADEN.tables(201), PAYLOADS, strict=True)
]
COST = "d(x)**2 + d(y)**2 + payload / 100"


def adjusted(payload):
    slopes = np.polyfit(PAYLOADS, LADEN.points, 1)[0]
    return attrs.evolve(LADEN, points=LADEN.points + np.outer(payload - PAYLOADS, slopes))


def solve(payload, cost=COST, **options):
    return LADEN.solve(cost, **{"tables": TABLES, "context": {"payload": payload}} | options)


@pytest.mark.parametrize("payload", [0, 450])
def test_the_answer_is_that_of_runs_moved_to_the_context(payload):
    family = adjusted(payload)
    radius = 2 * np.sqrt(40 / 39)  # the regression has used one degree of freedom
    least = family.cost(effort, family.optimum(effort, radius=radius)) + payload / 100
    assert solve(payload).cost == pytest.approx(least, rel=1e-8)


def test_runs_are_ranked_and_savings_stated_after_allowing_for_it():
    solution, costs = solve(450), adjusted(450).costs(effort) + 4.5
    best = {i for i, run in enumerate(solution.references) if run.weight}
    assert best == set(np.argsort(costs)[:8])
    assert PAYLOADS[list(best)].max() > 250
    assert [run.cost for run in solution.references] == pytest.approx(costs)
    assert solution.savings.absolute.mean == pytest.approx(costs.mean() - solution.cost)


def test_it_is_an_input_of_a_learnt_cost():
    learner = tc.cost("polynomial", measured="power", inputs=["d(x)", "d(y)", "payload"])
    assert solve(450, learner).cost == pytest.approx(solve(450).cost, rel=1e-3)


def test_a_constraint_may_use_it():
    solution = solve(400, constraints={"clearance": "y >= payload / 120 * t * (1 - t)"})
    y = dense(solution)
    assert (y["y"] - 400 / 120 * y["t"] * (1 - y["t"])).min() == pytest.approx(0, abs=1e-6)
    assert "clearance" in solution.limited_by


def test_one_fit_answers_for_every_payload():
    problem = LADEN.problem(COST, tables=TABLES, context={"payload": 0})
    asked = attrs.evolve(problem, context={"payload": 450})
    assert tc.optimise(asked, fitted=tc.fit(problem)) == solve(450)


def test_a_context_beyond_the_runs_is_warned_of():
    assert warning(solve(900), '"payload"', "900", "far")
    assert not warning(solve(450), "far")


def test_a_context_that_no_run_varies():
    tables = [table | {"payload": np.full(41, 100.0)} for table in FAMILY.tables()]
    assert solve(100, tables=tables).cost == pytest.approx(FAMILY.solve().cost + 1)
    assert warning(solve(200, tables=tables), '"payload"', "far")


def test_a_context_that_drifts_within_runs_is_warned_of():
    tables = [table | {"payload": table["payload"] + table["t"] - 0.5} for table in TABLES]
    solution = solve(450, tables=tables)
    assert warning(solution, '"payload" varies')
    assert solution.cost == pytest.approx(solve(450).cost)
