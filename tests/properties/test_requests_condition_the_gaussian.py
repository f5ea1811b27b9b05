"""A duration, a band, a new endpoint or a weight moves the Gaussian as its definition says."""

import attrs
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import trajcore as tc
from properties.textbook import (
    COMPONENTS,
    DENSE,
    GENERATORS,
    assert_close,
    conditions,
    design,
    fitted,
    settings,
)
from trajcore.testing import strategies

COST = tc.Formula("x")


@st.composite
def stretched(draw):
    """The core's prior of runs that differ in duration, and their states worked out here."""
    bases = draw(COMPONENTS)
    runs = draw(strategies.reference_sets(bases, duration=3, stretch=0.2))
    prior = tc.estimate_prior(tc.project(runs, bases), COST, best=3, covariance="empirical")
    return prior, np.column_stack([fitted(runs, bases), np.log(runs.durations)])


def subspace_of(prior, **request):
    return tc.build_qp(prior, COST, envelope=False, **request).subspace


@given(stretched(), st.floats(0.8, 4) | st.just("longest"))
def test_a_fixed_duration_is_conditioned_on(drawn, asked):
    prior, states = drawn
    best = states[np.argsort(prior.costs)[:3]]
    duration = np.exp(best[:, -1].max()) if asked == "longest" else asked
    sigma, gap = np.cov(states.T, ddof=0), np.log(duration) - best[:, -1].mean()
    regression = sigma[-1] / sigma[-1, -1]

    subspace = subspace_of(prior, duration=asked)
    assert subspace.duration == (pytest.approx(duration) if asked == "longest" else asked)
    assert_close(subspace.centre, best.mean(axis=0) + gap * regression)
    assert_close(subspace.factor @ subspace.factor.T, sigma - np.outer(regression, sigma[-1]))
    assert_close(subspace.distance, abs(gap) / np.sqrt(sigma[-1, -1]))


@given(stretched())
def test_a_free_duration_varies_as_in_the_runs(drawn):
    prior, states = drawn
    factor = subspace_of(prior).factor
    assert_close(factor @ factor.T, np.cov(states.T, ddof=0))


@given(stretched(), st.sampled_from(["x", "d(x)"]), st.sampled_from([-1, 1]))
def test_the_centre_moves_to_the_nearer_edge_of_a_band_only_from_outside(drawn, variable, side):
    prior, bases = drawn[0], drawn[0].space.bases

    def at_the_end(subspace):
        return design(bases, variable, 1, subspace.duration)[0] @ subspace.centre[:-1]

    def within(offset):
        band = tc.Endpoints(end={variable: usual + side * offset}, tolerance=0.1)
        return subspace_of(prior, endpoints=band)

    usual = at_the_end(subspace_of(prior))
    assert_close(within(0.09).centre, prior.mean)
    assert_close(at_the_end(within(0.15)), usual + side * 0.05)


@given(settings(), GENERATORS)
def test_runs_that_agree_on_other_endpoints_are_shifted_and_vary_as_before(setting, generator):
    ends = setting.problem.endpoints
    moved = attrs.evolve(ends, start={name: value + 0.3 for name, value in ends.start.items()})
    A, gamma = conditions(moved, setting.bases, setting.duration)
    subspace = subspace_of(setting.prior, endpoints=moved)
    assert_close(A @ subspace.locate(generator.normal(size=subspace.dimension))[0], gamma)
    assert_close(subspace.factor[:-1] @ subspace.factor[:-1].T, setting.sigma)


@given(settings(), st.sampled_from(["", ".csv", ".csv.gz"]), GENERATORS)
def test_weights_by_name_give_that_weighted_mean(setting, extension, generator):
    runs, shares = setting.problem.references, generator.uniform(0.1, 1, 3)
    weights = {name + extension: share for name, share in zip(runs.names, shares, strict=False)}
    prior = tc.estimate_prior(tc.project(runs, setting.bases), COST, weights=weights)
    assert_close(prior.mean[:-1], shares @ setting.runs[:3] / shares.sum())


@given(stretched())
def test_by_default_no_radius_takes_the_answer_past_what_the_runs_have_shown(drawn):
    prior, states = drawn
    answer = tc.solve(tc.build_qp(prior, COST), tc.solver(), radius=50).trajectory
    rows = design(prior.space.bases, "x", np.union1d(DENSE, prior.space.breakpoints))
    shown = states[:, :-1] @ rows.T
    assert (rows @ answer.coefficients).min() >= shown.min() - 1e-3 * np.ptp(shown)
    assert states[:, -1].min() - 1e-6 <= np.log(answer.duration) <= states[:, -1].max() + 1e-6
