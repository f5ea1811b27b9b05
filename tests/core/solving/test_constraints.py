"""Limits along the way: audited on 50,000 points, and against a general minimiser."""

import numpy as np
import pytest
from scipy.optimize import brentq

import trajcore as tc
from simulated import DENSE, SOLVERS, crossings, dense, effort, margin

LIMITS = {
    "y >= 2.8 * x * (1 - x)**2": lambda y: 2.8 * y["x"] * (1 - y["x"]) ** 2 - y["y"],
    "(x - 0.45)**2 + (y - 0.1)**2 >= 0.3**2": lambda y: (
        0.3**2 - (y["x"] - 0.45) ** 2 - (y["y"] - 0.1) ** 2
    ),
    "d(d(y)) <= -0.8": lambda y: y["d(d(y))"] + 0.8,
    "y >= 0.42 * exp(-((t - 0.9) / 0.5)**2) - 0.02": lambda y: (
        0.42 * np.exp(-(((y["t"] - 0.9) / 0.5) ** 2)) - 0.02 - y["y"]
    ),
    "hypot(d(x), d(y)) >= 0.55": lambda y: 0.55 - np.sqrt(effort(y)),
}
ALLOWED = 2e-7  # by which an answer may break one of those


def reference(family, excess, **settings):
    """The least value of what is minimised, and how far from it a right answer may be.

    The reference holds the limit only on a grid, and an answer only to within `ALLOWED`. The
    tolerance is what it is worth to loosen the limit by both, which is the problem's conditioning.
    """
    mean, root = family.gaussian(effort)

    def least(slack):
        limit = family.along(lambda y: excess(y) - slack)
        point = family.optimum(effort, limits=[limit], **settings)
        z = np.linalg.lstsq(root, point - mean)[0]
        return point, family.cost(effort, point) + z @ z / settings.get("nu", np.inf)

    point, value = least(0)
    between_nodes = max(0, excess(family.values(point, DENSE)).max())
    return value, value - least(ALLOWED + between_nodes)[1]


@pytest.mark.parametrize("jitter", [0, 0.1], ids=["one duration", "free duration"])
@pytest.mark.parametrize("rule", LIMITS)
def test_a_formula_and_its_function_hold_at_every_instant_at_the_least_cost(rule, jitter):
    family, excess = crossings(duration=2, jitter=jitter), LIMITS[rule]
    least, tolerance = reference(family, excess, radius=4, starts=3)
    assert family.solve(radius=4).cost < least * (1 - 1e-4)
    for limit in (rule, excess):
        solution = family.solve(radius=4, constraints={"limit": limit})
        assert excess(dense(solution)).max() == pytest.approx(0, abs=ALLOWED)
        assert solution.cost == pytest.approx(least, abs=tolerance)
        assert margin(solution, "limit").active
        assert "limit" in solution.limited_by


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_penalty_problem_slides_along_its_limit(solver):
    family, rule = crossings(duration=2), next(iter(LIMITS))
    least, tolerance = reference(family, LIMITS[rule], nu=300)
    solution = family.solve(nu=300, constraints={"limit": rule}, solver=solver)
    # Along the limit, cost and penalty trade almost freely. Only their sum is well conditioned.
    assert solution.cost + solution.radius**2 / 300 == pytest.approx(least, abs=tolerance)
    assert LIMITS[rule](dense(solution)).max() == pytest.approx(0, abs=ALLOWED)


@pytest.mark.parametrize("width", [1e-2, 1e-3])
def test_a_thin_mast_is_cleared(width):
    def excess(y):
        return 0.45 * np.exp(-(((y["t"] - 0.4321) / width) ** 2)) - 0.01 - y["y"]

    solution = crossings().solve(radius=4, constraints={"mast": excess})
    assert -1e-4 < excess(dense(solution)).max() < 4e-7


@pytest.mark.parametrize("width", [0.1234, 3e-4])
def test_a_limit_that_changes_in_a_step(width):
    def excess(y):
        return np.where(abs(y["t"] - 0.4321) < width, 0.4, -1.0) - y["y"]

    solution = crossings().solve(radius=4, constraints={"bridge": excess})
    assert -1e-4 < excess(dense(solution)).max() < 1e-6


