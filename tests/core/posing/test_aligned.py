"""Costs, constraints and conditions mean in real time what they say, on a clock or a rotation."""

import numpy as np
import pytest

import trajcore as tc
from aligned import batches, drives, problem_of, turns
from trajcore.core.numerics.collocation import Objective
from trajcore.core.numerics.variables import variables_at
from trajcore.model.alignment import PACE, timed

SMALL = {name: tc.basis("bspline", size=8) for name in "xv"}
TRIP = {"start": {"x": 0}, "end": {"x": 400}}


def drive(**options):
    defaults = {"bases": SMALL, "cost": "30 + d(x)**2", "envelope": False}
    return problem_of(drives(), "x", "xv", **defaults | options)


def batch(size=2, levels=(20, 100, 95, 30), **options):
    defaults = {"bases": {"temp": tc.basis("legendre", size=size)}, "envelope": False}
    return problem_of(batches(levels=levels), "step", ["temp"], **defaults | options)


def turn(align="time", **options):
    defaults = {
        "bases": {name: tc.basis("legendre", size=6) for name in "wxyz"},
        "rotations": {"attitude": list("wxyz")},
        "cost": "4 * (d(w)**2 + d(x)**2 + d(y)**2 + d(z)**2)",
        "envelope": False,
    }
    return problem_of(turns(), align, "wxyz", **defaults | options)


def along(solution, count=4001):
    """Values by the trajectory's call, and rates by differences of those."""
    t = np.linspace(0, solution.duration, count)
    values = solution.trajectory(t)
    rates = {f"d({name})": np.gradient(y, t, edge_order=2) for name, y in values.items()}
    return values | rates | {"t": t}


@pytest.mark.parametrize(
    ("problem", "names"),
    [
        (drive, ("x", "d(x)", "d(d(v))", "t", PACE, timed("d(x)", 0.33))),
        (batch, ("d(temp)", "step", "t")),
        (lambda: turn("auto"), ("w", "d(z)", "d(d(x))")),
        (
            lambda: turn(
                bases={n: tc.basis("legendre", size=5) for n in "wxyza"},
                sources={"a": "t**2 + x**2"},
                endpoints=tc.Endpoints(end={"d(a)": 9}),
            ),
            ("d(w)", "d(a)"),
        ),
    ],
    ids=["monotone", "phases", "a rotation on a clock", "a rotation beside a condition on a rate"],
)
def test_derivatives_agree_with_differences(problem, names):
    problem = problem()
    ranking = tc.fit(problem).ranking
    program = tc.build_qp(ranking.whole, ranking.cost, endpoints=problem.endpoints, envelope=False)
    subspace, s, rng = program.subspace, np.array([0, 0.21, 0.58, 1]), np.random.default_rng(0)
    variables, (z, way) = (
        variables_at(subspace, names, s),
        rng.normal(0, 0.2, (2, subspace.dimension)),
    )
    values, jacobian, curvature = variables.read(z)
    sampled = subspace.space.sample(names, s, *subspace.locate(z), {})
    assert values == pytest.approx(np.column_stack(list(sampled.values())), rel=1e-9, abs=1e-9)
    assert values == pytest.approx(variables.values(z), rel=1e-9, abs=1e-9)
    ahead, behind = (variables.read(z + step * way) for step in (1e-4, -1e-4))
    assert jacobian @ way == pytest.approx((ahead.values - behind.values) / 2e-4, 1e-5, 1e-8)
    weights = rng.normal(size=values.shape)
    change = np.tensordot(weights, ahead.jacobian - behind.jacobian) / 2e-4
    assert curvature(weights) @ way == pytest.approx(change, rel=1e-4, abs=1e-7)
    objective = Objective(subspace, tc.Formula(f"{names[0]}**2 + t"), 1)
    ahead, behind = (objective.expand(z + step * way) for step in (1e-4, -1e-4))
    _, gradient, hessian = objective.expand(z)
    assert gradient @ way == pytest.approx((ahead[0] - behind[0]) / 2e-4, rel=1e-5)
    assert hessian @ way == pytest.approx((ahead[1] - behind[1]) / 2e-4, rel=1e-4, abs=1e-6)


def test_the_cost_and_a_limit_are_those_of_the_trajectory():
    solution = tc.optimise(drive(endpoints=tc.Endpoints(**TRIP), constraints={"v": "d(x) <= 8.2"}))
    y = along(solution)
    assert solution.cost == pytest.approx(np.trapezoid(30 + y["d(x)"] ** 2, y["t"]), rel=1e-5)
    assert y["d(x)"].max() <= 8.2 + 1e-4
    assert solution.cost < solution.prior.costs.min()
    run = drives()[0]
    recorded = np.trapezoid(30 + run["v"] ** 2, run["t"])
    assert solution.references[0].cost == pytest.approx(recorded, rel=2e-3)


