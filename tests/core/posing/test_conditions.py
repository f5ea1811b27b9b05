"""Endpoints, bands, waypoints and integrals, against a Gaussian conditioned by hand."""

import attrs
import numpy as np
import pytest

import trajcore as tc
from simulated import NODES, WEIGHTS, crossings, dense, integral, legendre, loose_ends, margin
from trajcore.testing import conformance

COST = "d(x)**2 + 3*x"
ENDS = {"start": {"x": 0.02}, "end": {"x": 1.05}}


def rate(y):
    return y["d(x)"] ** 2 + 3 * y["x"]


def solve(family, radius=2, **conditions):
    ends = tc.Endpoints(**conditions)
    return family.solve(COST, bases=legendre(x=5), endpoints=ends, radius=radius)


def reading(family, variable, at):
    if at is None:
        return lambda point: family.values(point, NODES)[variable] @ WEIGHTS * np.exp(point[-1])
    return lambda point: family.values(point, np.array([at]))[variable][0]


def given(family, *conditions):
    """Each (variable, at, value) as a row and its value, at the family's one duration."""
    pairs, log_duration = [], family.points[0, -1]
    for variable, at, value in conditions:
        read = reading(family, variable, at)
        row, offset = family.row(lambda p, read=read: read(np.append(p[:-1], log_duration)))
        pairs.append((row, value - offset))
    return pairs


def assert_same(solution, family, point):
    assert solution.cost == pytest.approx(family.cost(rate, point), rel=1e-7)
    assert dense(solution, NODES)["x"] == pytest.approx(family.values(point)["x"], abs=1e-4)


@pytest.mark.parametrize(
    ("asked", "conditions"),
    [
        ({}, []),
        ({"start": {"x": 0.02}}, [("x", 0, 0.02)]),
        (ENDS, [("x", 0, 0.02), ("x", 1, 1.05)]),
    ],
)
def test_the_start_and_the_end_condition_the_gaussian(asked, conditions):
    family = loose_ends(duration=3)
    point = family.optimum(rate, given=given(family, *conditions))
    assert_same(solve(family, **asked), family, point)


@pytest.mark.parametrize(
    ("asked", "conditions"),
    [
        ({"end": {"x": 1.0, "d(x)": 0.1}}, [("x", 1, 1.0), ("d(x)", 1, 0.1)]),
        ({"start": {"d(d(x))": -0.2}}, [("d(d(x))", 0, -0.2)]),
        ({"waypoints": [tc.Waypoint(0.3, {"x": 0.5})]}, [("x", 0.3, 0.5)]),
        ({"waypoints": [tc.Waypoint(0.6, {"d(x)": 0.3})]}, [("d(x)", 0.6, 0.3)]),
        ({"start": {"x": 0}, "integral": {"x": 1.9}}, [("x", 0, 0), ("x", None, 1.9)]),
    ],
)
def test_other_conditions_use_up_the_radius_that_reaches_them(asked, conditions):
    """Beyond the radius, they condition the Gaussian as the start and the end do."""
    family = loose_ends(duration=3)
    pairs = given(family, *conditions)
    (mean, root), moved = family.gaussian(rate, pairs[:-1]), family.gaussian(rate, pairs)[0]
    distance = np.linalg.norm(np.linalg.lstsq(root, moved - mean)[0])
    for radius, left in [(distance * 5 / 3, distance * 4 / 3), (distance / 2, distance / 2)]:
        point = family.optimum(rate, given=pairs, radius=left)
        assert_same(solve(family, radius, **asked), family, point)


@pytest.mark.parametrize("jitter", [0, 0.1])
def test_a_condition_that_the_answer_meets_anyway_changes_nothing(jitter):
    family = loose_ends(duration=3, jitter=jitter)
    free = solve(family, **ENDS)
    y = dense(free, np.array([0.3, 1.0]))
    for more in (
        {"waypoints": [tc.Waypoint(0.3, {"x": y["x"][0]})]},
        {"waypoints": [tc.Waypoint(0.3, {"x": y["x"][0]}, tolerance=1e-3)]},
        {"waypoints": [tc.Waypoint(None, {"x": y["x"][0]})]},
        {"end": ENDS["end"] | {"d(x)": y["d(x)"][1]}},
        {"integral": {"x": integral(free, lambda y: y["x"])}},
    ):
        assert solve(family, **ENDS | more).cost == pytest.approx(free.cost, rel=1e-6)


def test_a_band_is_used_up_to_its_edge():
    family = loose_ends()
    solution = solve(family, radius=50, start={"x": 0}, end={"x": 1}, tolerance=0.02)
    start, end = reading(family, "x", 0), reading(family, "x", 1)
    limits = [lambda p: np.array([start(p), -start(p), end(p) - 1, 1 - end(p)]) - 0.02]
    assert_same(solution, family, family.optimum(rate, radius=50, limits=limits))
    assert solution.trajectory(1.0)["x"] == pytest.approx(0.98)
    assert margin(solution, "end of x").active


def test_a_band_that_is_never_touched_changes_nothing():
    family = loose_ends()
    assert_same(solve(family, end={"x": 1}, tolerance=5), family, family.optimum(rate))


def test_each_name_has_its_own_tolerance():
    solution = solve(loose_ends(), radius=50, end={"x": 1, "d(x)": 0.3}, tolerance={"d(x)": 0.1})
    y = dense(solution)
    assert (y["x"][-1], y["d(x)"][-1]) == pytest.approx((1, 0.4))


