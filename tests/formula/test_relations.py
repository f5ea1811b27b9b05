import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from trajcore import InputError
from trajcore.formula import Predicate, constraints_from

POINTS = dict(zip("xy", np.random.default_rng(0).uniform(-2, 2, (2, 40)), strict=True))


def comparisons():
    def grow(part):
        shapes = st.sampled_from(["{} and {}", "{} or {}", "not {}", "({})"])
        return st.builds(str.format, shapes, part, part)

    simple = ["x < 1", "0.5 >= y", "-1 <= x <= 1.5", "x*y > 0.2", "x <= y", "1 > y > x", "x > -1"]
    return st.recursive(st.sampled_from(simple), grow, max_leaves=5)


@settings(max_examples=100)
@given(comparisons())
def test_predicates_and_constraints_hold_where_python_says_so(text):
    code = compile(text, "comparison", "eval")
    expected = [eval(code, {"x": x, "y": y}) for x, y in zip(*POINTS.values(), strict=True)]
    assert Predicate(text)(POINTS).tolist() == expected
    try:
        parts = constraints_from("limit", text)
    except InputError:  # bounds that cross
        assert not any(expected)
        return
    rates = [(part, part.function.rate(POINTS)) for part in parts]
    kept = [(part.lower <= rate) & (rate <= part.upper) for part, rate in rates]
    assert np.all(kept, axis=0).tolist() == expected


@pytest.mark.parametrize(
    ("text", "lower", "upper"),
    [
        ("0 ≤ x ≤ 36 / 3.6", 0, 10),
        ("x <= 3 and x <= 2", -math.inf, 2),
        ("1 < x < inf", 1, math.inf),
    ],
)
def test_bounds_on_one_function_make_one_constraint(text, lower, upper):
    (limit,) = constraints_from("limit", text)
    assert (limit.function.inputs, limit.lower, limit.upper) == (("x",), lower, upper)


@pytest.mark.parametrize(
    ("text", "cure"),
    [
        ("x == 1", "Give a band"),
        ("x = 1", "Compare with"),
        ("x + 1", "a comparison is needed"),
        ("x > 0 & y > 0", "`and`"),
        ("x <= 1,000", "one number or two"),
        ("2 <= x <= 1", "there is none"),
        ("2 <= 1 <= x", "one number with another"),
    ],
)
def test_refusals(text, cure):
    with pytest.raises(InputError, match=cure):
        constraints_from("limit", text)
