"""Constraints in weak form: equalities, one-sided rows, their prices, and warm starts."""

import attrs
import numpy as np
import pytest
from scipy.optimize import minimize

import trajcore as tc
from simulated import margin
from trajcore.core.solving import solve_from
from trajcore.model.constraint import Averages
from trajcore.model.quadrature import piecewise_gauss

DAQP = tc.solver("daqp")
DRAG = "d(v) - u + 0.3 * v**2"


def windows(name, formula, count, lower=0.0, upper=0.0):
    nodes, weights = piecewise_gauss(np.linspace(0, 1, count + 1), 4)
    rows = np.kron(np.eye(count), np.ones(4)) * weights * count
    bounds = {"lower": np.full(count, lower), "upper": np.full(count, upper)}
    return Averages(name=name, function=tc.Formula(formula), nodes=nodes, weights=rows, **bounds)


def cart(size=8, stretch=0.1, cost="1 + u**2", **options):
    """Runs that roughly obey d(x) = v and DRAG = 0, in a program that holds both."""
    rng, s, k = np.random.default_rng(0), np.linspace(0, 1, 81), np.arange(2 * size)
    waves = np.cos(np.pi * np.outer(s, k)) / (1 + k)
    shapes = {"x": 4 * s * s * (3 - 2 * s), "v": 6 * s * (1 - s)}
    shapes["u"] = 1.5 - 3 * s + 0.3 * shapes["v"] ** 2
    tables = [
        {"time": 4 * s * np.exp(rng.normal(0, stretch))}
        | {name: shape + 0.15 * waves @ rng.normal(size=len(k)) for name, shape in shapes.items()}
        for _ in range(5 * size)
    ]
    problem = tc.Problem(
        references=tc.ReferenceSet.from_tables(tables, time="time"),
        bases=dict.fromkeys(shapes, tc.basis("bspline", size=size)),
        endpoints=tc.Endpoints(start={"x": 0, "v": 0}, end={"x": 4, "v": 0}),
        cost=cost,
        envelope=False,
        **options,
    )
    solution = tc.optimise(problem)
    averages = windows("speed", "d(x) - v", size - 3), windows("drag", DRAG, size - 3)
    return solution, attrs.evolve(solution.program, averages=averages)


def residuals(averages, trajectory):
    values = trajectory.sample(averages.function.inputs, averages.nodes)
    return averages.weights @ averages.function.rate(values)


@pytest.fixture(scope="module")
def program():
    return cart()[1]


def by_slsqp(program, radius):
    nodes, weights = program.subspace.space.quadrature(1)

    def cost(z):
        run = program.subspace.trajectory(z)
        return run.duration * program.cost.rate(run.sample(program.cost.inputs, nodes)) @ weights

    def relations(z):
        return np.concatenate(
            [residuals(a, program.subspace.trajectory(z)) for a in program.averages]
        )

    rules = [{"type": "eq", "fun": relations}, {"type": "ineq", "fun": lambda z: radius**2 - z @ z}]
    start = np.zeros(program.subspace.dimension)
    return minimize(cost, start, method="SLSQP", constraints=rules, options={"ftol": 1e-11}).fun


@pytest.mark.parametrize("solver", ["daqp", "scipy"])
def test_nonlinear_equalities_hold_at_the_least_cost(program, solver):
    optimum = tc.solve(program, tc.solver(solver), radius=5)
    for averages in program.averages:
        assert np.abs(residuals(averages, optimum.trajectory)).max() <= 1e-7
    assert optimum.cost == pytest.approx(by_slsqp(program, 5), rel=1e-6)
    assert optimum.converged
    assert optimum.limited_by == ("radius", "speed", "drag")


def test_a_start_that_is_far_from_admissible_reaches_the_same_answer(program):
    least = tc.solve(program, DAQP, radius=5).cost
    for start in 10 * np.random.default_rng(1).normal(size=(4, program.subspace.dimension)):
        assert solve_from(program, DAQP, [start], radius=5).cost == pytest.approx(least, rel=1e-7)


