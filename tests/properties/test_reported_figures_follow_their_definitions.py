"""Sections 2.7 and 4: the white-noise interval, the table of savings, and the time of arrival."""

import attrs
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import trajcore as tc
from properties.textbook import DENSE, GENERATORS, assert_close, design, problems, settings, tables


@given(problems(ideal=True), st.floats(0.01, 10), st.floats(0.5, 0.99), GENERATORS)
def test_the_interval_holds_that_share_of_simulated_totals(problem, noise, level, generator):
    solution = tc.optimise(attrs.evolve(problem, interval="white-noise", noise=noise))
    count, steps = 10_000, 8
    increments = generator.normal(0, noise * np.sqrt(solution.duration / steps), (count, steps))
    totals, interval = solution.cost + increments.sum(axis=1), solution.interval(level)
    assert interval.method == "white-noise"
    deviation = np.sqrt((1 - level) / 2 / count)
    for outside in (totals < interval.low, totals > interval.high):
        assert outside.mean() == pytest.approx((1 - level) / 2, abs=5 * deviation)


@given(settings())
def test_the_savings_are_statistics_of_every_run_against_the_answer(setting):
    solution, costs = tc.optimise(setting.problem), setting.F(setting.runs)
    saved = costs - setting.F(solution.trajectory.coefficients)
    rows = [
        (solution.savings.absolute, saved),
        (solution.savings.percent, 100 * saved / abs(costs)),
    ]
    for found, values in rows:
        quartiles = np.percentile(values, [0, 25, 50, 75, 100])
        assert_close(attrs.astuple(found), [values.mean(), values.std(ddof=1), *quartiles], 1e-6)


@given(settings(), st.floats(0.05, 0.5))
def test_the_arrival_is_the_first_entry_into_the_band_at_the_end(setting, tolerance):
    target = float(design(setting.bases, "x", 1)[0] @ setting.mean)
    ends = tc.Endpoints(end={"x": target}, tolerance=tolerance)
    solution = tc.optimise(attrs.evolve(setting.problem, endpoints=ends))
    c, times = solution.trajectory.coefficients, setting.duration * DENSE
    inside = np.abs(design(setting.bases, "x", DENSE) @ c - target) <= tolerance + 1e-9
    first = min(np.flatnonzero(inside[1:] & ~inside[:-1]) + 1, default=len(times) - 1)
    assert solution.arrival.time == pytest.approx(times[first], abs=2e-3 * setting.duration)

    cost, until = setting.problem.cost, np.linspace(0, solution.arrival.time, 4001)
    s = (until / setting.duration).clip(max=1)
    values = {v: design(setting.bases, v, s, setting.duration) @ c for v in {*cost.inputs} - {"t"}}
    rates = cost.rate({**values, "t": until})
    expected = np.trapezoid(rates, until)
    assert solution.arrival.cost == pytest.approx(expected, abs=2e-3 * np.abs(rates).max())


@given(problems(convex=True), st.floats(0.5, 0.99), GENERATORS)
def test_the_interval_from_runs_is_students_for_one_more_run(problem, level, generator):
    runs = tables(problem.references)
    for table in runs.values():
        table["fuel"] = 3 + table["x"] + 0.1 * generator.normal()
    references = tc.ReferenceSet.from_tables(runs, time="time")
    cost = tc.cost("polynomial", measured="fuel", inputs=["x"], degree=1)
    solution = tc.optimise(attrs.evolve(problem, references=references, cost=cost, keep=True))

    errors, count = solution.fit.learnt.errors / references.durations, len(runs)
    deviation = np.sqrt(errors @ errors / (count - 1) * (1 + 1 / count)) * solution.duration
    interval = solution.interval(level)
    expected = stats.t.interval(level, count - 1, solution.cost, deviation)
    assert_close([interval.low, interval.high], expected)
    assert interval.method == "runs"
