import ast
import contextlib
import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from trajcore import Formula, InputError
from trajcore.formula import Predicate, constraints_from
from trajcore.model.limits import DEEPEST_FORMULA, LONGEST_FORMULA

WORDS = r"""
x y t pi inf d d(x) x<=1 sin max atan2 pow 0 1 2.5 1e999 .5e-3 1_0 1,0 + - * / ** ( ( ) ) ,
< <= > >= == != and or not if else lambda in is None ` `x` . [ ] : = ' # \ ≤ é
""".replace("\n", " \n \0 \ud800 ").split(" ")


def at(text, **values):
    return Formula(text).rate({name: np.array([float(v)]) for name, v in values.items()}).item()


def arithmetic():
    def grow(part):
        joined = st.tuples(part, st.sampled_from(["+", "-", "*", "/", "**"]), part).map(" ".join)
        return (
            joined | part.map("({})".format) | part.map("-{}".format) | part.map("abs({})".format)
        )

    return st.recursive(st.sampled_from(["x", "y", "2.0", "0.5", "3e0"]), grow, max_leaves=8)


@settings(max_examples=150)
@given(arithmetic())
def test_precedence_is_that_of_python(text):
    x, y = np.float64(1.3), np.float64(0.7)
    try:
        with np.errstate(all="raise"):
            expected = eval(text, {"x": x, "y": y})
    except ArithmeticError:
        return
    try:
        found = at(text, x=x, y=y)
    except InputError:  # only for a root of a negative number
        assert "**" in text
        assert "-" in text
        return
    if not isinstance(expected, complex) and not math.isnan(found):
        assert found == pytest.approx(expected, rel=1e-12)


@settings(max_examples=400)
@given(st.text(max_size=30) | st.lists(st.sampled_from(WORDS), max_size=9).map(" ".join))
def test_any_text_is_a_formula_or_an_input_error(text):
    points = np.array([-1.0, 0.0, 2.0])
    with contextlib.suppress(InputError):
        formula = Formula(text)
        values = dict.fromkeys(formula.inputs, points)
        assert formula.rate(values).shape == ((3,) if values else ())
        assert formula.derivatives(values)[0].shape[1] == len(values)
        formula.quadratic()
    with contextlib.suppress(InputError):
        test = Predicate(text)
        assert test(dict.fromkeys(test.inputs, points)).dtype == bool
    with contextlib.suppress(InputError):
        assert all(part.function.inputs for part in constraints_from("limit", text))


@pytest.mark.parametrize(
    "text",
    [
        "open('made', 'w')",
        "open(made, w)",
        "__import__('pathlib').Path('made').touch()",
        "__import__(os)",
        "x.__class__",
        "x[0]",
        "(lambda: x)()",
        "[x for x in y]",
        "(x for x in y)",
        "(x := 1)",
        "x if y else 1",
        "f'{x}'",
        "sin(*x)",
        "sin(**x)",
        "sin(x)(y)",
        "x; y",
        "x # y",
        "`open`(x)",
    ],
)
def test_code_is_refused(text, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match="Cannot read the formula"):
        Formula(text)
    assert not list(tmp_path.iterdir())


def test_python_never_sees_the_users_words(monkeypatch):
    seen, parse = [], ast.parse
    monkeypatch.setattr(ast, "parse", lambda text, **mode: seen.append(text) or parse(text, **mode))
    formula = Formula("`exit()` + lambda * None - 017")
    monkeypatch.undo()
    assert seen == ["w0 + w1 * w2 - w3"]
    assert formula.inputs == ("exit()", "lambda", "None")


@pytest.mark.parametrize(
    ("text", "cure"),
    [
        ("x^2", "**"),
        ("2x", "products with *"),
        ("2(x + 1)", "products with *"),
        ("fuel flow * 2", "backticks"),
        ("`fuel flow", "second backtick"),
        ("sqr(x)", '"sqrt"'),
        ("SIN(x)", '"sin"'),
        ("negative(x)", "no function"),
        ("sin(x, y)", "takes 1"),
        ("d(x + y)", "one component"),
        ("d(" * 7 + "x" + ")" * 7, "order 6"),
        ("x < 1", "a number is needed"),
        ("x * sqrt(-1)", "no value"),
        ("x / (1 - 1)", "divides by zero"),
        ("0,5 * x", "one number or two"),
        ("max(x, 1,500)", "one number or two"),
        ("", "incomplete"),
    ],
)
def test_slips_get_their_cure(text, cure):
    with pytest.raises(InputError) as error:
        Formula(text)
    assert cure in str(error.value)


def test_spellings():
    assert at("2 × x − 1·x", x=3) == 3
    assert at("max(x**2,0) + min(x, 1, 2) + pow(x, 2) + ln(1)", x=3) == 19
    assert at("`pi` * pi +\n `a,1,2` + höhe", pi=2, höhe=1, **{"a,1,2": 1}) == 2 * math.pi + 2
    assert Formula("d( d(`a b`) ) + t + d(x)").inputs == ("d(d(a b))", "t", "d(x)")


def test_a_long_sum_is_not_deep():
    text = " ".join(f"{'-' if k % 3 else '+'} {k}*x" for k in range(1000))
    assert at(text, x=2) == sum(2 * (-k if k % 3 else k) for k in range(1000))


@pytest.mark.parametrize(
    "text",
    [
        "x" * (LONGEST_FORMULA + 1),
        "(" * 5000 + "x" + ")" * 5000,
        "-" * 15000 + "x",
        "x" + "**x" * 5000,
        "x" + "*x" * 9000,
        "max(" + "x, " * 5000 + "x)",
    ],
    ids=["long", "brackets", "signs", "powers", "products", "arguments"],
)
def test_limits(text):
    with pytest.raises(InputError, match=r"longer than|nests more than") as error:
        Formula(text)
    assert len(str(error.value)) < 300


def test_the_deepest_formula_can_be_used_and_sent_to_a_worker():
    power = DEEPEST_FORMULA - 1
    (limit,) = constraints_from("deep", "*".join(["x"] * power) + " <= 2")
    copy = pickle.loads(pickle.dumps(limit))
    gradient, hessian = copy.function.derivatives({"x": np.ones(1)})
    assert (copy, gradient.item(), hessian.item()) == (limit, power, power * (power - 1))
