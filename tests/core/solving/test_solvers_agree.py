"""Every solver reaches the same optimum of a convex problem, and a wrong `nnls` is noticed."""

import importlib.util

import numpy as np
import pytest
import scipy.optimize
from hypothesis import given, settings
from hypothesis import strategies as st

from simulated import crossings
from trajcore.core.numerics.least_squares import nonnegative_least_squares

NEEDS = {"scipy": "scipy", "cvxopt": "cvxopt", "ipopt": "casadi"}
FAMILY = crossings()
COSTS = ["{}*d(x)**2 + d(y)**2", "exp({}*y) + d(x)**4", "{}*y + (x - 0.3)**2", "hypot(1, {}*d(y))"]
LIMITS = [
    "y >= {} * t * (1 - t)",
    "d(x)**2 + d(y)**2 <= 4 + {}",
    "integral(y) == 0.2 + 0.05 * {}",
    "abs(d(x) - 1) <= 0.05 * {}",
]


def formulas(shapes):
    return st.builds(str.format, st.sampled_from(shapes), st.floats(0.5, 1.4).map("{:.3f}".format))


@pytest.mark.parametrize("solver", NEEDS)
@settings(max_examples=10, deadline=None)
@given(formulas(COSTS), formulas(LIMITS), formulas(LIMITS[::3]), st.floats(6, 12))
def test_each_agrees_with_daqp_on_convex_problems(solver, cost, first, second, radius):
    if not importlib.util.find_spec(NEEDS[solver]):
        pytest.skip(f"{NEEDS[solver]} is not installed")
    options = {"constraints": {"first": first, "second": second}, "radius": radius}
    expected, found = (FAMILY.solve(cost, solver=name, **options) for name in ("daqp", solver))
    assert found.cost == pytest.approx(expected.cost, rel=1e-6)
    assert found.solver_fault is None


@pytest.mark.parametrize("fault", [np.zeros, np.ones])
def test_a_wrong_answer_of_nnls_is_not_believed(monkeypatch, fault):
    rng = np.random.default_rng(0)
    matrix, target = rng.normal(size=(8, 5)), rng.normal(size=8)
    expected = scipy.optimize.nnls(matrix, target)[0]
    monkeypatch.setattr(scipy.optimize, "nnls", lambda *_, **__: (fault(5), 0.0))
    assert expected.any()
    assert nonnegative_least_squares(matrix, target) == pytest.approx(expected)
