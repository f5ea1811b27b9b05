"""The answer stays within what the simulated runs have shown."""

import numpy as np
import pytest

import trajcore as tc
from simulated import crossings, dense, effort, legendre, warning

FAMILY = crossings(duration=2, jitter=0.1)
VARIABLES = ("x", "y", "d(x)", "d(y)")
GREEDY = "-y"


def shown(variable):
    values = np.array([FAMILY.values(p, np.linspace(0, 1, 1001))[variable] for p in FAMILY.points])
    return values.min(), values.max()


def overshoot(solution, variable):
    """How far the answer leaves the runs' range, as a share of it."""
    (least, most), values = shown(variable), dense(solution)[variable]
    return max(least - values.min(), values.max() - most) / (most - least)


@pytest.mark.parametrize("envelope", [True, "range"])
@pytest.mark.parametrize("cost", [GREEDY, "d(x)**2 + d(y)**2", "1 + x"])
def test_each_component_its_rate_and_the_duration_stay_in_range(envelope, cost):
    solution = FAMILY.solve(cost, radius=50, envelope=envelope)
    assert max(overshoot(solution, variable) for variable in VARIABLES) < 2e-4
    logs = FAMILY.points[:, -1]
    assert logs.min() - 1e-6 <= np.log(solution.duration) <= logs.max() + 1e-6
    assert warning(solution, "stopped by", "envelope")


def test_without_it_the_answer_leaves_the_range():
    assert overshoot(FAMILY.solve(GREEDY, radius=10, envelope=False), "y") > 0.3


def test_the_range_costs_what_the_same_limits_cost_a_general_minimiser():
    def outside(y):
        return np.concatenate([[lo - y[v], y[v] - hi] for v, (lo, hi) in ranges.items()]).ravel()

    ranges = {variable: shown(variable) for variable in ("d(x)", "d(y)")}
    limits = [FAMILY.along(outside), lambda point: point[-1] - FAMILY.points[:, -1].max()]
    point = FAMILY.optimum(effort, radius=5, limits=limits)
    solution = FAMILY.solve(radius=5, envelope="range")
    assert solution.cost == pytest.approx(FAMILY.cost(effort, point), rel=1e-5)


def test_each_looser_form_saves_more():
    costs = [FAMILY.solve(radius=5, envelope=form).cost for form in (True, "range", False)]
    assert costs[0] > costs[1] > costs[2]


def test_the_default_keeps_near_the_runs_at_each_instant_where_the_range_does_not():
    s = np.linspace(0, 1, 201)
    family = crossings()
    lowest = np.min([family.values(point, s)["y"] for point in family.points], axis=0)
    kept, loose = (dense(family.solve("y", radius=50, envelope=e), s) for e in (True, "range"))
    assert (lowest - kept["y"]).max() < 0.06
    assert (lowest - loose["y"]).max() > 0.25


def test_it_is_widened_to_hold_an_end_beyond_the_runs():
    solution = FAMILY.solve(envelope=True, endpoints=tc.Endpoints(end={"x": 1.3}))
    assert dense(solution)["x"][-1] == pytest.approx(1.3)


def test_a_limit_outside_the_corridor_falls_back_on_the_range_and_says_so():
    solution = FAMILY.solve(envelope=True, radius=10, constraints={"roof": "y <= 0.2"})
    assert dense(solution)["y"].max() <= 0.2 + 1e-6
    assert warning(solution, "only the range")
    assert not warning(FAMILY.solve(envelope=True), "only the range")


def test_noise_in_the_slopes_at_the_ends_does_not_widen_the_corridor():
    rng = np.random.default_rng(0)
    tables = [t | {"y": t["y"] + 0.02 * rng.normal(size=100)} for t in FAMILY.tables(100)]
    solution = FAMILY.solve(tables=tables, bases=legendre(x=4, y=12), envelope=True)
    (corridor,) = (c for c in solution.program.envelope if c.name == "corridor of d(y)")
    truly = [FAMILY.values(point, np.zeros(1))["d(y)"] for point in FAMILY.points]
    assert corridor.ceiling[0] - corridor.floor[0] < np.ptp(truly)


def test_an_answer_dearer_than_the_cheapest_run_says_so():
    assert warning(FAMILY.solve(radius=0), "The cheapest run costs")
    assert not warning(FAMILY.solve(radius=4), "The cheapest run costs")


@pytest.mark.parametrize("count", [15, 100, 1000])
@pytest.mark.parametrize("jitter", [0, 0.1])
def test_by_default_the_answer_beats_the_cheapest_run(count, jitter):
    family = crossings(count, jitter=jitter, seed=1)
    assert family.solve(covariance="auto", envelope=True).cost < family.costs(effort).min()


def test_a_name_with_padding_has_its_slope_bounded_like_any_other():
    plain = FAMILY.solve("d(x)**2 + d(y)**2", envelope=True)
    bases = legendre(**{"x": 4, " y": 4})
    padded = FAMILY.solve("d(x)**2 + d(` y`)**2", bases=bases, envelope=True)
    assert padded.cost == pytest.approx(plain.cost, rel=1e-9)
