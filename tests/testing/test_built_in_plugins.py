"""Every built-in plugin passes every check that applies to its kind."""

import numpy as np
import pytest
from sklearn.kernel_ridge import KernelRidge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import trajcore as tc
from trajcore.model.covariance import Empirical, Shrunk
from trajcore.testing import checks, conformance


def fitted_pipeline():
    rows = np.random.default_rng(0).uniform(-2, 2, (40, 2))
    pipeline = make_pipeline(StandardScaler(), KernelRidge(kernel="rbf", alpha=0.01))
    return pipeline.fit(rows, np.sin(rows[:, 0]) + rows[:, 1] ** 2)


BASES = [
    *(tc.basis("legendre", size=size) for size in (1, 2, 7, 24)),
    tc.basis("bspline", size=9),
    tc.basis("bspline", size=5, degree=1),
    tc.basis("bspline", size=8, degree=5, knots=(0.1, 0.35)),
    tc.basis("fourier", size=8),
    tc.basis("fourier", size=5, periodic=True),
    tc.basis("fpca", size=5, splines=12),
]
COSTS = [
    tc.cost("quadratic", inputs=["x", "d(x)"], matrix=[[1, 3], [0, -2]], vector=[1, 2], constant=4),
    tc.cost("formula", "d(x)**2 - x*d(y) + 3"),
    tc.cost("formula", "exp(x) * sin(t * d(x)) + abs(y) + max(x, y)"),
    tc.cost("formula", "log(depth) + sqrt(depth) * x"),
    tc.cost("formula", "1"),
    tc.cost("estimator", fitted_pipeline(), inputs=["x", "d(x)"]),
    tc.cost("polynomial", measured="fuel"),
    tc.cost("polynomial", measured="fuel", inputs=["depth", "d(depth)", "t"], degree=3),
    tc.cost("auto", measured="fuel"),
]
BUILT_IN = [e for e in tc.Registry.discover().entries if e.package.startswith("trajcore ")]
SOLVERS = [entry.cls() for entry in BUILT_IN if entry.kind == "solver"]
COVARIANCES = [Empirical(), Shrunk()]

test_basis = conformance(*BASES)
test_cost = conformance(*COSTS, domain={"depth": (1, 50)})
test_solver = conformance(*SOLVERS)
test_covariance = conformance(*COVARIANCES)


def test_no_built_in_is_left_out():
    listed = {entry.cls for entry in BUILT_IN if entry.kind in ("basis", "cost", "covariance")}
    assert listed <= {type(plugin) for plugin in (*BASES, *COSTS, *COVARIANCES)}


def test_cvxopt_is_checked_like_any_other_solver():
    pytest.importorskip("cvxopt")
    names = [[check.name for check in checks(tc.solver(name))] for name in ("cvxopt", "daqp")]
    assert names[0] == names[1]
