"""Costs that are not quadratic, or not convex, against a general minimiser."""

import numpy as np
import pytest

import trajcore as tc
from simulated import SOLVERS, crossings, dense, effort, integral, warning

COSTS = {
    "sqrt(d(x)**2 + d(y)**2)": lambda y: np.sqrt(effort(y)),
    "exp(-y) * (1 + d(x)**2)**1.5": lambda y: np.exp(-y["y"]) * (1 + y["d(x)"] ** 2) ** 1.5,
    "d(d(x))**2 + d(d(y))**2 + 1": lambda y: y["d(d(x))"] ** 2 + y["d(d(y))"] ** 2 + 1,
    "(y - sin(t))**2 + t * d(x)**2": lambda y: (
        (y["y"] - np.sin(y["t"])) ** 2 + y["t"] * y["d(x)"] ** 2
    ),
    "t * y + (x - t / 2)**2": lambda y: y["t"] * y["y"] + (y["x"] - y["t"] / 2) ** 2,
    "log(1 + d(d(y))**2) + cos(x*y)": lambda y: (
        np.log(1 + y["d(d(y))"] ** 2) + np.cos(y["x"] * y["y"])
    ),
}


@pytest.mark.parametrize("jitter", [0, 0.1], ids=["one duration", "free duration"])
@pytest.mark.parametrize("formula", COSTS)
def test_a_formula_and_its_function_reach_the_optimum(formula, jitter):
    family, rate = crossings(duration=2, jitter=jitter), COSTS[formula]
    least = family.cost(rate, family.optimum(rate))
    for cost in (formula, rate):
        solution = family.solve(cost)
        assert solution.cost == pytest.approx(least, rel=1e-7)
        assert solution.cost == pytest.approx(integral(solution, rate), rel=1e-9)
        assert solution.converged


@pytest.mark.parametrize("solver", SOLVERS)
def test_the_shortest_path_is_straight(solver):
    solution = crossings().solve("hypot(d(x), d(y))", radius=30, solver=solver)
    assert solution.cost == pytest.approx(1, abs=1e-7)


@pytest.mark.parametrize("offset", [1e6, -1e6])
def test_a_large_constant_in_the_cost_does_not_move_the_answer(offset):
    family = crossings()
    plain, raised = (family.solve(f"hypot(d(x), d(y)) + {c}") for c in (0, offset))
    assert raised.cost - offset == pytest.approx(plain.cost, abs=1e-6)


def test_a_function_of_a_component_that_is_far_from_zero():
    family = crossings()
    tables = [table | {"y": table["y"] + 5e6} for table in family.tables()]
    far = family.solve(lambda y: np.cosh(4 * (y["y"] - 5e6 - 0.3)), tables=tables)
    assert far.cost == pytest.approx(family.solve("cosh(4 * (y - 0.3))").cost, rel=1e-6)


def test_the_calls_of_a_function_do_not_grow_with_the_coefficients():
    def calls(size):
        seen = []

        def rate(y):
            seen.append(1)
            return np.sqrt(effort(y))

        rng, family = np.random.default_rng(0), crossings(100)
        tables = [t | {"y": t["y"] + 0.01 * rng.normal(size=200)} for t in family.tables(200)]
        bases = {"x": tc.basis("legendre", size=4), "y": tc.basis("legendre", size=size)}
        assert len(family.solve(rate, tables=tables, bases=bases, radius=1).z) == size + 2
        return len(seen)

    assert calls(40) < 3 * calls(4)


def test_a_narrow_peak_of_the_cost_is_not_missed():
    def rate(y):
        return effort(y) + 50 * y["y"] ** 2 * np.exp(-(((y["t"] - 0.37) / 0.003) ** 2))

    solution = crossings().solve(rate)
    assert solution.cost == pytest.approx(integral(solution, rate), rel=1e-5)


def test_a_narrow_peak_is_not_missed_in_the_runs_either():
    def rate(y):
        return effort(y) + 500 * y["y"] ** 2 * np.exp(-(((y["t"] - 0.37) / 0.003) ** 2))

    family, s = crossings(8), np.linspace(0, 1, 4001)
    costs = [np.trapezoid(rate(family.values(point, s)), s) for point in family.points]
    assert [run.cost for run in family.solve(rate).references] == pytest.approx(costs, rel=1e-3)


def test_a_cost_with_a_kink():
    solution = crossings().solve("max(d(y), 0) + d(x)**2")
    y = dense(solution)
    climbed = y["y"].max()
    assert solution.cost == pytest.approx(
        climbed + integral(solution, lambda y: y["d(x)"] ** 2), 1e-4
    )
    assert solution.radius == pytest.approx(2)


def wells(y):
    """The runs fly in a shallow valley, above a deep one."""
    shallow, deep = (y["y"] - height * 4 * y["t"] * (1 - y["t"]) for height in (0.5, 0.15))
    return -np.exp(-((shallow / 0.08) ** 2)) - 3 * np.exp(-((deep / 0.16) ** 2))


@pytest.mark.parametrize("solver", SOLVERS)
def test_several_starts_find_the_deeper_valley(solver):
    family = crossings()
    near = family.cost(wells, family.optimum(wells, radius=8))
    deep = family.cost(wells, np.array([0, 0, 0.15 - 0.5, 0, 0]))
    solution = family.solve(wells, radius=8, solver=solver)
    assert deep < near - 0.3
    assert solution.cost == pytest.approx(deep, rel=1e-2)
    assert solution.cost <= deep
    assert not solution.is_global
    assert not solution.is_global


def test_the_starts_are_always_the_same():
    family = crossings()
    assert family.solve(wells, radius=8).trajectory == family.solve(wells, radius=8).trajectory


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_concave_quadratic_between_walls(solver):
    def rate(y):
        return -(y["d(y)"] ** 2) + y["d(x)"] ** 2

    family, limits = crossings(), {"steepness": "-2.5 <= d(y) <= 2.5"}
    point = family.optimum(
        rate, radius=6, limits=[family.along(lambda y: y["d(y)"] ** 2 - 6.25)], starts=4
    )
    solution = family.solve("d(x)**2 - d(y)**2", radius=6, constraints=limits, solver=solver)
    assert solution.cost == pytest.approx(family.cost(rate, point), rel=1e-5)


def test_a_convex_quadratic_is_known_to_be_solved_globally():
    solution = crossings().solve(constraints={"high": "y >= 1.7 * t * (1 - t)"})
    assert solution.is_global
    assert not warning(solution, "local")


def test_a_nu_at_which_a_cubic_outruns_the_penalty_is_refused():
    with pytest.raises(tc.InputError, match="no minimum"):
        crossings().solve("-y**3", nu=1e4)


@pytest.mark.parametrize(
    ("cost", "cause"),
    [
        ("log(y - 0.3)", "no finite value"),
        (lambda y: np.gradient(y["x"]) ** 2, "that instant alone"),
        (lambda y: np.sum(y["d(y)"] ** 2), "each instant"),
        (lambda y: y["x"] > 0, "true or false"),
        (lambda y: y["x"][:3], "one number for each instant"),
        (lambda y: y["speed"], '"speed"'),
    ],
)
def test_a_cost_that_cannot_be_integrated_is_refused(cost, cause):
    with pytest.raises(tc.InputError, match=cause):
        crossings().solve(cost)


def test_a_cost_whose_integral_does_not_exist_is_refused():
    with pytest.raises(tc.InputError, match="does not settle"):
        crossings().solve("1 / (y - 0.2)")
