"""What is learnt between the components of simulated machines, and what holding it achieves."""

import attrs
import numpy as np
import pytest

import trajcore as tc
from machines import braked_carts, carts, force, problem_of, replayed, true_cost
from simulated import dense
from trajcore.core.posing.relations import SquaredResiduals
from trajcore.model.variables import PROGRESS

RUNS = carts()
BEST = min(true_cost(run["t"], run["v"]) for run in RUNS)


@pytest.fixture(scope="module")
def solution():
    return tc.optimise(problem_of(RUNS))


def test_the_answer_obeys_the_equation_and_really_beats_the_best_run(solution):
    (relation,) = solution.relations
    assert {relation.response, *relation.inputs} >= {"v", "d(v)", "u"}
    y = dense(solution, np.linspace(0, 1, 401))
    assert np.abs(y["u"] - force(y["t"], y["v"])).max() < 0.02 * np.ptp(y["u"])
    assert replayed(solution) == pytest.approx(solution.cost, rel=0.003)
    assert replayed(solution) < 0.98 * BEST


def test_turned_off_none_is_reported_and_the_answer_stays_near(solution):
    plain = tc.optimise(problem_of(RUNS, relations=False))
    assert plain.relations == ()
    assert plain.radius <= 2 + 1e-6 < solution.radius


def test_the_papers_method_learns_none():
    assert tc.fit(problem_of(RUNS, envelope=False)).dynamics is None


def test_a_saved_fit_holds_them(tmp_path, solution):
    tc.save_fit(solution.fit, tmp_path / "fit.json")
    loaded = tc.load_fit(tmp_path / "fit.json", problem_of(RUNS))
    assert loaded.dynamics == solution.fit.dynamics
    assert tc.optimise(problem_of(RUNS), fitted=loaded).cost == pytest.approx(solution.cost)


@pytest.mark.parametrize("count", [10, 30])
@pytest.mark.parametrize("sign", [1, -1], ids=["a lower stop", "an upper stop"])
def test_a_brake_that_was_not_recorded_gives_no_free_force(count, sign):
    runs = [run | {"u": sign * run["u"]} for run in braked_carts(count)]
    solution = tc.optimise(problem_of(runs))
    (relation,) = solution.relations
    assert relation.side
    y = dense(solution, np.linspace(0, 1, 401))
    needed = np.maximum(force(y["t"], y["v"]), 0)
    assert solution.cost == pytest.approx(np.trapezoid(1 + needed**2, y["t"]), rel=0.01)


@pytest.mark.parametrize("seed", range(3))
def test_an_offset_that_differs_between_runs_is_not_the_optimisers_to_choose(seed):
    rng = np.random.default_rng(seed)
    windy = [run | {"u": run["u"] + rng.normal(0, 0.07)} for run in RUNS]
    y = dense(tc.optimise(problem_of(windy)), np.linspace(0, 1, 401))
    assert abs(np.mean(y["u"] - force(y["t"], y["v"]))) < 0.035


def test_the_penalty_has_the_slopes_of_its_values_also_far_from_the_runs(solution):
    (relation,) = solution.relations
    rng = np.random.default_rng(0)
    members = relation.residual.members
    members = members + 0.1 * rng.normal(size=members.shape)
    unsure = attrs.evolve(relation, residual=attrs.evolve(relation.residual, members=members))
    penalty = SquaredResiduals([unsure], 1.0)
    values = {name: rng.uniform(0.1, 3, 50) for name in penalty.inputs}
    values[PROGRESS] = np.full(50, 0.5)
    exact, differenced = penalty.derivatives(values)[0], penalty.differences(values, 1e-6)[0]
    assert exact[:, 1:] == pytest.approx(differenced[:, 1:], rel=1e-4)
