"""Definition 2.11, Remark 2.12 and Lemma A.1: the cost in full and in reduced coordinates."""

from hypothesis import given
from hypothesis import strategies as st

import trajcore as tc
from properties.textbook import (
    COMPONENTS,
    DURATIONS,
    GENERATORS,
    assert_close,
    fitted,
    integrator,
    polarised,
    problems,
    settings,
)
from trajcore.testing import strategies


@given(COMPONENTS, DURATIONS, st.data())
def test_the_form_in_the_coefficients_is_the_integral(bases, duration, data):
    cost = data.draw(strategies.costs(bases))
    form = tc.quadratic_form(cost, bases, duration=duration)
    matrix, vector, constant = polarised(integrator(cost, bases, duration), len(form.vector))
    assert_close(form.matrix, matrix)
    assert_close(form.vector, vector)
    assert_close(form.constant, constant)


@given(settings(), GENERATORS)
def test_the_form_in_z_is_the_integral(setting, generator):
    program = setting.program()
    z = 2 * generator.normal(size=(5, program.subspace.dimension))
    assert_close(program.reduced(z), setting.F(program.subspace.locate(z)[0]))


@given(COMPONENTS, DURATIONS, st.booleans(), st.data())
def test_each_run_is_costed_over_its_own_duration(bases, duration, quadratic, data):
    cost = data.draw(strategies.costs(bases, quadratic=quadratic))
    runs = data.draw(strategies.reference_sets(bases, count=4, duration=duration, stretch=0.3))
    pairs = zip(fitted(runs, bases), runs.durations, strict=True)
    expected = [integrator(cost, bases, T)(c) for c, T in pairs]
    found = tc.estimate_prior(tc.project(runs, bases), cost).costs
    assert_close(found, expected, 1e-7 if quadratic else 1e-3)


@given(problems())
def test_the_cost_of_an_answer_is_its_integral(problem):
    solution = tc.optimise(problem)
    total = integrator(problem.cost, problem.bases, solution.duration)
    assert_close(solution.cost, total(solution.trajectory.coefficients))
