"""What is learnt between the components of simulated machines, and what holding it achieves."""

import attrs
import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid

import trajcore as tc
from machines import S, braked_carts, carts, force, problem_of, replayed, true_cost, wobble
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


def test_a_state_that_no_sensor_shows_is_followed_by_running_integrals():
    """A room loses heat to a wall, which warms slowly and is not logged."""

    def warmed(time, heat):
        room, wall = np.zeros((2, len(time)))
        for i, step in enumerate(np.diff(time)):
            room[i + 1] = room[i] + step * (heat[i] - (room[i] - wall[i]))
            wall[i + 1] = wall[i] + step * (room[i] - wall[i]) / 8
        return room

    rng, runs = np.random.default_rng(0), []
    for _ in range(30):
        time, heat = S * rng.uniform(2, 4), rng.uniform(1, 2) * np.exp(0.2 * wobble(rng))
        runs.append({"t": time, "u": heat, "x": rng.normal(warmed(time, heat), 0.01)})
    ends = tc.Endpoints(start={"x": 0}, end={"x": 1.6})
    solution = tc.optimise(problem_of(runs, "xu", endpoints=ends))
    (relation,) = solution.relations
    assert any(name.startswith("cumulative") for name in relation.inputs)
    y = dense(solution, S)
    assert warmed(y["t"], y["u"])[-1] == pytest.approx(1.6, rel=0.01)


def test_a_component_that_adds_nothing_is_no_input():
    runs = [run | {"x": cumulative_trapezoid(run["v"], run["t"], initial=0)} for run in RUNS]
    relations = tc.fit(problem_of(runs, "xvu")).dynamics.relations
    assert {"d(x)", "v"} in [{each.response, *each.inputs} - {"x"} for each in relations]
