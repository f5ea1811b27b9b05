"""Proposition 2.10: the runs vary along V1, agree along V2, and Γ settles them along V3."""

import numpy as np
from hypothesis import given

import trajcore as tc
from properties.textbook import GENERATORS, assert_close, settings


@given(settings())
def test_each_part_of_v_plays_its_role(setting):
    split = tc.decompose_V(setting.sigma, setting.A)
    deviations = setting.runs - setting.runs.mean(axis=0)
    scores = deviations @ split.V1 / np.sqrt(split.variances)
    assert_close(scores.T @ scores / len(scores), np.eye(len(split.variances)), 1e-5)
    assert_close(deviations @ split.V2, 0)
    settled = np.linalg.solve(setting.A @ split.V3, setting.gamma)
    assert_close(setting.runs @ split.V3 - settled, 0)


@given(settings(), GENERATORS)
def test_every_z_obeys_what_the_runs_obey_and_counts_standard_deviations(setting, generator):
    subspace = setting.program().subspace
    z = 3 * generator.normal(size=subspace.dimension)
    trajectory = subspace.trajectory(z)
    c = trajectory.coefficients
    assert_close(c @ setting.fixed, setting.runs[0] @ setting.fixed)
    assert_close(setting.A @ c, setting.gamma)
    assert_close(setting.radius(c), np.linalg.norm(z), 1e-6)
    assert_close(trajectory.duration, setting.duration)


@given(settings())
def test_the_default_covariance_keeps_the_relations_that_enough_runs_show(setting):
    problem = setting.problem
    prior = tc.estimate_prior(tc.project(problem.references, problem.bases), problem.cost)
    ran_out = setting.V1.shape[1] == len(setting.runs) - 1 < setting.size
    assert (prior.shrinkage > 0) == ran_out
    if ran_out:
        assert np.linalg.matrix_rank(prior.factor) > setting.V1.shape[1]
    else:
        assert_close(prior.covariance[:-1, :-1], setting.sigma)
