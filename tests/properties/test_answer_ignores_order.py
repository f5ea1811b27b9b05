"""The order of the runs, and that of the components, do not change the answer."""

import attrs
from hypothesis import given
from hypothesis import strategies as st

import trajcore as tc
from properties.textbook import assert_close, problems

PROBLEMS = st.booleans().flatmap(lambda quadratic: problems(quadratic=quadratic))


def assert_same_answer(problem, shuffled):
    first, second = tc.optimise(problem), tc.optimise(shuffled)
    assert_close(second.cost, first.cost, 1e-5)
    assert_close(second.radius, first.radius, 1e-3)
    for name in ("time", *problem.bases):
        assert_close(second.table(21)[name], first.table(21)[name], 1e-3)
    weights = ({run.name: run.weight for run in s.references} for s in (first, second))
    assert next(weights) == next(weights)


@given(PROBLEMS, st.data())
def test_of_the_runs_with_default_settings(problem, data):
    order = range(len(problem.references))
    order = data.draw(st.permutations(order).filter(lambda drawn: drawn != list(order)))
    assert_same_answer(problem, attrs.evolve(problem, references=problem.references.take(order)))


@given(PROBLEMS.filter(lambda problem: len(problem.bases) > 1), st.data())
def test_of_the_components_with_default_settings(problem, data):
    def reverse(mapping):
        return dict(reversed(list(mapping.items())))

    pairs, ends = list(problem.bases.items()), problem.endpoints
    bases = dict(data.draw(st.permutations(pairs).filter(lambda drawn: drawn != pairs)))
    ends = attrs.evolve(ends, start=reverse(ends.start), end=reverse(ends.end))
    assert_same_answer(problem, attrs.evolve(problem, bases=bases, endpoints=ends))
