"""Propositions 2.13, 2.14 and A.3: the problem in z is the problem in c with Σ's pseudoinverse."""

import attrs
import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize

import trajcore as tc
from properties.textbook import GENERATORS, assert_close, settings


@given(settings(), GENERATORS)
def test_the_penalty_is_the_squared_radius_and_a_constant(setting, generator):
    subspace = setting.program().subspace
    z = generator.normal(size=subspace.dimension)
    rise = setting.penalty(subspace.trajectory(z).coefficients) - setting.penalty(setting.mean)
    assert_close(z @ z, rise, 1e-6)


@given(settings(), st.floats(0.01, 0.9))
def test_a_quadratic_cost_has_the_answer_of_the_quadratic_program(setting, share):
    nu = setting.convex_nu(share)
    solution, c = tc.optimise(attrs.evolve(setting.problem, nu=nu)), setting.answer(nu)
    assert_close(solution.trajectory.coefficients, c, 1e-6)
    assert_close([solution.cost, solution.radius], [setting.F(c), setting.radius(c)], 1e-6)
    assert solution.is_global


@given(settings(quadratic=False, convex=True), st.floats(0.1, 10))
def test_any_other_cost_has_the_answer_of_a_general_minimiser(setting, nu):
    def objective(c):
        return nu * setting.F(c) + setting.penalty(c)

    def with_gradient(z):
        steps = 1e-5 * np.eye(len(z))
        slopes = (setting.F(setting.at(z + steps)) - setting.F(setting.at(z - steps))) / 2e-5
        return objective(setting.at(z)), nu * slopes + 2 * z

    other = minimize(with_gradient, np.zeros(len(setting.variances)), jac=True)
    c = tc.solve(setting.program(), tc.solver(), nu=nu).trajectory.coefficients
    assert_close(objective(c), other.fun, 1e-5)
    assert_close(c, setting.at(other.x), 1e-2)
