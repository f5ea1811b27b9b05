import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from trajcore import Formula
from trajcore.formula.operations import BINARY, EITHER, UNARY

X, Y = np.array([0.3, 0.55, 0.8]), np.array([0.9, 0.4, 0.6])


def assert_matches_differences(text):
    formula, step = Formula(f"{text} + 0*x*y"), 1e-6
    values = {"x": X, "y": Y}
    gradient, hessian = formula.derivatives(values)
    for index, name in enumerate(formula.inputs):
        ahead, behind = ({**values, name: values[name] + move} for move in (step, -step))
        slope = (formula.rate(ahead) - formula.rate(behind)) / (2 * step)
        bend = (formula.derivatives(ahead)[0] - formula.derivatives(behind)[0]) / (2 * step)
        assert gradient[:, index] == pytest.approx(slope, rel=1e-6, abs=1e-7)
        assert hessian[:, index] == pytest.approx(bend, rel=1e-6, abs=1e-7)


@pytest.mark.parametrize("name", sorted(UNARY.keys() - {"negative"}))
def test_functions_of_one_argument(name):
    shift = 1.0 if name == "acosh" else 0.0
    function = abs if name == "abs" else getattr(math, name)
    text = f"{name}(x*y + {shift})"
    assert Formula(text).rate({"x": X, "y": Y}) == pytest.approx([*map(function, X * Y + shift)])
    assert_matches_differences(text)


@pytest.mark.parametrize("name", [name for name in BINARY if name != EITHER])
@pytest.mark.parametrize("pair", [("(x*y)", "(y - x**2/2)"), ("x", "0.5"), ("0.5", "y")])
def test_functions_of_two(name, pair):
    assert_matches_differences(
        f"{name}({', '.join(pair)})" if name[0].isalpha() else name.join(pair)
    )


def smooth():
    def grow(part):
        shapes = ["({} + {})", "({} - {})", "({} * {})", "({} / (2 + sin({})))", "tanh({})**3"]
        shapes += ["-cos({})", "hypot(1, {}, {})", "(2 + cos({}))**atan({})"]
        return st.builds(str.format, st.sampled_from(shapes), part, part)

    return st.recursive(st.sampled_from(["x", "y", "1.5"]), grow, max_leaves=8)


@given(smooth())
def test_compositions(text):
    assert_matches_differences(text)


@pytest.mark.parametrize(
    ("text", "x", "slope", "bend"),
    [
        ("x**3", -2, 12, -12),
        ("x**2 + x**1 + x**0", 0, 1, 2),
        ("sqrt(max(x, 0))", -1, 0, 0),
        ("max(x, 0)**1.5", -1, 0, 0),
        ("(x**2)**1.5", 0, 0, 0),
        ("hypot(x, x)**2 + x", 0, 1, None),
    ],
)
def test_at_rest_and_below_zero(text, x, slope, bend):
    gradient, hessian = Formula(text).derivatives({"x": np.array([x], dtype=float)})
    assert gradient.item() == slope
    assert hessian.item() == bend or (bend is None and np.isfinite(hessian).all())


def test_an_infinite_slope_does_not_spoil_the_others():
    gradient, _ = Formula("sqrt(x) + 3*y").derivatives({"x": np.zeros(1), "y": np.ones(1)})
    assert gradient.tolist() == [[math.inf, 3]]


@pytest.mark.parametrize(
    "text",
    ["7", "x", "-(x - 2*y + 1)**2 / 4", "x*d(y) + t", "radians(x)**2", "sqrt(4)*x**(1 + 1)"],
)
def test_a_quadratic_is_recognised_and_equals_the_formula(text):
    formula = Formula(text)
    points = np.random.default_rng(0).normal(size=(5, len(formula.inputs)))
    rates = formula.rate(dict(zip(formula.inputs, points.T, strict=True)))
    assert formula.quadratic()(points) == pytest.approx(rates + np.zeros(5))


@pytest.mark.parametrize(
    "text",
    ["x**3", "x*y*x", "(x*y)**2", "1/x", "x**-2", "x**1.5", "2**x", "abs(x)", "max(x, 0)**2"],
)
def test_nothing_else_is_taken_for_one(text):
    assert Formula(text).quadratic() is None
