"""Choices, labels and whole-run numbers: on recorded rows, and with their derivatives in z."""

import pickle

import numpy as np
import pytest

import trajcore as tc
from simulated import crossings
from trajcore.core.numerics.collocation import Objective
from trajcore.core.solving.sides import typical_runs
from trajcore.core.solving.smoothing import smoothed
from trajcore.formula import constraints_from, on_rows, tree
from trajcore.formula.parser import parse
from trajcore.model.labels import label_code

NAN = np.nan
TIME, OFFSETS = np.array([0.0, 1, 3, 10, 11, 12]), np.array([0, 3, 6])
COLUMNS = {
    "x": np.array([2.0, 4, 0, NAN, 5, 7]),
    "end": np.ones(6),
    "pi": np.full(6, 3.0),
    "who": np.array([label_code(text) for text in ("ann", "bo b") for _ in range(3)]),
}


def rows(text, logical=False):
    return on_rows(parse(text, COLUMNS, logical=logical), COLUMNS, TIME, OFFSETS)


@pytest.mark.parametrize(
    ("text", "first", "second"),
    [
        ("start(x)", 2, 5),
        ("end(x) + end", 1, 8),
        ("peak(x) - lowest(x)", 4, 2),
        ("integral(x)", 7, 11),
        ("mean(x)", 7 / 3, 5.5),
        ("duration()", 3, 2),
        ("integral(pi)", 9, 6),
        ("peak(x - start(x))", 2, 2),
        ("1 if who == 'ann' else 2", 1, 2),
        ('where("bo b" != who, 1, 2)', 1, 2),
    ],
)
def test_each_run_has_its_own_number(text, first, second):
    assert rows(text) == pytest.approx([first] * 3 + [second] * 3)


def test_what_rests_on_a_missing_value_is_missing():
    assert rows("where(x > 3, 1, 0)") == pytest.approx([0, 1, 0, NAN, 1, 1], nan_ok=True)
    assert rows("x > 3 and end > 0", True) == pytest.approx([0, 1, 0, NAN, 1, 1], nan_ok=True)
    assert rows("x > 3 or end > 0", True).all()


def test_labels_are_listed_and_survive_pickling():
    node = pickle.loads(pickle.dumps(parse("where(who == 'ann' or 'cy' == who, x, 0)")))
    assert tree.labels(node) == {"who": ("ann", "cy")}


@pytest.mark.parametrize(
    ("text", "cure"),
    [
        ("2 * 'ann'", "only be compared"),
        ("where(x < 'ann', 1, 0)", "only be compared"),
        ("where(x == 'ann, 1, 0)", "second quote"),
        ("where(x, 1, 0)", "a comparison is needed"),
        ("1 if x > 0", "incomplete"),
        ("duration(x)", "takes 0"),
        ("d(start(x))", "one component"),
    ],
)
def test_refusals(text, cure):
    with pytest.raises(tc.InputError, match=cure):
        tc.Formula(text)


def test_a_whole_run_number_is_refused_where_there_are_only_instants():
    with pytest.raises(tc.InputError, match="whole run"):
        tc.Formula("x - start(x)").rate({"x": np.ones(3)})
    with pytest.raises(tc.InputError, match="Give a band"):
        constraints_from("still", "x == start(x)")


@pytest.mark.parametrize(
    "text",
    [
        "x <= where(y < 0, 1, -1)",
        "(x if y > 0.5 else -x if y > -1 else y) >= 0.2",
        "abs(x) <= 1 + y",
        "max(x, y, 0) <= 1",
        "x <= min(y, 1)",
        "x <= 0 or k == 'a'",
        "x <= where(k != 'a' and y < 0, 1, -1)",
    ],
)
def test_rewritten_constraints_hold_where_their_text_does(text):
    x, y = np.random.default_rng(0).uniform(-2, 2, (2, 200))
    values = {"x": x, "y": y, "k": np.tile([label_code("a"), label_code("b")], 100)}
    rates = [(part, part.function.rate(values)) for part in constraints_from("limit", text)]
    kept = np.all([(part.lower <= rate) & (rate <= part.upper) for part, rate in rates], axis=0)
    assert kept.tolist() == tree.value(parse(text, logical=True), values).tolist()


@pytest.mark.parametrize(
    "text",
    [
        "integral(d(x)**2) * end(d(y)) / duration()",
        "(y - mean(y))**2 * t / duration()",
        "peak(y * d(x)) + lowest(d(y))",
        "abs(d(y)) + max(x, y) * min(x, 0.5) + hypot(d(x), y)",
        "where(0.2 < x < 0.6 or y > 0.4, d(x)**2, sqrt(y + 0.1))",
    ],
)
def test_derivatives_in_z_match_differences(text):
    subspace = crossings(jitter=0.1).solve().program.subspace
    objective = Objective(subspace, smoothed(tc.Formula(text), 0.05, typical_runs(subspace)), 1)
    z, steps = np.linspace(-0.5, 0.5, subspace.dimension), 1e-5 * np.eye(subspace.dimension)
    _, gradient, hessian = objective.expand(z)
    slopes = [(objective.value(z + h) - objective.value(z - h)) / 2e-5 for h in steps]
    bends = [(objective.expand(z + h)[1] - objective.expand(z - h)[1]) / 2e-5 for h in steps]
    assert gradient == pytest.approx(slopes, abs=1e-7)
    assert hessian == pytest.approx(np.array(bends), abs=1e-7)
