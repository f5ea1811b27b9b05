"""Proposition 2.7: a trajectory meets its endpoints exactly when A c = Γ."""

import numpy as np
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy.linalg import null_space

import trajcore as tc
from properties.textbook import (
    COMPONENTS,
    DURATIONS,
    GENERATORS,
    assert_close,
    conditions,
    fitted,
)
from trajcore.testing import strategies


@st.composite
def tasks(draw):
    bases, duration = draw(COMPONENTS), draw(DURATIONS)
    endpoints = draw(strategies.endpoints(bases, duration=duration))
    assume(endpoints != tc.Endpoints())
    return endpoints, bases, duration


def misses(task, c):
    rows, values = conditions(*task)
    return rows @ c - values


def system(task):
    endpoints, bases, duration = task
    return tc.endpoint_system(endpoints, bases, duration=duration)


@given(tasks(), GENERATORS)
def test_every_solution_of_the_system_meets_the_endpoints(task, generator):
    matrix, targets = system(task)
    free = null_space(matrix)
    c = np.linalg.lstsq(matrix, targets)[0] + free @ generator.normal(size=free.shape[1])
    assert_close(misses(task, c), 0)


@given(tasks(), GENERATORS)
def test_every_trajectory_that_meets_the_endpoints_solves_the_system(task, generator):
    rows, _ = conditions(*task)
    c = generator.normal(size=rows.shape[1])
    c -= np.linalg.lstsq(rows, misses(task, c))[0]
    matrix, targets = system(task)
    assert_close(matrix @ c, targets)


@given(tasks(), GENERATORS)
def test_any_other_breaks_the_system_by_as_much_as_it_misses(task, generator):
    matrix, targets = system(task)
    c = generator.normal(size=matrix.shape[1])
    assert_close(matrix @ c - targets, misses(task, c))


@given(COMPONENTS, DURATIONS, st.data())
def test_a_recorded_run_solves_the_system_of_its_own_ends(bases, duration, data):
    run = data.draw(strategies.reference_sets(bases, count=1, duration=duration))
    start, end = ({name: run.columns[name][row] for name in bases} for row in (0, -1))
    matrix, targets = system((tc.Endpoints(start=start, end=end), bases, duration))
    assert_close(targets, [*start.values(), *end.values()])
    assert_close(matrix @ fitted(run, bases)[0], targets)
