"""Definition 2.5 and Remark 2.6: trajectories in the bases match their coefficients one to one."""

import numpy as np
from hypothesis import given

import trajcore as tc
from properties.textbook import COMPONENTS, DURATIONS, GENERATORS, assert_close, design, rule


def random_run(bases, duration, generator, count=200):
    c = generator.normal(size=sum(basis.size for basis in bases.values()))
    s = np.sort(np.append(generator.uniform(size=count), [0, 1]))
    return c, {"time": 100 + duration * s, **{name: design(bases, name, s) @ c for name in bases}}


def projected(tables, bases):
    return tc.project(tc.ReferenceSet.from_tables(tables, time="time"), bases)


@given(COMPONENTS, DURATIONS, GENERATORS)
def test_runs_of_any_length_give_their_coefficients_back(bases, duration, generator):
    durations = duration * np.array([1, 0.5, 3])
    runs = [random_run(bases, T, generator, generator.integers(100, 300)) for T in durations]
    projection = projected([table for _, table in runs], bases)
    assert_close(projection.coefficients, [c for c, _ in runs])
    assert_close(projection.durations, durations)
    assert_close(projection.misfit, 0)


@given(COMPONENTS, DURATIONS, GENERATORS)
def test_missing_samples_change_nothing(bases, duration, generator):
    c, table = random_run(bases, duration, generator)
    for name in bases:
        table[name][generator.uniform(size=len(table[name])) < 0.3] = np.nan
    assert_close(projected([table], bases).coefficients[0], c)


@given(COMPONENTS, DURATIONS, GENERATORS)
def test_evaluation_gives_the_run_back_with_its_slopes(bases, duration, generator):
    _, table = random_run(bases, duration, generator)
    trajectory = projected([table], bases).trajectory(0)
    times, step = duration * np.array([0.0137, 0.4321, 0.9753]), 1e-6 * duration
    for name in bases:
        assert_close(trajectory(table["time"] - 100)[name], table[name])
        slopes = (trajectory(times + step)[name] - trajectory(times - step)[name]) / (2 * step)
        assert_close(trajectory(times, derivative=1)[name], slopes, 1e-6)


@given(COMPONENTS, DURATIONS, GENERATORS)
def test_any_other_run_goes_to_the_nearest_in_the_bases(bases, duration, generator):
    frequency, phase = generator.uniform(3, 15, 2)
    s = np.linspace(0, 1, 2001) ** 2  # crowded at the start, which must not count for more
    table = {"time": duration * s, **dict.fromkeys(bases, np.sin(frequency * s + phase))}
    projection, (nodes, weights) = projected([table], bases), rule(bases)
    for index, (name, basis) in enumerate(bases.items()):
        fit = design(bases, name, nodes) @ projection.coefficients[0]
        residual = np.sin(frequency * nodes + phase) - fit
        assert_close(weights * residual @ basis.evaluate(nodes), 0, 1e-4)
        assert_close(projection.misfit[0, index], np.sqrt(weights @ residual**2), 1e-4)