@pytest.mark.parametrize("solver", SOLVERS)
def test_many_splines_touch_a_limit_in_many_places(solver):
    rng, family = np.random.default_rng(0), crossings(60)
    tables = [t | {"y": t["y"] + 0.03 * rng.normal(size=200)} for t in family.tables(200)]
    solution = family.solve(
        "-y",
        tables=tables,
        bases={"y": tc.basis("bspline", size=24)},
        constraints={"roof": "y <= 0.45", "slope": "-2 <= d(y) <= 2"},
        endpoints=tc.Endpoints(start={"y": 0}, end={"y": 0}),
        radius=1000,
        solver=solver,
    )
    y = dense(solution)
    assert y["y"].max() <= 0.45 * (1 + 1e-6)
    assert np.abs(y["d(y)"]).max() <= 2 * (1 + 1e-6)
    trapezium = 0.45 * (1 - 0.45 / 2)
    assert 0.99 * trapezium < -solution.cost <= trapezium


def test_the_margin_is_the_least_room_and_when():
    limits = {"roof": "y <= 2", "slope": "-1.4 <= d(y) <= 3", "disc": "x**2 + y**2 <= 9"}
    solution = crossings(duration=2, jitter=0.1).solve(constraints=limits)
    y = dense(solution)
    rooms = {"roof": 2 - y["y"], "slope": y["d(y)"] + 1.4, "disc": 9 - y["x"] ** 2 - y["y"] ** 2}
    for name, room in rooms.items():
        found = margin(solution, name)
        assert found.margin == pytest.approx(room.min(), abs=1e-5)
        assert found.time == pytest.approx(y["t"][room.argmin()], abs=5e-3)
        assert not found.active


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_bound_of_infinity_is_no_bound(solver):
    family = crossings()
    plain, open_ended = (
        family.solve(constraints=limits, solver=solver)
        for limits in (
            {"limit": "d(d(y)) <= -3.5"},
            {"limit": "-inf <= d(d(y)) <= -3.5", "none": "x <= inf"},
        )
    )
    assert open_ended.cost == pytest.approx(plain.cost)
    assert plain.cost > family.solve().cost


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_a_limit_given_twice_and_in_any_unit(solver, unit):
    family = crossings()
    twice = {
        "one": f"{unit} * d(d(y)) <= {-3.5 * unit}",
        "other": f"{3.5 * unit} <= -d(d(y)) * {unit}",
    }
    once = family.solve(constraints={"limit": "d(d(y)) <= -3.5"})
    assert family.solve(constraints=twice, solver=solver).cost == pytest.approx(once.cost, 1e-6)


@pytest.mark.parametrize("solver", SOLVERS)
def test_an_endpoint_may_lie_on_a_limit(solver):
    ends = tc.Endpoints(start={"y": 0}, end={"y": 0})
    solution = crossings().solve(
        "y", endpoints=ends, constraints={"ground": "y >= 0"}, radius=50, solver=solver
    )
    assert solution.cost == pytest.approx(0, abs=1e-6)
    assert dense(solution)["y"].min() > -1e-6


def test_an_obstacle_across_the_mean_is_passed_on_the_cheaper_side():
    def excess(y):
        return 0.05**2 - (y["x"] - 0.5) ** 2 - (y["y"] - 0.42) ** 2

    family = crossings()
    solution = family.solve(radius=4, constraints={"rock": excess})
    point = family.optimum(effort, radius=4, limits=[family.along(excess)], starts=4)
    assert solution.cost == pytest.approx(family.cost(effort, point), rel=1e-5)
    assert excess(dense(solution)).max() < 1e-8


@pytest.mark.parametrize("width", [0.1, 0.01])
def test_a_mast_cannot_be_slipped_by_passing_it_a_little_later(width):
    def excess(y):
        return 0.45 * np.exp(-(((y["x"] - 0.4321) / width) ** 2)) - 0.01 - y["y"]

    family = crossings()
    mast = f"y >= 0.45 * exp(-((x - 0.4321) / {width})**2) - 0.01"
    solution = family.solve(radius=4, constraints={"mast": mast})
    assert solution.converged
    assert -1e-4 < excess(dense(solution)).max() < 4e-7

    def at_the_mast(point):
        # Interpolating on a grid would put kinks in the reference's constraint.
        s = brentq(lambda s: family.values(point, s)["x"] - 0.4321, 0, 1, xtol=1e-15)
        return 0.44 - family.values(point, s)["y"]

    # Clearing a mast of no width is a little easier, by an amount of the order of width².
    least = family.cost(effort, family.optimum(effort, radius=4, limits=[at_the_mast]))
    assert least - 1e-6 < solution.cost < least + 1e-6 + 0.01 * width**2