def test_a_price_is_what_loosening_saves(program):
    def with_limit(most):
        limit = windows("top speed", "v", 12, lower=-np.inf, upper=most)
        return tc.solve(attrs.evolve(program, averages=(*program.averages, limit)), DAQP, radius=25)

    tight, loose = with_limit(1.0), with_limit(1.0001)
    held = margin(tight, "top speed")
    assert held.price == pytest.approx((tight.cost - loose.cost) / 1e-4, rel=0.01)
    assert held.price > 0
    assert 0 < held.spans[0][0] <= held.time <= held.spans[-1][1] < tight.duration
    assert (margin(with_limit(9), "top speed").price, margin(with_limit(9), "top speed").spans) == (
        0,
        (),
    )


def test_equalities_that_repeat_are_held_once_and_ones_that_contradict_are_named(program):
    twice = attrs.evolve(program, averages=program.averages * 2)
    assert tc.solve(twice, DAQP, radius=5).cost == pytest.approx(
        tc.solve(program, DAQP, radius=5).cost
    )
    other = windows("slip", "d(x) - v", 5, lower=0.1, upper=0.1)
    with pytest.raises(tc.InfeasibleError) as refusal:
        tc.solve(attrs.evolve(program, averages=(*program.averages, other)), DAQP, radius=5)
    assert refusal.value.conflicts == ("speed", "slip")


def test_a_radius_too_small_for_the_equalities_says_which_would_do(program):
    with pytest.raises(tc.InfeasibleError) as refusal:
        solve_from(program, DAQP, [np.zeros(program.subspace.dimension)], radius=0.01)
    assert tc.solve(program, DAQP, radius=1.001 * refusal.value.smallest_radius).converged


def test_samples_keep_to_the_equalities_to_first_order():
    solution, program = cart(size=6, radius=4)
    optimum = tc.solve(program, DAQP, radius=4)
    answer = attrs.evolve(solution, program=program, z=optimum.z, nu=optimum.nu, cost=optimum.cost)
    samples, free = tc.sample(answer, 24, seed=0), tc.sample(solution, 24, seed=0)

    def typical_residual(draws):
        return np.std([residuals(program.averages[1], draws.trajectory(i)) for i in range(24)])

    assert typical_residual(samples) < 0.1 * typical_residual(free)
    assert np.linalg.norm(samples.z.std(axis=0)) > 0.5


def test_multipliers_say_what_moving_one_window_would_save(program):
    speed, drag = program.averages
    moved = drag.lower + 1e-5 * (np.arange(5) == 1)
    other = attrs.evolve(program, averages=(speed, attrs.evolve(drag, lower=moved, upper=moved)))
    optimum = tc.solve(program, DAQP, radius=5)
    saved = optimum.cost - tc.solve(other, DAQP, radius=5).cost
    assert optimum.multipliers[1][1] == pytest.approx(saved / 1e-5, rel=1e-3)


def test_elastic_constraints_hold_if_they_can_and_otherwise_give_way_by_weight(program):
    def middle(*bounds):
        at = {"function": tc.Formula("v"), "nodes": [0.5]}
        limits = [
            Averages(name=f"b{i}", lower=[low], upper=[high], elastic=weight, **at)
            for i, (low, high, weight) in enumerate(bounds)
        ]
        optimum = tc.solve(attrs.evolve(program, averages=tuple(limits)), DAQP, radius=20)
        return optimum, optimum.trajectory.sample(["v"], np.array([0.5]))["v"][0]

    assert middle((1.6, np.inf, 1), (-np.inf, 1.6, 1))[1] == pytest.approx(1.6, abs=1e-7)
    optimum, speed = middle((1.6, np.inf, 3), (-np.inf, 1.2, 1))
    assert speed == pytest.approx(1.5, abs=1e-4)
    assert margin(optimum, "b1").margin == pytest.approx(-0.3, abs=1e-4)
    assert middle((1.6, np.inf, 3), (-np.inf, 1.2, 0))[1] == pytest.approx(1.2, abs=1e-7)


def test_a_penalty_steers_the_search_and_is_not_reported():
    solution = cart(stretch=0, cost="u**2", radius=3)[0]
    both = attrs.evolve(solution.program, cost=tc.Formula("u**2 + v**2"), reduced=None)
    steered = attrs.evolve(solution.program, penalty=tc.Formula("4 * v**2"))  # a mean over 4 s
    first, second = (tc.solve(each, DAQP, radius=3) for each in (both, steered))
    assert second.z == pytest.approx(first.z, abs=1e-5)
    assert second.cost == pytest.approx(solution.program.reduced(first.z))
