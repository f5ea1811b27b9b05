"""Components made from other columns, and runs cut out of longer records."""

import numpy as np
import pytest

import trajcore as tc
from simulated import crossings, left_out, legendre

FAMILY = crossings()


def test_a_component_may_be_a_formula_of_columns():
    tables = [
        {"t": t["t"], "East km": t["x"] / 1000, "a": t["y"] + 3, "b": 0 * t["y"] + 3}
        for t in FAMILY.tables()
    ]
    solution = FAMILY.solve(tables=tables, sources={"x": "1000 * `East km`", "y": "a - b"})
    assert solution.cost == pytest.approx(FAMILY.solve().cost)


def test_a_run_is_the_last_stretch_before_it_first_ends():
    def record(heights):
        return {"t": 10.0 * np.arange(len(heights)), "h": np.array(heights, dtype=float)}

    tables = {
        "direct": record([0, 0, 1, 2, 3, 4, 5, 6]),
        "false start": record([0, 2, 0, 1, 2.5, 4, 0, 1, 9]),
        "gave up": record([0, 1, 2, 1, 0]),
    }
    problem = tc.Problem(
        references=tc.ReferenceSet.from_tables(tables, time="t"),
        bases=legendre(h=2),
        cost="1 + h",
        start_when="h >= 1",
        end_when="h >= 4",
    )
    solution = tc.optimise(problem)
    used = {run.name: (run.duration, run.cost) for run in solution.references if run.used}
    assert used == {"direct": pytest.approx((30, 105)), "false start": pytest.approx((20, 70))}
    assert "h >= 4" in left_out(solution)["gave up"]
