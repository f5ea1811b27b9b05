import pytest

import trajcore as tc
from simulated import crossings, dense, effort, integral


@pytest.mark.parametrize("jitter", [0, 0.1])
def test_each_radius_has_its_own_optimum_and_trajectory(jitter):
    family = crossings(jitter=jitter)
    curve = tc.trade_off(family.solve(nu=5), [3, 0.5, 1])
    assert list(curve) == [0.5, 1, 3]
    for radius, optimum in curve.items():
        least = family.cost(effort, family.optimum(effort, radius=radius))
        assert (optimum.cost, integral(optimum, effort)) == pytest.approx((least, least))
        assert optimum.radius == pytest.approx(radius)


def test_by_default_it_falls_from_the_best_runs_through_the_answer():
    family = crossings(jitter=0.1)
    solution = family.solve(covariance="auto", envelope="range", radius=2, relations=False)
    curve = tc.trade_off(solution)
    costs = [optimum.cost for optimum in curve.values()]
    assert costs[0] == pytest.approx(family.cost(effort, family.gaussian(effort)[0]))
    assert curve[2].cost == pytest.approx(solution.cost)
    assert costs == pytest.approx(sorted(costs, reverse=True))


def test_radii_with_no_admissible_trajectory_are_left_out():
    family, limits = crossings(), {"roof": "y <= 0.25"}
    with pytest.raises(tc.InfeasibleError) as caught:
        family.solve(constraints=limits)
    curve = tc.trade_off(family.solve(constraints=limits, radius=6), range(8))
    assert list(curve) == [r for r in range(8) if r > caught.value.smallest_radius]
    assert all(dense(optimum)["y"].max() < 0.25 + 1e-6 for optimum in curve.values())
