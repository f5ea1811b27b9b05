"""The weights of the best runs, and the covariance when runs are few or alike."""

import numpy as np
import pytest

import trajcore as tc
from simulated import NODES, WEIGHTS, crossings, dense, effort, legendre, warning

FAMILY = crossings()
ENDS = tc.Endpoints(start={"x": 0, "y": 0}, end={"x": 1, "y": 0})


@pytest.mark.parametrize(
    ("options", "by_place"),
    [({}, [1] * 6), ({"best": 1}, [1]), ({"best": 4, "weights": "rank"}, [4, 3, 2, 1])],
)
def test_the_cheapest_runs_pull_the_answer(options, by_place):
    weights = np.zeros(30)
    weights[np.argsort(FAMILY.costs(effort))[: len(by_place)]] = by_place
    weights /= weights.sum()
    solution = FAMILY.solve(radius=0, **options)
    assert [run.weight for run in solution.references] == pytest.approx(weights)
    assert solution.cost == pytest.approx(FAMILY.cost(effort, weights @ FAMILY.points))


def test_a_covariance_of_ones_own_sets_the_reach():
    """The mean of y is one coefficient, up to the basis's own scale."""
    basis = tc.basis("legendre", size=4)
    row = WEIGHTS @ basis.evaluate(NODES)
    covariance = np.diag([0.01, 4, 4, 4])
    near, far = (
        FAMILY.solve("y", bases={"y": basis}, covariance=covariance, radius=r) for r in (0, 3)
    )
    assert near.cost - far.cost == pytest.approx(3 * np.sqrt(row @ covariance @ row))


def noisy(count, rows=200):
    rng = np.random.default_rng(0)
    return [
        {name: t[name] + 0.002 * rng.normal(size=rows) for name in "xy"} | {"t": t["t"]}
        for t in crossings(count).tables(rows)
    ]


@pytest.mark.parametrize("count", [2, 3])
@pytest.mark.parametrize("kind", ["legendre", "bspline", "fourier"])
def test_a_few_runs_and_40_coefficients_give_a_modest_answer(kind, count):
    bases = dict.fromkeys("xy", tc.basis(kind, size=20))
    solution = FAMILY.solve(
        tables=noisy(count), bases=bases, endpoints=ENDS, covariance="auto", envelope=True
    )
    costs, y = crossings(count).costs(effort), dense(solution)
    assert 0.7 * costs.min() < solution.cost < costs.mean()
    assert [y["x"][0], y["x"][-1], y["y"][0], y["y"][-1]] == pytest.approx([0, 1, 0, 0], abs=1e-9)
    assert warning(solution, f"{count} runs", "40 coefficients", "shrunk")


def test_the_plain_covariance_of_3_runs_has_two_directions():
    assert len(FAMILY.solve(tables=noisy(3), bases=legendre(x=20, y=20)).z) == 2


@pytest.mark.parametrize("level", [0, 7.3, 1e9])
@pytest.mark.parametrize("count", [4, 30])
def test_a_channel_that_is_constant_in_every_run_stays_so(level, count):
    tables = [table | {"flaps": np.full(41, level)} for table in crossings(count).tables()]
    options = {"covariance": "auto", "envelope": True, "endpoints": ENDS}
    solution = FAMILY.solve(
        f"d(x)**2 + d(y)**2 + flaps / {level or 1}",
        tables=tables,
        bases=legendre(x=4, y=4, flaps=3),
        **options,
    )
    assert np.abs(dense(solution)["flaps"] - level).max() <= 1e-12 * level
    assert solution.cost - bool(level) == pytest.approx(
        crossings(count).solve(**options).cost, 1e-3
    )


def test_identical_runs_are_their_own_answer():
    solution = FAMILY.solve(tables=FAMILY.tables()[:1] * 5, covariance="auto", envelope=True)
    assert solution.cost == pytest.approx(FAMILY.costs(effort)[0])
    assert warning(solution, "no freedom")
