"""The paper's second application, on its own 122 references."""

import attrs
import numpy as np
import pytest

import trajcore as tc
from simulated import SOLVERS, dense, integral


def formula(alpha):
    return f"{alpha} * (d(x1)**2 + d(x2)**2) - 2*x1*d(x2)"


@pytest.fixture
def ask(problem_named):
    def solution(alpha, **options):
        changes = {"cost": formula(alpha), "nu_max": None} | options
        return tc.optimise(attrs.evolve(problem_named("force_field"), **changes))

    return solution


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(
    ("alpha", "asked", "cost", "radius"),
    [
        (0, {"nu": 0, "constraints": {}}, 0.416425, 0),
        (0, {"nu": 300, "constraints": {}}, 0.211867, 5.7384),
        (0, {"nu_max": 3385}, 0.114189, 8.1636),
        (0, {"radius": 2}, 0.346238, 2),
        (0, {"radius": 12}, -0.035498, 12),
        (0.35, {"nu": 1062, "constraints": {}}, 0.877742, 8.5319),
        (1, {"nu": 483, "constraints": {}}, 1.838319, 7.1809),
        (10, {"nu": 66.18, "constraints": {}}, 12.749810, 8.7122),
    ],
)
def test_the_figures_of_the_method(ask, solver, alpha, asked, cost, radius):
    if solver == "cvxopt":
        pytest.importorskip("cvxopt")
    solution = ask(alpha, solver=solver, **asked)
    assert solution.cost == pytest.approx(cost, abs=2e-6)
    assert solution.radius == pytest.approx(radius, abs=1e-4)
    again = integral(
        solution, lambda y: alpha * (y["d(x1)"] ** 2 + y["d(x2)"] ** 2) - 2 * y["x1"] * y["d(x2)"]
    )
    assert again == pytest.approx(solution.cost, abs=1e-9)
    if "constraints" not in asked:
        y = dense(solution)
        assert np.abs(np.array([y["x1"], y["x2"]]) - 0.5).max() <= 0.5 + 1e-6


def test_the_search_for_nu_stops_at_the_side_of_the_square(ask):
    solution = ask(0, nu_max=3385)
    assert solution.nu == pytest.approx(384.86, abs=0.005)
    assert dense(solution)["x1"].min() == pytest.approx(0, abs=1e-6)
    assert solution.limited_by == ("x1_in_square",)


def test_the_linear_scan_takes_the_last_step_below_that(ask):
    assert ask(0, nu_max=3385, scan="linear").nu == pytest.approx(11 * 33.85)


def test_the_limit_of_convexity_and_the_papers_bound(ask):
    solution = ask(0, nu=0)
    assert solution.program.convex_limit == pytest.approx(815.87, abs=0.005)
    assert solution.program.sufficient_limit == pytest.approx(59.77, abs=0.005)
    assert np.linalg.matrix_rank(solution.prior.covariance, tol=1e-12) == 6
    with pytest.raises(tc.InputError, match=r"815\.8"):
        ask(0, nu=816, constraints={})


@pytest.mark.parametrize(
    ("alpha", "nu", "gain"),
    [(0, 384.9, 75.75), (0.35, 1062, 46.01), (1, 483, -5.13), (10, 66.18, -32.09)],
)
def test_the_mean_gains_of_work_in_the_papers_table(ask, problem_named, alpha, nu, gain):
    runs = problem_named("force_field").references
    s, works = np.linspace(0, 1, 81), {}
    for index, name in enumerate(runs.names):
        run = runs.take([index])
        x1, x2 = (np.polynomial.Polynomial.fit(s, run.column(c), 5) for c in ("x1", "x2"))
        works[name] = (x1 * x2.deriv()).integ(lbnd=0)(1.0)
    best = sorted(works, key=works.get)[-10:]
    endpoints = tc.Endpoints(start={"x1": 0.111, "x2": 0.926}, end={"x1": 0.912, "x2": 0.211})
    recorded = np.array(list(works.values()))

    def mean_gain(work):
        return np.mean(100 * (work - recorded) / np.abs(recorded))

    # The paper's own reduced problem, put together from the public steps.
    bases = problem_named("force_field").bases
    c = tc.project(runs, bases).coefficients
    rows, targets = tc.endpoint_system(endpoints, bases)
    split = tc.decompose_V(np.cov(c.T, bias=True), rows)
    mean = c[[runs.names.index(name) for name in best]].mean(axis=0)
    mean += np.linalg.pinv(rows) @ (targets - rows @ mean)
    form, v1 = tc.quadratic_form(tc.Formula(formula(alpha)), bases), split.V1
    move = np.linalg.solve(
        nu * v1.T @ form.matrix @ v1 + np.diag(1 / split.variances),
        -nu * v1.T @ (form.matrix @ mean + form.vector / 2),
    )
    work = tc.quadratic_form(tc.Formula("x1*d(x2)"), bases)(mean + v1 @ move)
    assert mean_gain(work) == pytest.approx(gain, abs=0.01)

    # The runs miss these endpoints by 6e-4. That is mended above by the shortest change, and in
    # `optimise` by the smoothest, which moves the gains by up to a quarter of a point.
    weights = dict.fromkeys(best, 1.0)
    solution = ask(alpha, nu=nu, constraints={}, weights=weights, endpoints=endpoints)
    work = integral(solution, lambda y: y["x1"] * y["d(x2)"])
    assert mean_gain(work) == pytest.approx(gain, abs=0.25)
