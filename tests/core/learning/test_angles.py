"""Simulated angles that wrap, and quaternions of either sign."""

import numpy as np
import pytest

import trajcore as tc
from aligned import S, problem_of, turns
from trajcore.core.learning import gather_turns

ROTATION = {"rotations": {"attitude": list("wxyz")}}


def projected(angles, recorded_from=0):
    runs = [{"t": S, "a": (angle - recorded_from) % 360 + recorded_from} for angle in angles]
    bases = {"a": tc.basis("legendre", size=5)}
    return tc.project(tc.ReferenceSet.from_tables(runs, time="t"), bases, periods={"a": 360})


def courses(projection, name="a"):
    return projection.sample([name], S, np.arange(len(projection)))[name]


@pytest.mark.parametrize("recorded_from", [0, -180])
@pytest.mark.parametrize("total", [1440, -900])
@pytest.mark.parametrize("start", [0, 100, 180])
def test_runs_of_several_turns_start_together_however_far_apart_they_then_get(
    start, total, recorded_from
):
    rng = np.random.default_rng(0)
    angles = np.array(
        [rng.normal(start, 8) + total * (S + lead * S * (1 - S)) for lead in np.linspace(-1, 1, 15)]
    )
    offsets = courses(projected(angles, recorded_from)) - angles
    assert np.ptp(offsets) < 1e-6
    assert round(offsets[0, 0]) in ((0, -360) if start + recorded_from == 0 < start else (0,))


def test_runs_that_start_anywhere_lie_together_where_they_agree():
    angles = np.array([355 + start * (1 - S) ** 2 for start in np.linspace(-250, 250, 12)])
    assert np.ptp(courses(projected(angles)) - angles) < 1e-6


def test_a_heading_through_north_keeps_its_mean_in_the_recorded_range():
    angles = np.array([start + 40 * S for start in np.linspace(348, 352, 6)])
    assert courses(projected(angles)) == pytest.approx(angles - 360)


def test_further_runs_join_the_turn_of_those_in_a_fit():
    known = projected([start + 40 * S for start in np.linspace(330, 338, 6)])
    further = gather_turns(projected([355 + 40 * S]), beside=known)
    assert courses(further)[0] == pytest.approx(355 + 40 * S)


@pytest.mark.parametrize("align", ["time", "auto"])
def test_the_sign_of_a_quaternion_does_not_matter(align):
    runs = turns(noise=1e-3)
    plain = [run | {name: run[name] * np.sign(run["w"]) for name in "wxyz"} for run in runs]
    either, positive = (
        tc.fit(problem_of(each, align, "wxyz", **ROTATION)).projection for each in (runs, plain)
    )
    assert len(either) == len(runs)
    assert either.coefficients == pytest.approx(positive.coefficients, abs=1e-8)
    assert sum(courses(either, name) ** 2 for name in "wxyz") == pytest.approx(1, abs=1e-12)


def test_rows_that_are_no_rotation_are_dropped_and_columns_that_are_none_refused():
    runs = turns()
    runs[1] = runs[1] | {name: np.where(abs(S - 0.5) < 0.01, 0, runs[1][name]) for name in "wxyz"}
    projection = tc.fit(problem_of(runs, "time", "wxyz", missing=[], **ROTATION)).projection
    assert len(projection) == len(runs)
    assert any('1: "attitude" is no unit quaternion in 3 row' in note for note in projection.notes)
    with pytest.raises(tc.InputError, match="no unit quaternion"):
        tc.fit(problem_of([run | {"w": 50 * S} for run in runs], "time", "wxyz", **ROTATION))
