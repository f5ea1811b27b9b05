import json
import math
from pathlib import Path

import attrs
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import trajcore as tc
from cli.study import strict_json
from trajcore.io.stored.fit_file import read_fit_file, write_fit_file

STORED = Path(__file__).parent
BYTES = (STORED / "fit.json").read_bytes()


@pytest.fixture(scope="module")
def problem():
    return tc.load_problem(STORED / "problem.toml", lazy=True)


@pytest.fixture(scope="module")
def fit(problem):
    return tc.load_fit(STORED / "fit.json", problem)


def reopened(folder, data, problem):
    (folder / "fit.json").write_bytes(data)
    return tc.load_fit(folder / "fit.json", problem)


def test_a_fit_of_format_1_still_answers(problem, fit):
    """Its runs were simulated with a fuel rate of 2 + y² at this load, and noise of 0.02."""
    solution = tc.optimise(problem, fitted=fit)
    table = solution.table()
    assert table["cost_rate"] == pytest.approx(2 + table["y"] ** 2, abs=0.03)
    assert (table["x"][0], table["x"][-1]) == pytest.approx((0, 1), abs=1e-9)
    assert table["y"].min() >= 0.8 - 1e-6
    assert len(solution.references) == 12
    assert solution.savings.absolute.mean > 0


def test_saving_loses_nothing(tmp_path, problem, fit):
    tc.save_fit(fit, tmp_path / "again.json")
    assert tc.load_fit(tmp_path / "again.json", problem) == fit
    assert strict_json(tmp_path / "again.json")["format"] == 2


def test_runs_from_python_with_a_function_for_a_cost(tmp_path):
    s, rng = np.linspace(0, 1, 20), np.random.default_rng(0)
    problem = tc.Problem(
        references=tc.ReferenceSet.from_tables(
            [{"x": a * s**2 + b} for a, b in rng.random((6, 2))]
        ),
        bases={"x": tc.basis("bspline")},
        cost=lambda y: y["x"] ** 2,
    )
    fit = tc.fit(problem)
    tc.save_fit(fit, tmp_path / "fit.json")
    assert tc.load_fit(tmp_path / "fit.json", problem).projection == fit.projection


def test_numbers_that_json_lacks(tmp_path):
    numbers = {"row": [math.nan, math.inf, -math.inf, -0.0, 5e-324], "one": -math.inf}
    numbers["long"] = np.arange(10_000.0).reshape(-1, 2) / 3
    write_fit_file(tmp_path / "fit.json", {}, numbers)
    strict_json(tmp_path / "fit.json")
    np.testing.assert_equal(read_fit_file(tmp_path / "fit.json"), ({}, numbers))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_another_layout_of_the_same_json(tmp_path, problem, fit, encoding):
    text = json.dumps(json.loads(BYTES), indent=2, sort_keys=True).replace(".0,\n", ",\n")
    assert reopened(tmp_path, text.replace("\n", "\r\n").encode(encoding), problem) == fit


@settings(max_examples=150)
@given(st.integers(0, len(BYTES) - 1), st.integers(1, 30), st.text('[]{}",-1e', max_size=2))
def test_damage_never_changes_the_answer(tmp_path, problem, fit, start, cut, inserted):
    data = BYTES[:start] + inserted.encode() + BYTES[start + cut :]
    try:
        outcome = reopened(tmp_path, data, problem)
    except tc.InputError as error:
        outcome = str(error)
    assert "`trajcore fit`" in outcome if isinstance(outcome, str) else outcome == fit


@pytest.mark.parametrize("key", json.loads(BYTES))
@pytest.mark.parametrize("value", [None, "text", [[1], 2], {"a": {}}, {"a": [10**400]}])
def test_any_part_replaced(tmp_path, problem, key, value):
    with pytest.raises(tc.InputError, match=r"damaged|not a saved fit"):
        reopened(tmp_path, json.dumps(json.loads(BYTES) | {key: value}).encode(), problem)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (BYTES.replace(b'"format": 1', b'"format": 3'), "has format 3.*Upgrade"),
        (BYTES.replace(b'"format": 1', b'"format": 2'), "damaged"),
        (BYTES.replace(b'"durations": [', b'"durations": [1'), "checksum"),
        (BYTES[: len(BYTES) // 2], "damaged"),
        (b"", "damaged"),
        (b"[" * 100_000, "damaged"),
        (b"\x80\x04K\x01.", "not JSON"),
        (b'{"format": 1, "cost": 2.0}', "not a saved fit"),
    ],
    ids=["newer", "renumbered", "one digit", "cut short", "empty", "nested", "pickle", "a result"],
)
def test_other_files(tmp_path, problem, data, message):
    with pytest.raises(tc.InputError, match=message):
        reopened(tmp_path, data, problem)


def test_components_in_another_order_keep_their_coefficients(problem, fit):
    turned = attrs.evolve(problem, bases=dict(reversed(list(problem.bases.items()))))
    assert tc.load_fit(STORED / "fit.json", turned).projection == fit.projection


def test_arguments_the_wrong_way_round(problem, fit):
    with pytest.raises(tc.InputError, match="Expected a Fit"):
        tc.save_fit(problem, "fit.json")
    with pytest.raises(tc.InputError, match="Expected a Problem"):
        tc.load_fit(STORED / "fit.json", STORED / "problem.toml")
