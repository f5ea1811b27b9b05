"""Section 2.6: ν = 0 gives the weighted mean, and a larger ν buys cost with radius."""

import attrs
import numpy as np
from hypothesis import given
from hypothesis import strategies as st

import trajcore as tc
from properties.textbook import GENERATORS, assert_close, problems, settings

SHARES = st.sets(st.integers(1, 18), min_size=2, max_size=4).map(lambda n: np.sort([0, *n]) / 20)


@given(st.booleans().flatmap(lambda quadratic: settings(quadratic=quadratic)))
def test_nu_zero_gives_the_weighted_mean_of_the_best_runs(setting):
    solution = tc.optimise(attrs.evolve(setting.problem, nu=0))
    assert_close([run.weight for run in solution.references], setting.omega)
    assert_close(solution.trajectory.coefficients, setting.mean)
    assert solution.radius == 0


@given(settings(), GENERATORS)
def test_nu_zero_follows_weights_given_by_name(setting, generator):
    weights = generator.uniform(0.1, 5, len(setting.runs))
    named = dict(zip(setting.problem.references.names, weights, strict=True))
    solution = tc.optimise(attrs.evolve(setting.problem, nu=0, best=None, weights=named))
    assert_close(solution.trajectory.coefficients, np.average(setting.runs, 0, weights))


@given(settings(), SHARES)
def test_cost_falls_and_radius_grows_with_nu(setting, shares):
    program, nus = setting.program(), setting.convex_nu(shares)
    answers = [tc.solve(program, tc.solver(), nu=nu) for nu in nus]
    c = np.array([answer.trajectory.coefficients for answer in answers])
    assert (np.diff(setting.F(c)) < 0).all()
    assert (np.diff(setting.radius(c)) > 0).all()


@given(problems(convex=True), SHARES)
def test_so_they_do_within_the_envelope(problem, shares):
    fixed = attrs.evolve(problem, duration="longest")  # which keeps it convex
    program = tc.optimise(attrs.evolve(fixed, nu=0)).program
    answers = [tc.solve(program, tc.solver(), nu=20 * share) for share in shares]
    costs, radii = np.array([(answer.cost, answer.radius) for answer in answers]).T
    assert np.diff(costs).max() <= 1e-5 * np.abs(costs).max()
    assert np.diff(radii).min() >= -1e-4
