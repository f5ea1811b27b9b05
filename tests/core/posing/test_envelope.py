"""The answer stays within what the simulated runs have shown."""

import numpy as np
import pytest

from simulated import crossings, dense, effort, legendre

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
    assert any("envelope" in name or "support" in name for name in solution.limited_by)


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


def test_a_name_with_padding_has_its_slope_bounded_like_any_other():
    plain = FAMILY.solve("d(x)**2 + d(y)**2", envelope=True)
    bases = legendre(**{"x": 4, " y": 4})
    padded = FAMILY.solve("d(x)**2 + d(` y`)**2", bases=bases, envelope=True)
    assert padded.cost == pytest.approx(plain.cost, rel=1e-9)
