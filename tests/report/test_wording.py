import math
import re
from types import SimpleNamespace

import attrs
import pytest

from simulated import crossings, effort
from trajcore.model.verdict import BestRun, Saving, Verdict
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
        (1.5e-9, "1.5e−09"),
        (math.nan, "unknown"),
        (-math.inf, "−∞"),
    ],
)
def test_numbers(value, text):
    assert wording.number(value) == text


def test_a_small_percentage_is_not_rounded_to_nothing():
    assert list(map(wording.percentage, [0.004, -0.0, -12.34])) == ["0.004%", "0.0%", "−12.3%"]


BEST = BestRun("7", 2.0, None)


@pytest.mark.parametrize("performable", ["supported", "doubtful"])
@pytest.mark.parametrize("against_best", ["better", "unclear", "no better"])
def test_the_headline_says_to_repeat_the_best_run_unless_it_is_beaten(performable, against_best):
    text = wording.headline(Verdict(performable, against_best, ()), BEST)
    assert text.lower().startswith(performable)
    is_beaten = (performable, against_best) == ("supported", "better")
    assert ('Repeat run "7"' in text) != is_beaten


def test_a_run_that_breaks_a_constraint_is_not_to_be_repeated():
    best = attrs.evolve(BEST, is_admissible=False)
    assert "Repeat" not in wording.headline(Verdict("supported", "no better", ()), best)


def test_without_a_comparable_run_nothing_is_to_be_repeated():
    assert "none to beat" in wording.headline(Verdict("supported", "unclear", ()), None)


@pytest.mark.parametrize(
    ("saving", "text"),
    [
        (
            Saving(0.5, 0.25, 0.75),
            '0.5 J (25.0%) less than the best run, "7" (95% interval 0.25 to',
        ),
        (
            Saving(-0.5, -0.7, 0.1),
            '0.5 J (25.0%) more than the best run, "7" (95% interval −0.1 to',
        ),
        (Saving(0.0, 0.0, 0.0), 'the same as the best run, "7"'),
    ],
)
def test_the_saving_on_the_best_run(saving, text):
    solution = SimpleNamespace(cost=1.5, unit="J", best_run=BEST, saving=saving)
    assert wording.saving_on_best(solution).startswith(text)


def test_the_saving_on_the_usual_run_is_on_the_mean_cost():
    solution = FAMILY.solve()
    saved = COSTS.mean() - solution.cost
    expected = [saved, 100 * saved / COSTS.mean()]
    assert numbers(wording.comparisons(solution)[1]) == pytest.approx(expected, rel=5e-3)
