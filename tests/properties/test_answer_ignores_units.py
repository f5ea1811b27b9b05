"""The units of the components, of time and of the cost do not change the answer."""

import re

import attrs
import numpy as np
from hypothesis import given
from hypothesis import strategies as st

import trajcore as tc
from properties.textbook import GENERATORS, assert_close, problems, settings, tables

FACTORS = st.sampled_from([1.0, 1e-6, 1 / 3600, 0.3048, 60.0, 1e6])
UNITS = st.fixed_dictionaries(dict.fromkeys(["x", "y", "z", "t", "cost"], FACTORS))


def factor(units, variable):
    """What a number in the old unit is multiplied by."""
    return units[variable[2]] / units["t"] if variable.startswith("d(") else units[variable]


def converted(problem, units):
    """The same problem, as someone with other units would write it."""

    def formula(text):
        return re.sub(r"d\(\w\)|\b[xyzt]\b", lambda v: f"({v[0]}/{factor(units, v[0])!r})", text)

    def values(targets, more=1.0):
        return {name: value * factor(units, name) * more for name, value in targets.items()}

    rate, ends = units["cost"] / units["t"], problem.endpoints
    columns = units | {"time": units["t"], "fuel": rate}
    runs = {
        run: {name: column * columns[name] for name, column in table.items()}
        for run, table in tables(problem.references).items()
    }
    given_cost = isinstance(problem.cost, tc.Formula)
    return attrs.evolve(
        problem,
        references=tc.ReferenceSet.from_tables(runs, time="time"),
        cost=f"{rate!r} * ({formula(problem.cost.formula)})" if given_cost else problem.cost,
        endpoints=tc.Endpoints(
            start=values(ends.start),
            end=values(ends.end),
            integral=values(ends.integral, units["t"]),
            waypoints=[tc.Waypoint(point.at, values(point.values)) for point in ends.waypoints],
        ),
        nu=problem.nu and problem.nu / units["cost"],
    )


def assert_same_answer(problem, units, within):
    first, second = tc.optimise(problem), tc.optimise(converted(problem, units))
    assert_close(second.cost / units["cost"], first.cost, within)
    assert_close(second.duration / units["t"], first.duration, within)
    assert_close(second.radius, first.radius, within)
    for name in problem.bases:
        assert_close(second.table(21)[name] / units[name], first.table(21)[name], within)
    assert [run.used for run in second.references] == [run.used for run in first.references]
    return first, second


@given(settings(), UNITS)
def test_in_the_papers_setting(setting, units):
    assert_same_answer(attrs.evolve(setting.problem, nu=setting.convex_nu(0.5)), units, 1e-6)


@given(st.booleans().flatmap(lambda quadratic: problems(quadratic=quadratic)), UNITS)
def test_with_default_settings(problem, units):
    assert_same_answer(problem, units, 1e-3)


@given(problems(convex=True), UNITS, GENERATORS)
def test_with_a_learnt_cost_and_sizes_chosen_from_the_runs(problem, units, generator):
    runs = tables(problem.references)
    for table in runs.values():
        table["fuel"] = 3 + sum(table[name] ** 2 for name in problem.bases)
        table["fuel"] += 0.05 * generator.normal(size=len(table["time"]))
    learnt = attrs.evolve(
        problem,
        references=tc.ReferenceSet.from_tables(runs, time="time"),
        bases={**problem.bases, "x": tc.basis()},
        cost=tc.cost("polynomial", measured="fuel"),
    )
    first, second = assert_same_answer(learnt, units, 1e-3)
    assert_close(np.divide(second.interval().high, units["cost"]), first.interval().high, 1e-3)
