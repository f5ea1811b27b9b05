"""Section 2.4, the first comment: the penalty problem minimises the cost in a ball."""

import attrs
import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import trajcore as tc
from properties.textbook import GENERATORS, Setting, assert_close, settings

RADII = st.floats(0.1, 6)


@given(settings(), st.floats(0.01, 0.9))
def test_the_ball_of_a_penalty_answer_has_that_answer_and_that_nu(setting, share):
    nu = setting.convex_nu(share)
    c = setting.answer(nu)
    optimum = tc.solve(setting.program(), tc.solver(), radius=setting.radius(c))
    assert_close(optimum.trajectory.coefficients, c, 1e-6)
    assert optimum.nu == pytest.approx(nu, rel=1e-4)


@given(settings(), RADII)
def test_a_ball_answer_is_the_global_minimum_convex_or_not(setting, radius):
    """The conditions of Moré and Sorensen, which are necessary and sufficient."""
    optimum = tc.solve(setting.program(), tc.solver(), radius=radius)
    c = optimum.trajectory.coefficients
    if optimum.nu is None:
        assert setting.radius(c) <= radius * (1 + 1e-6)
        assert setting.convex_limit == np.inf
        assert_close((2 * setting.form[0] @ c + setting.form[1]) @ setting.V1, 0, 1e-5)
    else:
        assert setting.radius(c) == pytest.approx(radius, rel=1e-6)
        assert 0 < optimum.nu <= setting.convex_limit * (1 + 1e-6)
        assert_close(c, setting.answer(optimum.nu), 1e-5)


@given(settings(quadratic=False, convex=True), st.floats(0.1, 5), GENERATORS)
def test_they_agree_for_a_cost_that_is_not_quadratic(setting, nu, generator):
    program = setting.program()
    penalised = tc.solve(program, tc.solver(), nu=nu)
    in_ball = tc.solve(program, tc.solver(), radius=penalised.radius)
    c = in_ball.trajectory.coefficients
    assert_close(c, penalised.trajectory.coefficients, 1e-3)
    assert in_ball.nu == pytest.approx(nu, rel=1e-2)

    z = (c - setting.mean) @ setting.V1 / np.sqrt(setting.variances)
    others = z + np.geomspace(0.03, 3, 60)[:, None] * generator.normal(size=(60, len(z)))
    others *= np.minimum(1, penalised.radius / np.linalg.norm(others, axis=1, keepdims=True))
    assert setting.F(setting.at(others)).min() >= setting.F(c) - 1e-5 * (1 + abs(setting.F(c)))


@given(settings(), st.floats(0.1, 6), st.floats(0, 2), GENERATORS)
def test_a_concave_axis_with_no_slope_takes_up_the_rest_of_the_ball(setting, radius, tilt, rng):
    """The hard case: F = -u² + tilt v, along two axes, is flat in every other direction."""
    program = setting.program()
    assume(program.subspace.dimension > 1)
    u, v = np.linalg.qr(rng.normal(size=(program.subspace.dimension, 2)))[0].T
    form = tc.Quadratic(-np.outer(u, u), tilt * v, 1)
    optimum = tc.solve(attrs.evolve(program, reduced=form), tc.solver(), radius=radius)
    along_v = min(tilt / 2, radius)
    assert_close(optimum.cost, 1 - (radius**2 - along_v**2) - tilt * along_v)
    assert_close(optimum.radius, radius)


@given(settings(), RADII)
def test_a_linear_cost_is_followed_straight_to_the_edge(setting, radius):
    linear = Setting(attrs.evolve(setting.problem, cost=tc.Formula("x")))
    slope = linear.form[1] @ linear.V1 * np.sqrt(linear.variances)
    assume(np.linalg.norm(slope) > 1e-6)
    found = tc.solve(linear.program(), tc.solver(), radius=radius).trajectory.coefficients
    assert_close(found, linear.at(-radius * slope / np.linalg.norm(slope)), 1e-6)
