"""The built-in bases on whole problems. The conformance kit checks their contract."""

import numpy as np
import pytest
from scipy.interpolate import BSpline, make_lsq_spline

import trajcore as tc
from simulated import SOLVERS, crossings, dense, effort

S = np.linspace(0, 1, 401)


def fitted(basis, x):
    runs = tc.ReferenceSet.from_tables([{"t": S, "x": x}], time="t")
    return tc.project(runs, {"x": basis}).trajectory(0)(S)["x"]


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(
    ("kind", "size", "error"), [("legendre", 7, 1e-6), ("bspline", 9, 1e-6), ("fourier", 25, 1e-3)]
)
def test_every_basis_and_solver_reach_the_same_optimum(kind, size, error, solver):
    family = crossings()
    solution = family.solve(
        tables=family.tables(201),
        bases=dict.fromkeys("xy", tc.basis(kind, size=size)),
        endpoints=tc.Endpoints(start={"x": 0, "y": 0}, end={"x": 1, "y": 0}),
        constraints={"hill": "y >= 0.38 - 4 * (t - 0.4)**2"},
        radius=3,
        solver=solver,
    )
    hill = family.along(lambda y: 0.38 - 4 * (y["t"] - 0.4) ** 2 - y["y"])
    point = family.optimum(effort, radius=3, limits=[hill])
    assert "hill" in solution.limited_by
    assert solution.cost == pytest.approx(family.cost(effort, point), rel=10 * error)


@pytest.mark.parametrize("degree", [1, 3, 5])
def test_splines_on_chosen_knots_are_scipys(degree):
    knots, x = (0.1, 0.15, 0.7), np.sin(9 * S)
    basis = tc.basis("bspline", size=degree + 4, degree=degree, knots=knots)
    padded = np.r_[[0] * (degree + 1), knots, [1] * (degree + 1)]
    weights = np.sqrt(np.r_[0.5, np.ones(399), 0.5])
    assert fitted(basis, x) == pytest.approx(make_lsq_spline(S, x, padded, degree, weights)(S))


def test_fourier_serves_a_run_that_is_not_periodic():
    x = 3 * S + np.sin(4 * np.pi * S)
    assert fitted(tc.basis("fourier", size=7), x) == pytest.approx(x, abs=1e-10)


def test_a_periodic_series_ends_as_it_starts():
    family = crossings()
    options = {"cost": "y", "bases": {"y": tc.basis("fourier", size=7, periodic=True)}}
    y = dense(family.solve(endpoints=tc.Endpoints(start={"y": 0.1}), **options))
    assert (y["y"][-1], y["d(y)"][-1]) == pytest.approx((0.1, y["d(y)"][0]))
    with pytest.raises(tc.InputError, match=r"start of y.*end of y"):
        family.solve(endpoints=tc.Endpoints(start={"y": 0}, end={"y": 0.1}), **options)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"size": 3}, "at least 4"),
        ({"size": 5, "degree": 0}, "degree"),
        ({"size": 9, "knots": [0.5]}, "make 5"),
        ({"size": 6, "knots": [0.7, 0.3]}, "rise"),
        ({"size": 5, "knots": [30]}, "between 0 and 1"),
    ],
)
def test_splines_that_do_not_exist_are_refused(options, cause):
    with pytest.raises(tc.InputError, match=cause):
        tc.basis("bspline", **options)


@pytest.mark.parametrize("degree", [1, 2, 3, 9])
def test_splines_are_scipys(degree):
    knots = (0.001, 0.3, 0.31, 0.8)
    ours = tc.basis("bspline", size=degree + 5, degree=degree, knots=knots)
    theirs = BSpline(np.pad([0, *knots, 1], degree, "edge"), np.eye(ours.size), degree)
    s = np.r_[knots, np.linspace(0, 1, 101)]
    for order in range(degree + 2):
        expected = theirs(s, order)
        within = 1e-11 * np.abs(expected).max(axis=1, keepdims=True)
        assert (np.abs(ours.evaluate(s, order) - expected) <= within).all()
