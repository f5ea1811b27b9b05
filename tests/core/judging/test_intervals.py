"""Both intervals and the savings table, on simulated meters with known errors."""

import numpy as np
import pytest
from scipy import stats

import trajcore as tc
from simulated import EFFORT, crossings, effort, integral, metered

FAMILY = crossings(20, duration=50, jitter=0.1)
LEARNER = tc.cost("polynomial", measured="fuel", inputs=["y"], degree=1)


def burn(y):
    return 5 + 2 * y["y"]


def test_a_given_cost_has_no_interval_without_noise():
    assert FAMILY.solve().interval() is None


@pytest.mark.parametrize("level", [0.5, 0.95])
def test_the_papers_interval_is_sigma_root_t(level):
    solution = FAMILY.solve(noise=0.3, interval="white-noise")
    interval = solution.interval(level)
    expected = stats.norm.interval(level, solution.cost, 0.3 * np.sqrt(solution.duration))
    assert (interval.low, interval.high) == pytest.approx(expected)
    assert (interval.level, interval.method) == (level, "white-noise")


@pytest.mark.parametrize("rows", [101, 1601])
def test_learnt_white_noise_allows_for_the_rate_of_sampling(rows):
    family = crossings(20, duration=50)
    tables = metered(family, burn, noise=0.4, rows=rows)
    interval = family.solve(LEARNER, tables=tables, interval="white-noise").interval()
    assert (interval.high - interval.low) / 2 == pytest.approx(1.96 * 50 * 0.4 / rows**0.5, 0.06)


def test_the_default_is_students_from_each_run_left_out():
    tables = metered(FAMILY, burn, bias=0.1)
    solution, errors = FAMILY.solve(LEARNER, tables=tables), []
    for table in tables:
        others = [other for other in tables if other is not table]
        y, fuel = (np.concatenate([other[name] for other in others]) for name in ("y", "fuel"))
        line = np.polyfit(y, fuel, 1, w=np.repeat([o["t"][-1] ** 0.5 for o in others], 201))
        errors.append(np.mean(table["fuel"] - np.polyval(line, table["y"])))
    deviation = solution.duration * np.sqrt(np.sum(np.square(errors)) / 19 * 21 / 20)
    interval = solution.interval(0.9)
    assert interval.method == "runs"
    assert interval.high - solution.cost == pytest.approx(stats.t.ppf(0.95, 19) * deviation, 1e-2)
    assert interval.high + interval.low == pytest.approx(2 * solution.cost)


def test_with_a_bias_in_each_run_only_the_default_covers():
    covered = {"runs": [], "white-noise": []}
    for seed in range(40):
        tables = metered(FAMILY, burn, bias=0.1, noise=0.1, seed=seed, rows=101)
        fitted = None
        for method, shares in covered.items():
            problem = FAMILY.problem(LEARNER, tables=tables, interval=method, duration=50)
            solution = tc.optimise(problem, fitted=fitted)
            fitted, interval = solution.fit, solution.interval()
            measured = stats.norm(integral(solution, burn), 50 * np.hypot(0.1, 0.01))
            shares.append(measured.cdf(interval.high) - measured.cdf(interval.low))
    assert np.mean(covered["runs"]) == pytest.approx(0.95, abs=0.025)
    assert np.mean(covered["white-noise"]) < 0.35


@pytest.mark.parametrize("offset", [0, -1], ids=["costs", "gains"])
def test_the_savings_table(offset):
    solution = FAMILY.solve(f"{EFFORT} + {offset}")
    costs = FAMILY.costs(lambda y: effort(y) + offset)
    saved = costs - solution.cost
    for row, values in (
        (solution.savings.absolute, saved),
        (solution.savings.percent, 100 * saved / abs(costs)),
    ):
        assert (row.mean, row.std) == pytest.approx((values.mean(), values.std(ddof=1)))
        quartiles = np.percentile(values, [0, 25, 50, 75, 100])
        assert [row.min, row.q1, row.median, row.q3, row.max] == pytest.approx(quartiles)
        assert row.mean > 0


def test_runs_that_cost_nothing_have_no_percentage():
    solution = FAMILY.solve("max(y - 5, 0)")
    assert (solution.cost, solution.savings.absolute.max, solution.savings.percent) == (0, 0, None)
