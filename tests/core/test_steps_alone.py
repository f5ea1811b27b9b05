"""Each step called by hand, against figures worked out on paper."""

import numpy as np
import pytest
from scipy.linalg import null_space

import trajcore as tc
from simulated import EFFORT, SOLVERS, crossings, legendre

ENDS = tc.Endpoints(start={"x": 0})


@pytest.fixture(scope="module")
def prior():
    """Lines from 0 whose slope has mean 2 and standard deviation 1/2: the slope is 2 ± z/2."""
    s = np.linspace(0, 1, 5)
    runs = tc.ReferenceSet.from_tables([{"t": s, "x": k * s} for k in (1.5, 2.5)], time="t")
    projection = tc.project(runs, legendre(x=2))
    return tc.estimate_prior(projection, tc.Formula("x"), covariance="empirical")


def program_of(prior, cost="d(x)**2", least=-np.inf):
    floor = tc.Constraint("floor", tc.Formula("d(x)"), lower=least)
    return tc.build_qp(prior, tc.Formula(cost), endpoints=ENDS, constraints=[floor], envelope=False)


def slope(optimum):
    return float(optimum.trajectory(1.0)["x"])


def same_span(columns, expected):
    expected = np.linalg.qr(np.array(expected, dtype=float).T)[0]
    return np.allclose(columns @ columns.T, expected @ expected.T, atol=1e-12)


def test_decompose_v_on_plain_matrices():
    split = tc.decompose_V(np.diag([4.0, 9.0, 0.0, 0.0]), [[0, 0, 0, 5]])
    assert split.variances == pytest.approx([9, 4])
    assert np.abs(split.V) == pytest.approx(np.eye(4)[[1, 0, 2, 3]])


def test_decompose_v_conditions_a_covariance_that_varies_at_the_endpoint():
    split = tc.decompose_V([[2.0, 1.0], [1.0, 4.0]], [[0, 1]])
    assert split.variances == pytest.approx([2 - 1 / 4])
    assert same_span(split.V1, [[1, 0]])


def test_decompose_v_does_not_take_a_small_unit_for_a_relation():
    split = tc.decompose_V(np.diag([1e8, 1e-8]), np.empty((0, 2)))
    assert split.variances == pytest.approx([1e8, 1e-8], rel=1e-9, abs=0)
    assert split.V2.shape == split.V3.shape == (2, 0)


def test_decompose_v_finds_a_relation():
    free = null_space([[1.0, -2.0, 1.0]])
    assert same_span(tc.decompose_V(free @ free.T, np.empty((0, 3))).V2, [[1, -2, 1]])


@pytest.mark.parametrize(
    ("covariance", "rows", "cause"),
    [
        (np.eye(3), np.ones((1, 2)), "shape"),
        (np.ones((2, 3)), np.ones((1, 3)), "shape"),
        ([[1, np.nan], [np.nan, 1]], [[1, 0]], "NaN"),
        ([[1, 0], [0, -1]], [[1, 0]], "positive|negative"),
        ([[1, 0.9], [0, 1]], [[1, 0]], "symmetric"),
    ],
)
def test_decompose_v_refuses_what_is_no_covariance(covariance, rows, cause):
    with pytest.raises(tc.InputError, match=cause):
        tc.decompose_V(covariance, rows)


def test_build_qp_gives_the_quadratic_in_z(prior):
    form = program_of(prior).reduced
    assert (form.matrix.item(), abs(form.vector.item()), form.constant) == pytest.approx(
        (1 / 4, 2, 4)
    )
    assert program_of(prior, "d(x)**4").reduced is None
    assert program_of(prior, "-d(x)**2").convex_limit == pytest.approx(4)


@pytest.mark.parametrize("name", SOLVERS)
def test_solve_for_a_radius_a_nu_and_a_limit(prior, name):
    solver, free = tc.solver(name), program_of(prior)
    ball = tc.solve(free, solver, radius=2)
    assert (slope(ball), ball.cost, ball.nu) == pytest.approx((1, 1, 4))
    assert slope(tc.solve(free, solver, nu=12)) == pytest.approx(2 / (1 + 12 / 4))
    held = tc.solve(program_of(prior, least=1.25), solver, radius=2)
    assert (slope(held), held.radius) == pytest.approx((1.25, 1.5))
    assert (held.nu, held.limited_by) == (None, ("floor",))


def test_a_radius_that_holds_the_free_minimum_is_not_spent(prior):
    optimum = tc.solve(program_of(prior), tc.solver(), radius=50)
    assert (optimum.cost, optimum.radius) == pytest.approx((0, 4), abs=1e-9)
    assert (optimum.nu, optimum.limited_by) == (None, ())


def test_the_hard_case_has_no_slope_to_follow(prior):
    optimum = tc.solve(program_of(prior, "-(d(x) - 2)**2"), tc.solver(), radius=3)
    assert (abs(slope(optimum) - 2), optimum.cost) == pytest.approx((1.5, -2.25))


@pytest.mark.parametrize(("scan", "nu"), [("bisection", 6), ("linear", 5.6)])
def test_tune_nu_stops_at_the_limit(prior, scan, nu):
    optimum = tc.tune_nu(program_of(prior, least=0.8), tc.solver(), nu_max=70, scan=scan)
    assert (optimum.nu, slope(optimum)) == pytest.approx((nu, 2 / (1 + nu / 4)), rel=1e-5)
    assert optimum.limited_by == ("floor",)


def test_tune_nu_with_a_cost_that_is_not_quadratic(prior):
    optimum = tc.tune_nu(program_of(prior, "d(x)**4", least=1), tc.solver(), nu_max=70)
    assert (optimum.nu, slope(optimum)) == pytest.approx((2, 1), rel=1e-5)


def test_tune_nu_names_a_limit_that_no_nu_keeps(prior):
    with pytest.raises(tc.InfeasibleError, match="floor") as caught:
        tc.tune_nu(program_of(prior, least=2.1), tc.solver(), nu_max=70)
    assert caught.value.conflicts == ("floor",)


def test_the_papers_method_only_composes_the_steps():
    ends = tc.Endpoints(start={"x": 0, "y": 0}, end={"x": 1, "y": 0})
    problem = crossings(jitter=0.1).problem(endpoints=ends, covariance="auto")
    cost = tc.Formula(EFFORT)
    prior = tc.estimate_prior(tc.project(problem.references, problem.bases), cost)
    optimum = tc.solve(tc.build_qp(prior, cost, endpoints=ends, envelope=False), tc.solver())
    assert optimum.trajectory == tc.optimise(problem).trajectory
