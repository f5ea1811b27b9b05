"""Each warning appears when it applies, and no other with it."""

import attrs
import numpy as np
import pytest

import trajcore as tc
from simulated import crossings, effort, legendre, loose_ends, metered, warning
from trajcore.model.wording import as_warning

FAMILY = crossings(jitter=0.05)
LEARNER = tc.cost("polynomial", measured="fuel", inputs=["d(x)", "d(y)"])


def doubts(solution):
    return list(solution.warnings)


def only(solution, *words):
    (text,) = doubts(solution)
    return all(word in text for word in words)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("learnt", [False, True])
def test_a_sound_question_raises_no_doubt(seed, learnt):
    family = crossings(jitter=0.05, seed=seed)
    solution = family.solve(
        LEARNER if learnt else effort,
        tables=metered(family, effort, noise=0.05),
        endpoints=tc.Endpoints(start={"x": 0, "y": 0}, end={"x": 1, "y": 0}),
        covariance="auto",
        envelope=True,
    )
    assert doubts(solution) == []
    assert solution.notes == ()


@pytest.mark.parametrize(
    ("conditions", "name"),
    [
        ({"end": {"x": 0.8}}, "end of x, 0.8,"),
        ({"start": {"d(y)": -1}}, "start of d(y)"),
        ({"waypoints": [tc.Waypoint(0.5, {"y": 0.1})]}, "waypoint 1 of y"),
        ({"integral": {"y": 0.05}}, "integral of y"),
    ],
)
def test_a_condition_far_from_the_runs(conditions, name):
    assert warning(FAMILY.solve(endpoints=tc.Endpoints(**conditions)), name, "far from the runs")


def test_an_end_that_the_runs_miss_by_a_hair_is_not_far():
    assert doubts(FAMILY.solve(endpoints=tc.Endpoints(end={"x": 1.0006}))) == []


def test_a_duration_far_from_the_runs():
    assert warning(FAMILY.solve(duration=2), "duration, 2,", "far")
    assert doubts(FAMILY.solve(duration=1.02)) == []


def test_conditions_that_are_each_usual_but_never_seen_together():
    family = loose_ends()

    def between(first, second):
        waypoints = [tc.Waypoint(0.5, {"x": first}), tc.Waypoint(0.52, {"x": second})]
        return family.solve("x", bases=legendre(x=5), endpoints=tc.Endpoints(waypoints=waypoints))

    assert warning(between(0.74, 0.68), "together", "far")
    assert doubts(between(0.7, 0.72)) == []


def test_a_basis_that_fits_badly():
    assert only(FAMILY.solve(bases=legendre(x=4, y=2)), '"y" badly', "size 2")


def test_a_gap_that_had_to_be_bridged():
    tables = FAMILY.tables(201)
    tables[3]["y"][60:140] = np.nan
    bases = legendre(x=4) | {"y": tc.basis("bspline", size=20)}
    solution = FAMILY.solve(tables=tables, bases=bases)
    (note,) = solution.notes
    assert all(word in note for word in ('"3"', '"y"', "regularised"))
    assert solution.warnings == ()


def test_a_covariance_that_had_to_be_shrunk():
    assert only(crossings(4).solve(covariance="auto"), "4 runs", "shrunk", "more runs")
    assert doubts(crossings(4).solve(covariance="empirical")) == []


def test_faulty_runs_share_one_warning_and_runs_cut_on_request_get_a_note():
    tables = FAMILY.tables()
    tables[0]["x"] = 0.5 * tables[0]["x"]
    for table in tables[1:6]:
        table["y"] = np.full_like(table["y"], np.nan)
    solution = FAMILY.solve(tables=tables, end_when="x >= 0.99")
    assert only(solution, '"1", "2", "3" and 2 more are left out')
    assert solution.notes == ('The run "0" is left out: "x >= 0.99" never holds.',)


def test_a_note_is_a_warning_only_if_it_is_marked():
    problem = FAMILY.problem()
    runs = attrs.evolve(problem.references, notes=("A row went.", as_warning("Set `step`.")))
    solution = tc.optimise(attrs.evolve(problem, references=runs))
    assert (solution.warnings, solution.notes) == (("Set `step`.",), ("A row went.",))
