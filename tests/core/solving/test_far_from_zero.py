"""Moving the origin, as map coordinates do, must not change the answer."""

import numpy as np
import pytest

import trajcore as tc
from simulated import crossings, dense, metered

pytestmark = pytest.mark.parametrize("origin", [1e4, 5e6])


def moved(tables, origin):
    return [table | {name: table[name] + origin for name in "xy"} for table in tables]


def test_with_default_settings(origin):
    family = crossings(jitter=0.1)
    here, there = (
        family.solve(tables=moved(family.tables(), at), covariance="auto", envelope=True)
        for at in (0, origin)
    )
    assert there.cost == pytest.approx(here.cost, rel=1e-4)
    assert there.warnings == here.warnings


def test_an_obstacle_is_still_avoided(origin):
    family = crossings()
    rock = {"rock": f"(x - {origin + 0.5})**2 + (y - {origin + 0.1})**2 >= 0.3**2"}
    y = dense(family.solve(tables=moved(family.tables(), origin), constraints=rock, radius=4))
    nearest = np.hypot(y["x"] - origin - 0.5, y["y"] - origin - 0.1).min()
    assert nearest == pytest.approx(0.3, abs=1e-6)


def test_a_quadratic_cost_keeps_its_digits(origin):
    family = crossings()
    solution = family.solve(f"(y - {origin + 0.3})**2", tables=moved(family.tables(), origin))
    assert solution.cost == pytest.approx(family.solve("(y - 0.3)**2").cost)


def test_a_learnt_cost_keeps_its_digits(origin):
    family, learner = crossings(), tc.cost("polynomial", measured="fuel", inputs=["y"])
    tables = metered(family, lambda y: 1 + (y["y"] - 0.3) ** 2)
    here, there = (family.solve(learner, tables=moved(tables, at)) for at in (0, origin))
    assert there.cost == pytest.approx(here.cost)
