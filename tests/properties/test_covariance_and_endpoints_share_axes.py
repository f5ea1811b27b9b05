"""Proposition 2.8 and Remark 2.9: AΣ = 0, σ + a ≤ K, and one V diagonalises Σ and AᵀA."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

import trajcore as tc
from properties.textbook import (
    COMPONENTS,
    GENERATORS,
    assert_close,
    conditions,
    fitted,
    settings,
)
from trajcore.testing import strategies


def matrices(setting):
    """The core's Σ and A."""
    problem = setting.problem
    A, _ = tc.endpoint_system(problem.endpoints, problem.bases, duration=setting.duration)
    return setting.prior.covariance[:-1, :-1], A


@given(settings())
def test_the_covariance_is_that_of_the_runs_and_vanishes_on_the_endpoints(setting):
    sigma, A = matrices(setting)
    assert_close(sigma, np.cov(setting.runs.T, ddof=0))
    assert_close(A @ sigma, 0)
    assert_close(sigma @ A.T @ A, 0)
    assert_close(A.T @ A @ sigma, 0)


@given(settings())
def test_the_two_ranks_fit_in_the_space(setting):
    split = tc.decompose_V(*matrices(setting))
    sigma, a = setting.V1.shape[1], len(setting.A)
    assert sigma + a <= setting.size
    widths = [part.shape[1] for part in (split.V1, split.V2, split.V3)]
    assert widths == [sigma, setting.size - sigma - a, a]
    assert setting.program().subspace.dimension == sigma


@given(settings())
def test_v_is_orthogonal_and_diagonalises_both(setting):
    split = tc.decompose_V(*matrices(setting))
    V, size, gram = split.V, setting.size, setting.A.T @ setting.A
    assert_close(V.T @ V, np.eye(size))
    variances = np.pad(setting.variances, (0, size - len(setting.variances)))
    assert_close(V.T @ setting.sigma @ V, np.diag(variances))
    assert_close(split.variances, setting.variances)
    gains = np.diag(V.T @ gram @ V)
    assert_close(V.T @ gram @ V, np.diag(gains))
    assert_close(gains[: size - len(setting.A)], 0)
    assert_close(np.sort(gains), np.linalg.eigvalsh(gram))


@given(settings(), GENERATORS)
def test_a_condition_that_follows_from_the_others_changes_nothing(setting, generator):
    sigma, A = matrices(setting)
    split = tc.decompose_V(sigma, np.vstack([A, generator.normal(size=(2, len(A))) @ A]))
    assert split.V3.shape[1] == len(A)
    assert_close(split.V1 * split.variances @ split.V1.T, setting.sigma)


@given(st.integers(2, 9))
def test_the_two_ends_of_a_periodic_basis_are_one_condition(size):
    bases = {"x": tc.basis("fourier", size=size, periodic=True)}
    A, _ = tc.endpoint_system(tc.Endpoints(start={"x": 1}, end={"x": 1}), bases)
    split = tc.decompose_V(np.eye(size), A)
    assert (split.V1.shape[1], split.V3.shape[1]) == (size - 1, 1)


@given(COMPONENTS, st.data())
def test_runs_that_miss_the_endpoints_are_conditioned_on_them(bases, data):
    endpoints = data.draw(strategies.endpoints(bases))
    runs = data.draw(strategies.reference_sets(bases, endpoints=endpoints, scatter=1))
    c, (A, gamma) = fitted(runs, bases), conditions(endpoints, bases, 1.0)
    sigma = np.cov(c.T, ddof=0)
    regression = np.linalg.solve(A @ sigma @ A.T, A @ sigma).T
    conditional = sigma - regression @ A @ sigma

    split = tc.decompose_V(sigma, A)
    assert_close(split.V1 * split.variances @ split.V1.T, conditional)

    cost = tc.Formula("x")
    prior = tc.estimate_prior(tc.project(runs, bases), cost, best=len(c), covariance="empirical")
    subspace = tc.build_qp(prior, cost, endpoints=endpoints, envelope=False).subspace
    gap = gamma - A @ c.mean(axis=0)
    assert_close(subspace.factor[:-1] @ subspace.factor[:-1].T, conditional)
    assert_close(subspace.centre[:-1], c.mean(axis=0) + regression @ gap)
    assert_close(subspace.distance**2, gap @ np.linalg.solve(A @ sigma @ A.T, gap))


@given(st.integers(3, 12), st.integers(2, 6), GENERATORS)
def test_the_split_is_the_same_in_any_units(size, rank, generator):
    factor, A = generator.normal(size=(size, min(rank, size))), generator.normal(size=(1, size))
    units = 10.0 ** generator.integers(-4, 5, size)
    sigma = factor @ factor.T
    conditional = sigma - sigma @ A.T @ A @ sigma / (A @ sigma @ A.T)
    split = tc.decompose_V(sigma * np.outer(units, units), 1e-9 * A / units)
    assert split.V1.shape[1] == factor.shape[1] - 1
    found = split.V1 * split.variances @ split.V1.T / np.outer(units, units)
    assert_close(found, conditional, 1e-5)
