"""Each warning appears when it applies, and no other with it."""

import numpy as np
import pytest

import trajcore as tc
from simulated import crossings, effort, legendre, loose_ends, metered, warning

FAMILY = crossings(jitter=0.05)
LEARNER = tc.cost("polynomial", measured="fuel", inputs=["d(x)", "d(y)"])


def doubts(solution):
    """The warnings, but for those that say how the search ended."""
    endings = ("stopped by", "only known to be", "The cheapest run")
    return [w for w in solution.warnings if not any(ending in w for ending in endings)]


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
    assert not warning(solution, "The cheapest run")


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
    assert only(FAMILY.solve(tables=tables, bases=bases), '"3"', '"y"', "regularised")


def test_a_covariance_that_had_to_be_shrunk():
    assert only(crossings(4).solve(covariance="auto"), "4 runs", "shrunk")
    assert doubts(crossings(4).solve(covariance="empirical")) == []


def test_a_saving_smaller_than_its_interval():
    saving = FAMILY.solve(duration=1).savings.absolute.mean
    assert only(FAMILY.solve(duration=1, noise=saving / 1.9), "smaller than the 95% interval")
    assert doubts(FAMILY.solve(duration=1, noise=saving / 2)) == []


def test_an_answer_dearer_than_the_runs():
    solution = FAMILY.solve(duration=1, constraints={"hill": "y >= 2.4 * t * (1 - t)"}, radius=5)
    assert only(solution, "more than the mean run")


def test_a_cost_model_used_beyond_its_data():
    learner = tc.cost("polynomial", measured="fuel", inputs=["y"], degree=1)
    tables = metered(FAMILY, lambda y: 5 - y["y"])
    assert only(
        FAMILY.solve(learner, tables=tables, duration=1, radius=6), "beyond its data", '"y"'
    )
    assert doubts(FAMILY.solve(learner, tables=tables, duration=1, radius=0.3)) == []


def test_a_cost_model_used_where_its_inputs_were_never_combined():
    learner = tc.cost("polynomial", measured="fuel", inputs=["x", "t"], degree=1)
    tables = metered(crossings(), lambda y: 5 + y["x"])
    solution = FAMILY.solve(learner, tables=tables, radius=5)
    assert only(solution, "no run combined")


@pytest.mark.parametrize(
    ("options", "limit", "cure"),
    [
        ({}, "radius", "larger radius"),
        ({"nu": 1}, "nu", "larger nu"),
        ({"nu_max": 1}, "nu_max", "larger nu_max"),
        ({"radius": 99, "constraints": {"hill": "y >= t * (1 - t)"}}, "hill", "looser limits"),
    ],
)
def test_what_stopped_further_saving(options, limit, cure):
    solution = crossings().solve(**options)
    assert solution.limited_by == (limit,)
    assert warning(solution, f'stopped by "{limit}"', cure)


def test_a_free_minimum_was_stopped_by_nothing():
    assert crossings().solve(radius=99, constraints={"idle": "y <= 3"}).warnings == ()
