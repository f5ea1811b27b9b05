"""What loosening a limit is said to buy, against solving again with it loosened."""

import re

import pytest

import trajcore as tc
from simulated import crossings, loose_ends
from trajcore.core.judging import bottlenecks

FAMILY = crossings(duration=20)


def promised(solution, name):
    step, saved = re.search(
        r"by (\S+) would save about (\S+)", bottlenecks(solution)[name]
    ).groups()
    return float(step), float(saved)


def test_a_path_constraint():
    def capped(most):
        return FAMILY.solve("-y", radius=50, constraints={"roof": f"y <= {most}"})

    solution = capped(0.6)
    step, saved = promised(solution, "roof")
    assert saved == pytest.approx(solution.cost - capped(0.6 + step).cost, rel=0.1)
    assert re.match(r"roof \((at|from) t = ", bottlenecks(solution)["roof"])


def test_the_radius():
    solution = FAMILY.solve(radius=2)
    step, saved = promised(solution, "radius")
    assert saved == pytest.approx(solution.cost - FAMILY.solve(radius=2 + step).cost, rel=0.1)


def test_the_tolerance_of_an_endpoint():
    def solve(tolerance):
        ends = tc.Endpoints(start={"x": 0}, end={"x": 1}, tolerance={"x": tolerance})
        return loose_ends().solve("d(x)**2", endpoints=ends, radius=50)

    solution = solve(0.01)
    step, at_the_start = promised(solution, "start of x")
    saved = at_the_start + promised(solution, "end of x")[1]
    assert saved == pytest.approx(solution.cost - solve(0.01 + step).cost, rel=0.1)


def test_a_free_minimum_is_held_back_by_nothing():
    assert bottlenecks(crossings().solve(radius=99, constraints={"idle": "y <= 3"})) == {}
