"""No admissible trajectory: who is to blame, and what would help."""

import re

import numpy as np
import pytest

import trajcore as tc
from simulated import SOLVERS, crossings, dense, effort

FAMILY = crossings()
IDLE = {"idle": "x <= 5"}


def refusal(**options):
    with pytest.raises(tc.InfeasibleError) as caught:
        FAMILY.solve(**options)
    assert all(name in str(caught.value) for name in caught.value.conflicts)
    return caught.value


@pytest.mark.parametrize("solver", SOLVERS)
def test_the_smallest_radius_is_the_distance_to_the_limit(solver):
    limits = IDLE | {"takeoff": "d(y) <= 0.8"}
    error = refusal(constraints=limits, solver=solver)
    mean, root = FAMILY.gaussian(effort)
    nearest = FAMILY.optimum(
        lambda y: 1e-12 * effort(y), nu=1, limits=[FAMILY.along(lambda y: y["d(y)"] - 0.8)]
    )
    distance = np.linalg.norm(np.linalg.lstsq(root, nearest - mean)[0])
    assert error.conflicts == ("takeoff",)
    assert error.smallest_radius == pytest.approx(distance, rel=1e-5)


@pytest.mark.parametrize("rule", ["y <= 0.2", "d(x)**2 + d(y)**2 <= 1.8"])
def test_the_radius_in_the_message_works_and_a_smaller_one_does_not(rule):
    limits = {"limit": rule}
    error = refusal(constraints=limits)
    advised = float(re.search(r"radius that does is ([\d.]+\d)", str(error))[1])
    assert FAMILY.solve(constraints=limits, radius=advised).radius <= advised * (1 + 1e-9)
    assert refusal(constraints=limits, radius=0.99 * advised).conflicts == ("limit",)


def test_the_smallest_radius_itself_works():
    limits = {"roof": "y <= 0.2"}
    solution = FAMILY.solve(constraints=limits, radius=refusal(constraints=limits).smallest_radius)
    assert dense(solution)["y"].max() == pytest.approx(0.2, abs=1e-6)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("search", [{}, {"nu": 10}])
def test_two_limits_in_conflict_are_named_and_no_other(solver, search):
    limits = {"roof": "y <= 0.3", **IDLE, "hill": "y >= 1.6 * t * (1 - t)"}
    error = refusal(constraints=limits, solver=solver, **search)
    assert (error.conflicts, error.smallest_radius) == (("roof", "hill"), None)


def test_an_endpoint_that_breaks_a_limit_is_named_with_it():
    error = refusal(constraints={"fence": "x <= 0.9"}, endpoints=tc.Endpoints(end={"x": 1}))
    assert error.conflicts == ("fence", "end of x")


def test_a_limit_that_no_run_varies_towards():
    error = refusal(constraints={"fence": "x <= 0.9"})
    assert (error.conflicts, error.smallest_radius) == (("fence",), None)


def test_the_envelope_is_named_when_it_is_in_the_way_and_the_advice_works():
    limits = {"hill": "y >= 3.2 * t * (1 - t)"}
    error = refusal(constraints=limits, envelope=True, radius=100)
    assert "hill" in error.conflicts
    assert any(name.startswith("envelope") for name in error.conflicts)
    advised = float(
        re.search(r"envelope = false and a radius of at least ([\d.]+\d)", str(error))[1]
    )
    assert dense(FAMILY.solve(constraints=limits, radius=advised))["y"].max() > 0.8 - 1e-6


def test_a_fixed_duration_past_a_deadline():
    assert refusal(constraints={"deadline": "t <= 0.5"}).conflicts == ("deadline",)
