"""One faulty run among simulated ones is named, and leaves the answer where it was."""

import numpy as np
import pytest

import trajcore as tc
from simulated import crossings, effort, left_out, metered, warning

FAMILY = crossings(25, jitter=0.05)
CLEAN = metered(FAMILY, lambda y: 2 + effort(y), bias=0.01, noise=0.05)
LEARNER = tc.cost("polynomial", measured="fuel", inputs=["d(x)", "d(y)"])
ONE = CLEAN[0]
ROW = np.arange(201)
FAULTS = {
    "a meter stuck at zero": ({"fuel": 0 * ROW}, "measured"),
    "a meter that reads 70%": ({"fuel": 0.7 * ONE["fuel"]}, "measured"),
    "a meter that fails half way": ({"fuel": ONE["fuel"] * (ROW < 100)}, "measured"),
    "metres among feet": ({"x": 0.3048 * ONE["x"]}, '"x"'),
    "a burst of interference": ({"y": ONE["y"] + (abs(ROW - 77) < 12) * np.sin(2 * ROW)}, '"y"'),
    "minutes among seconds": ({"t": ONE["t"] / 60}, "lasts"),
    "the way back": ({"x": ONE["x"][::-1]}, '"x"'),
}


def solve(change=None, **options):
    tables = dict(enumerate(CLEAN[1:])) | ({"odd": ONE | change} if change else {})
    return FAMILY.solve(LEARNER, tables=tables, covariance="auto", envelope=True, **options)


@pytest.mark.parametrize("fault", FAULTS)
def test_it_is_left_out_with_the_reason(fault):
    change, cause = FAULTS[fault]
    solution = solve(change)
    assert left_out(solution).keys() == {"odd"}
    assert cause in left_out(solution)["odd"]
    assert warning(solution, '"odd"', "keep")
    assert solution.cost == pytest.approx(solve().cost)


@pytest.mark.parametrize("keep", [True, ["odd"], "odd"])
@pytest.mark.parametrize("fault", ["a burst of interference", "a meter that reads 70%"])
def test_the_user_may_keep_it(fault, keep):
    assert left_out(solve(FAULTS[fault][0], keep=keep)) == {}


def test_a_run_that_is_merely_the_best_by_far_stays():
    expert = FAMILY.values(np.array([0, 0, -0.24, 0, 0]), np.linspace(0, 1, 201))
    solution = solve(expert | {"fuel": 2 + effort(expert)})
    assert left_out(solution) == {}
    assert min(solution.references, key=lambda run: run.cost).name == "odd"


@pytest.mark.parametrize("count", [5, 8, 30])
def test_clean_sets_keep_nearly_all_their_runs(count):
    lost = 0
    for seed in range(12):
        family = crossings(count, jitter=0.1, seed=seed)
        tables = metered(family, effort, bias=0.05, noise=0.1, seed=seed)
        lost += len(tc.fit(family.problem(LEARNER, tables=tables)).projection.left_out)
    assert lost <= 0.02 * 12 * count


def test_a_few_runs_in_another_context_are_not_outliers():
    laden = [number < 2 for number in range(len(CLEAN))]
    tables = [
        table | {"y": table["y"] * (1 + 3 * load), "load": np.full(201, float(load))}
        for table, load in zip(CLEAN, laden, strict=True)
    ]
    assert set(left_out(FAMILY.solve(tables=tables))) == {"0", "1"}
    assert not left_out(FAMILY.solve(tables=tables, context={"load": 1}))


def test_a_long_gap_in_the_meter_is_named():
    gappy = np.where(abs(ROW - 100) < 30, np.nan, ONE["fuel"])
    assert warning(solve({"fuel": gappy}, keep=True), "odd", "missing for 30%")
    assert not warning(solve({"fuel": np.where(ROW % 4, np.nan, ONE["fuel"])}), "missing for")