def test_conditions_on_rates_integrals_and_timed_waypoints_hold_in_real_time():
    endpoints = tc.Endpoints(
        start={"x": 0, "d(x)": 0},
        end={"x": 400, "d(x)": 0.5},
        integral={"v": 401},
        waypoints=[tc.Waypoint(0.25, {"x": 70}), tc.Waypoint(0.75, {"v": 6}, tolerance=0.1)],
    )
    y = along(tc.optimise(drive(endpoints=endpoints)))
    assert y["d(x)"][[0, -1]] == pytest.approx([0, 0.5], abs=1e-3)
    assert np.trapezoid(y["v"], y["t"]) == pytest.approx(401, rel=1e-5)
    assert y["x"][1000] == pytest.approx(70, abs=1e-3)
    assert abs(y["v"][3000] - 6) <= 0.1 + 1e-5


def test_the_length_of_each_phase_is_optimised():
    """A rise of h at a price p costs p T + h² / T, which is least at T = h / √p."""
    cost = "d(temp)**2 + where(step == 'fill', 100, where(step == 'boil', 25, 16))"
    solution = tc.optimise(batch(levels=(20, 100, 40, 0), cost=cost, radius=6))
    t = np.linspace(0, solution.duration, 20001)
    phases, temp = solution.trajectory.phase(t), solution.trajectory(t)["temp"]
    for label, price in (("fill", 100), ("boil", 25), ("drain", 16)):
        own = phases == label
        assert np.ptp(t[own]) == pytest.approx(np.ptp(temp[own]) / np.sqrt(price), rel=0.05)


def test_a_limit_may_hold_in_one_phase_and_no_phase_leaves_the_envelope():
    gentle = {"gentle": "d(temp) <= 8 or step != 'fill'"}
    solution = tc.optimise(batch(constraints=gentle, radius=6, envelope="range"))
    y = along(solution)
    phases = solution.trajectory.phase(y["t"])
    assert y["d(temp)"].max() == pytest.approx(8, rel=1e-4)
    assert solution.duration == pytest.approx(min(run["t"][-1] for run in batches()), rel=1e-5)
    for phase in ("fill", "boil", "drain"):
        shortest = min(np.ptp(run["t"][run["step"] == phase]) for run in batches())
        assert np.ptp(y["t"][phases == phase]) >= shortest


def test_a_cost_on_a_second_derivative_finds_no_free_kink_between_phases():
    solution = tc.optimise(batch(4, cost="d(d(temp))**2"))
    y = along(solution, 20001)
    bends = np.gradient(y["d(temp)"], y["t"])
    assert solution.cost == pytest.approx(np.trapezoid(bends**2, y["t"]), rel=0.01)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_least_effort_turns_a_rotation_steadily_whichever_sign_is_asked_for(sign):
    """100 degrees at a steady rate, in 4.5 s."""
    end = sign * np.round([np.cos(np.radians(50)), 0, 0, np.sin(np.radians(50))], 4)
    ends = tc.Endpoints(
        start={"w": 1, "x": 0, "y": 0, "z": 0}, end=dict(zip("wxyz", end, strict=True))
    )
    solution = tc.optimise(turn(endpoints=ends, duration=4.5, radius=10))
    assert solution.cost == pytest.approx(np.radians(100) ** 2 / 4.5, rel=1e-3)
    table = solution.table()
    assert sum(table[name] ** 2 for name in "wxyz") == pytest.approx(1, abs=1e-12)


def test_a_condition_on_one_part_of_a_rotation_holds_at_unit_length():
    ends = tc.Endpoints(waypoints=[tc.Waypoint(0.5, {"z": 0.45})])
    solution = tc.optimise(turn(endpoints=ends))
    assert solution.trajectory(solution.duration / 2)["z"] == pytest.approx(0.45, abs=1e-7)
    with pytest.raises(tc.InputError, match="a length of 2"):
        tc.optimise(turn(endpoints=tc.Endpoints(end={"z": 2})))


def test_draws_are_in_real_time_and_keep_the_peak():
    problem = batch(cost="temp", nu=0.002, duration=28)
    samples = tc.sample(tc.optimise(problem), 12, seed=0)
    for index in range(len(samples)):
        trajectory = samples.trajectory(index)
        t = np.linspace(0, trajectory.duration, 2001)
        temp = trajectory(t)["temp"]
        assert temp.max() == pytest.approx(100, abs=1.5)
        assert trajectory.phase(t[temp.argmax() - 1]) == "fill"
