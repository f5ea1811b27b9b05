import math
import re

import numpy as np
import pytest

from simulated import crossings, effort
from trajcore.report import wording

FAMILY = crossings()
COSTS = FAMILY.costs(effort)


def numbers(sentence):
    return [float(n.replace("−", "-")) for n in re.findall(r"−?\d+(?:\.\d+)?", sentence)]


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0.0, "0"),
        (100.0, "100"),
        (-1234567.8, "−1,234,568"),
        (0.00123456, "0.001235"),
        (9.99996, "10"),
        (1.5e-9, "1.500e−09"),
        (math.nan, "unknown"),
        (-math.inf, "−∞"),
    ],
)
def test_numbers(value, text):
    assert wording.number(value) == text


def test_a_small_percentage_is_not_rounded_to_nothing():
    assert list(map(wording.percentage, [0.004, -0.0, -12.34])) == ["0.004%", "0.0%", "−12.3%"]


def test_the_headline_gives_the_mean_saving_and_its_interval():
    solution = FAMILY.solve(noise=0.5, unit="J")
    saved, interval = COSTS - solution.cost, solution.interval(0.95)
    ends = COSTS.mean() - interval.high, COSTS.mean() - interval.low
    expected = [saved.mean(), np.mean(100 * saved / COSTS), 30, 95, *ends]
    assert wording.headline(solution).startswith("The optimised run saves 0.")
    assert numbers(wording.headline(solution)) == pytest.approx(expected, rel=5e-3)
    assert "less than the cheapest run" in wording.against_best(solution)


def test_a_dearer_answer_is_not_called_a_saving():
    solution = FAMILY.solve(constraints={"high": "y >= 2.6 * t * (1 - t)"}, radius=5, noise=0.1)
    extra, _, _, _, low, high = numbers(wording.headline(solution))
    assert "saves nothing: it costs" in wording.headline(solution)
    assert 0 < low < extra < high
    assert extra == pytest.approx(solution.cost - COSTS.mean(), rel=5e-3)
    assert "more than the cheapest run" in wording.against_best(solution)


@pytest.mark.parametrize(("noise", "doubtful"), [(0.01, False), (100, True)])
def test_an_interval_that_includes_zero_is_pointed_out(noise, doubtful):
    assert ("includes zero" in wording.doubt(FAMILY.solve(noise=noise))) == doubtful


def test_an_exact_cost_has_no_interval():
    solution = FAMILY.solve()
    assert "interval" not in wording.headline(solution)
    assert wording.doubt(solution).startswith("There is no interval")