def test_a_waypoint_may_have_a_band():
    waypoint = tc.Waypoint(0.5, {"x": 0.7}, tolerance=0.05)
    solution = solve(loose_ends(), radius=50, **ENDS, waypoints=[waypoint])
    assert solution.trajectory(0.5)["x"] == pytest.approx(0.65)


def test_recorded_means_the_median_of_the_runs():
    family = loose_ends(41, duration=3, jitter=0.1)
    solution = solve(
        family, start={"x": "recorded"}, end={"d(x)": "recorded"}, integral={"x": "recorded"}
    )
    y = dense(solution)
    medians = [
        np.median([reading(family, variable, at)(point) for point in family.points])
        for variable, at in (("x", 0), ("d(x)", 1), ("x", None))
    ]
    assert [y["x"][0], y["d(x)"][-1], integral(solution, lambda y: y["x"])] == pytest.approx(
        medians
    )


@pytest.mark.parametrize("duration", ["free", 50])
def test_an_end_speed_of_2_on_a_run_of_50_seconds_shows_in_differences(duration):
    family = loose_ends(duration=50, jitter=0.1)
    tables = [table | {"x": 300 * table["x"]} for table in family.tables()]
    ends = tc.Endpoints(start={"x": 0}, end={"x": 300, "d(x)": 2}, integral={"x": 9500})
    solution = family.solve(
        "d(x)**2", tables=tables, bases=legendre(x=5), endpoints=ends, duration=duration
    )
    table = solution.table(5001)
    assert np.gradient(table["x"], table["time"], edge_order=2)[-1] == pytest.approx(2, rel=1e-5)
    assert np.trapezoid(table["x"], table["time"]) == pytest.approx(9500, rel=1e-6)
    assert table["x"][[0, -1]] == pytest.approx([0, 300], abs=1e-8)


def test_an_end_that_no_run_varies_is_reached_by_a_small_smooth_shift():
    family = crossings()
    own, moved = (
        dense(family.solve(endpoints=tc.Endpoints(start={"y": 0}, end={"y": end}), radius=0))
        for end in (0, 0.01)
    )
    assert np.abs(moved["y"] - own["y"] - 0.01 * own["t"]).max() < 1e-4
    assert np.abs(moved["x"] - own["x"]).max() < 1e-12


def test_a_condition_given_twice_is_fine_if_it_agrees():
    family = loose_ends()
    again = [tc.Waypoint(1, {"x": 1.05}), tc.Waypoint(0, {"x": 0}, tolerance=0.1)]
    assert solve(family, **ENDS, waypoints=again).cost == pytest.approx(solve(family, **ENDS).cost)


def test_two_bands_at_one_instant_leave_their_overlap():
    again = [tc.Waypoint(1, {"x": 1.05}, tolerance=0.04)]
    solution = solve(loose_ends(), radius=50, end={"x": 1}, tolerance=0.03, waypoints=again)
    assert solution.trajectory(1.0)["x"] == pytest.approx(1.01)


def test_a_condition_given_twice_names_both_if_it_does_not():
    with pytest.raises(tc.InputError, match=r"end of x \(1.05\).*waypoint 1 of x \(1.2\)"):
        solve(loose_ends(), **ENDS, waypoints=[tc.Waypoint(1, {"x": 1.2})])


def test_a_condition_that_follows_from_others_must_agree_with_them():
    def on_a_line(area):
        ends = tc.Endpoints(start={"x": 0}, end={"x": 1}, integral={"x": area})
        return loose_ends().solve(COST, bases=legendre(x=2), endpoints=ends)

    assert on_a_line(0.5).cost == pytest.approx(2.5)
    with pytest.raises(tc.InputError, match=r"end of x = 1.*integral of x = 0.6"):
        on_a_line(0.6)


@pytest.mark.parametrize("end", [5, 365, -355])
def test_an_angle_may_be_asked_for_in_any_turn(end):
    family = loose_ends()
    tables = [table | {"x": (345 + 20 * table["x"]) % 360} for table in family.tables()]
    solution = family.solve(
        "d(x)**2",
        tables=tables,
        bases=legendre(x=5),
        periods={"x": 360},
        endpoints=tc.Endpoints(start={"x": 345}, end={"x": end}),
        radius=50,
    )
    assert solution.cost == pytest.approx(20**2)


@attrs.frozen(kw_only=True)
class Sines(tc.Basis):
    def evaluate(self, s, derivative=0):
        rates = np.pi * np.arange(1, self.size + 1)
        return rates**derivative * np.sin(np.outer(s, rates) + derivative * np.pi / 2)


test_the_kit_accepts_a_basis_that_vanishes_at_the_ends = conformance(Sines(size=6))


def test_where_a_whole_basis_vanishes_only_zero_can_be_asked_for():
    """The best sine series for t leaves 1/3 - 2 Σ 1/(kπ)²."""
    basis, s = Sines(size=4), np.linspace(0, 1, 101)
    shapes = np.random.default_rng(0).normal([1, 0, 0, 0], 0.2, (40, 4)) @ basis.evaluate(s).T
    problem = tc.Problem(
        references=tc.ReferenceSet.from_tables([{"y": y} for y in shapes]),
        bases={"y": basis},
        endpoints=tc.Endpoints(start={"y": 0}, end={"y": 0}),
        cost="(y - t)**2",
        envelope=False,
        radius=100,
    )
    least = 1 / 3 - 2 * sum(1 / (k * np.pi) ** 2 for k in range(1, 5))
    assert tc.optimise(problem).cost == pytest.approx(least)
    with pytest.raises(tc.InputError, match="end of y"):
        tc.optimise(attrs.evolve(problem, endpoints=tc.Endpoints(end={"y": 1})))
