"""Advice on simulated trips whose savings are known in closed form."""

import itertools

import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid

import trajcore as tc
from simulated import crossings, effort, legendre
from trajcore.core.judging import advice_against, comparison_with

S = np.linspace(0, 1, 201)
FAMILY = crossings(jitter=0.05)


def solved(tables, cost, sizes, **options):
    references = tc.ReferenceSet.from_tables(tables, time="t")
    options = {"envelope": False, "covariance": "empirical", "keep": True} | options
    return tc.optimise(
        tc.Problem(references=references, bases=legendre(**sizes), cost=cost, **options)
    )


def waves(rng, count=4):
    orders = np.arange(1, count + 1)
    return np.sin(np.pi * np.outer(S, orders)) @ (rng.normal(size=count) / orders)


def with_run(solution, table, cost):
    """The advice against a run that is given as a table."""
    runs = tc.ReferenceSet.from_tables([table, table], time="t")
    run = tc.project(runs, solution.trajectory.space.bases).trajectory(0)
    return advice_against(comparison_with(solution), run, cost, "checked")


@pytest.mark.parametrize("options", [{}, {"duration": 1}, {"radius": 0.1}, {"duration": 0.6}])
def test_the_changes_cover_the_way_and_add_up_to_the_saving(options):
    costs = FAMILY.costs(effort)
    solution = FAMILY.solve(**options)
    peers = costs[list(map(int, solution.best_run.peers))] if solution.best_run else costs
    assert len(solution.advice) == 1 + (options.get("duration") != 0.6)
    for advice, cost in zip(solution.advice, (peers.mean(), peers.min()), strict=False):
        savings = [change.saving for change in advice.changes]
        assert advice.saving == pytest.approx(cost - solution.cost, rel=1e-7)
        assert sum(savings) == pytest.approx(advice.saving, rel=1e-12)
        assert savings == sorted(savings, key=abs, reverse=True)
        assert min(np.sign(advice.saving) * np.array(savings)) > 0
        stretches = sorted((change.start, change.end) for change in advice.changes)
        assert (stretches[0][0], stretches[-1][1]) == pytest.approx((0, 1), abs=1e-6)
        assert all(a[1] == b[0] for a, b in itertools.pairwise(stretches))
        assert advice.progress == "x"


def test_a_saving_is_placed_where_it_is_made():
    """The valve costs only in the second half of the way, which every run covers evenly."""
    rng = np.random.default_rng(0)
    tables = [{"t": 10 * S, "x": 500 - 400 * S, "valve": 5 + waves(rng)} for _ in range(30)]
    solution = solved(tables, "max(300 - x, 0) * valve", {"x": 2, "valve": 8})
    (first, *_), advice = solution.advice[0].changes, solution.advice[0]
    assert advice.progress == "x"
    assert np.abs(advice.accrued[advice.positions > 300]).max() < 1e-3 * advice.saving
    assert first.end < 300
    assert first.differences["valve"] < 0
    assert "keep valve" in first.text
    assert "lower" in first.text


def test_without_anything_that_only_rises_the_way_is_measured_in_time():
    rng = np.random.default_rng(0)
    tables = [{"t": 10 * S, "y": np.sin(6 * S) + 0.2 * waves(rng)} for _ in range(30)]
    (advice, *_) = solved(tables, "y**2", {"y": 8}).advice
    assert (advice.progress, advice.positions[-1]) == ("t", pytest.approx(10))


def trips():
    rng = np.random.default_rng(0)
    return [{"t": 100 * S, "v": 10 + waves(rng)} for _ in range(40)]


@pytest.mark.parametrize("order", [1, -1])
def test_speed_that_is_bought_on_one_stretch_and_used_on_the_next_is_no_saving(order):
    """A surge costs 200 v dv to build and gives it all back. Only the drag, v³, is really lost."""
    ends = tc.Endpoints(start={"v": 10}, end={"v": 10}, integral={"v": 1000})
    solution = solved(trips(), "200 * v * d(v) + v**3", {"v": 12}, endpoints=ends, radius=50)
    v = 10 + order * np.sin(2 * np.pi * S)
    lost = np.trapezoid(v**3, 100 * S) - 100 * 10**3
    advice = with_run(solution, {"t": 100 * S, "v": v}, solution.cost + lost)
    assert advice.progress == "integral(v)"
    assert np.abs(advice.accrued).max() > lost  # the running total would mislead
    assert [change.saving for change in advice.changes] == pytest.approx([lost / 2] * 2, rel=0.15)


def test_time_that_is_lost_on_one_stretch_and_made_up_on_the_next_is_no_saving():
    """At a fixed duration the loss is the integral of (v − 10)², half in each half."""
    tables = [{"t": r["t"], "x": cumulative_trapezoid(r["v"], r["t"], initial=0)} for r in trips()]
    ends = tc.Endpoints(start={"x": 0}, end={"x": 1000})
    solution = solved(tables, "d(x)**2", {"x": 12}, endpoints=ends, duration=100, radius=50)
    x = 1000 * S + 50 / np.pi * (1 - np.cos(2 * np.pi * S))
    advice = with_run(solution, {"t": 100 * S, "x": x}, solution.cost + 50)
    assert [change.saving for change in advice.changes] == pytest.approx([25, 25], rel=0.15)
    faster, slower = sorted(advice.changes, key=lambda change: change.start)
    assert "more time" in faster.text
    assert "less time" in slower.text


def test_runs_with_phases_get_advice_by_phase():
    rng, tables = np.random.default_rng(0), []
    for heating, holding in rng.uniform(8, 12, (20, 2)):
        t = np.append(heating * S[:-1], heating + holding * S)
        phase = np.where(t < heating, "heat", "hold")
        tables.append({"t": t, "temp": np.minimum(t / heating, 1), "phase": phase})
    solution = solved(tables, "1", {"temp": 2}, align="phase", radius=1)
    means = np.mean([[run["t"][200], run["t"][-1] - run["t"][200]] for run in tables], axis=0)
    heating = solution.duration * np.mean(solution.table(2001)["phase"] == "heat")
    saved = {change.text.split('"')[1]: change.saving for change in solution.advice[0].changes}
    expected = means - [heating, solution.duration - heating]
    assert [saved["heat"], saved["hold"]] == pytest.approx(expected, abs=0.05)


def test_surges_that_cancel_in_the_mean_run_are_still_named():
    tables = [{"t": r["t"], "x": cumulative_trapezoid(r["v"], r["t"], initial=0)} for r in trips()]
    ends = tc.Endpoints(start={"x": 0}, end={"x": 1000})
    solution = solved(tables, "d(x)**2", {"x": 12}, endpoints=ends, duration=100, radius=50)
    assert all("change x more smoothly" in change.text for change in solution.advice[0].changes)


def test_a_component_that_the_answer_takes_backwards_is_no_measure_of_the_way():
    solution = crossings().solve("x", radius=15)
    assert solution.table()["x"].min() < -0.05
    assert solution.advice[0].progress == "t"
