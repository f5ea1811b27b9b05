"""The benchmarks' judges must themselves be right: forward and inverse dynamics must agree."""

import tomllib
from functools import cache

import numpy as np
import pytest

from benchmarks.systems import OWN, centrifuge, jet, preheat, railway, towboat, train

KINEMATICS = {jet: {"h": "altitude_ft", "mach": "mach"}, train: {"speed": "speed_m_s"}}
COARSE_GRID = {jet: 12, train: 250}


@pytest.fixture(params=["jet", "train"])
def system(request):
    return OWN[request.param]


@cache
def recorded(system):
    return list(system.true_runs(0).values()), np.array(
        [*map(system.true_cost, system.record(0, 48))]
    )


@cache
def coarse_optimum(system):
    return system.optimal_run(COARSE_GRID[system])


def test_a_seed_repeats(system):
    first, again, other = (system.record(seed, 2) for seed in (1, 1, 2))
    np.testing.assert_equal(first, again)
    with pytest.raises(AssertionError):
        np.testing.assert_equal(first, other)


def test_the_runs_are_the_true_ones_plus_a_little_noise(system):
    problem = tomllib.loads(system.PROBLEM)
    for noisy, true in zip(system.record(0, 48), recorded(system)[0], strict=True):
        for name, entry in problem["components"].items():
            column = entry.get("source", name)
            assert 0 < np.std(noisy[column] - true[column]) < 0.01 * true[column].max()


def test_a_run_replays_at_its_own_cost_and_thrust(system):
    for run, cost in zip(*recorded(system), strict=True):
        time = run["time_s"]
        values = {name: run[column] for name, column in KINEMATICS[system].items()}
        rates = {name: np.gradient(value, time, edge_order=2) for name, value in values.items()}
        replay = system.inverse_dynamics(time, values, rates)
        assert replay.cost == pytest.approx(cost, rel=2e-3)
        assert replay.peak_thrust_share == pytest.approx(run["thrust_share"].max(), abs=0.01)
        assert replay.peak_brake_share <= 1


def test_some_runs_use_full_thrust_and_none_uses_more(system):
    peaks = [run["thrust_share"].max() for run in recorded(system)[0]]
    assert max(peaks) == pytest.approx(1)
    assert min(peaks) < 0.95


def test_the_optimum_can_be_performed_and_beats_every_run(system):
    replay = system.inverse_dynamics(*coarse_optimum(system))
    assert replay.peak_thrust_share <= 1.001  # collocation holds it at the nodes only
    assert replay.peak_brake_share <= 1 + 1e-9
    assert replay.cost < recorded(system)[1].min()


def test_the_optimum_settles_as_the_grid_is_refined(system):
    coarse = system.inverse_dynamics(*coarse_optimum(system)).cost
    fine = system.inverse_dynamics(*system.optimal_run(2 * COARSE_GRID[system])).cost
    assert 0.998 * coarse < fine < coarse


def test_a_hurried_optimum_is_found_out(system):
    time, values, rates = coarse_optimum(system)
    hurried = system.inverse_dynamics(
        time / 1.1, values, {name: 1.1 * rate for name, rate in rates.items()}
    )
    assert hurried.peak_thrust_share > 1.05


def test_the_optimal_climb_meets_the_problem():
    _, values, rates = coarse_optimum(jet)
    for name, ends in tomllib.loads(jet.PROBLEM)["endpoints"].items():
        expected = pytest.approx([ends["start"], ends["end"]], abs=1.001 * ends["tolerance"])
        assert values[name][[0, -1]] == expected
    assert values["mach"].max() <= 0.82
    assert 60 * rates["h"].max() <= 3600 * 1.001


def test_every_trip_and_the_optimal_one_go_from_rest_to_rest_within_the_line_speed():
    time, values, _ = coarse_optimum(train)
    trips = [(run["time_s"], run["speed_m_s"]) for run in recorded(train)[0]]
    for clock, speed in [*trips, (time, values["speed"])]:
        assert speed[0] == speed[-1] == 0
        assert speed.max() <= railway.LINE_SPEED
        assert np.trapezoid(speed, clock) == pytest.approx(railway.LENGTH, abs=3)


def path_of(system, run, hurry=1.0):
    values = {name: run[column] for name, column in KINEMATICS[system].items()}
    return {"time": run["time_s"] / hurry, **values}


def test_performing_a_run_that_keeps_the_limits_repeats_it(system):
    runs, costs = recorded(system)
    gentlest = np.argmin([run["thrust_share"].max() for run in runs])
    again = system.perform(path_of(system, runs[gentlest]), np.random.default_rng(0))
    assert again.keys() == system.record(0, 1)[0].keys()
    assert again["time_s"][-1] == pytest.approx(runs[gentlest]["time_s"][-1], rel=2e-3)
    assert system.true_cost(again) == pytest.approx(costs[gentlest], rel=2e-3)


@pytest.mark.parametrize(("system", "control"), [(jet, "n1_pct"), (train, "throttle_pct")])
def test_a_hurried_path_is_performed_late_and_within_the_limits(system, control):
    path = path_of(system, recorded(system)[0][0], hurry=2)
    if system is train:
        path["speed"] = np.minimum(2 * path["speed"], railway.LINE_SPEED)
    run = system.perform(path, np.random.default_rng(0))
    assert system.replay(path)[1] > 1.3
    assert run["time_s"][-1] > path["time"][-1]
    assert 95 < run[control].max() < 101.5  # with the sensor's noise


def test_a_warm_up_replays_at_its_own_cost_and_the_optimal_one_is_cheaper():
    runs = preheat.record(0, 12)
    least, limit = preheat.replay(preheat.optimal_path(8, steps=160))
    assert limit <= 1.001
    assert least < min(map(preheat.true_cost, runs))
    path = {"time": runs[0]["hours"], "compressor": runs[0]["compressor_pct"]}
    again = preheat.perform(path, np.random.default_rng(0))
    for cost in (preheat.replay(path)[0], preheat.true_cost(again)):
        assert cost == pytest.approx(preheat.true_cost(runs[0]), rel=0.01)


def test_a_spin_replays_at_its_own_cost_and_the_optimal_one_is_cheaper():
    runs = centrifuge.record(0, 12)
    np.testing.assert_equal(runs, centrifuge.record(0, 12))
    least, limit = centrifuge.replay(centrifuge.optimal_path(12, steps=120))
    assert limit == pytest.approx(1, abs=0.001)
    assert least < min(map(centrifuge.true_cost, runs))
    path = {"time": runs[0]["hours"], "torque": runs[0]["torque_pct"]}
    again = centrifuge.perform(path, np.random.default_rng(0))
    for cost in (centrifuge.replay(path)[0], centrifuge.true_cost(again)):
        assert cost == pytest.approx(centrifuge.true_cost(runs[0]), rel=0.01)


def test_an_overspeed_is_found_out_and_is_performed_within_the_limit():
    path = {"time": np.array([0, 0.025]), "torque": np.array([100, 100])}
    assert centrifuge.replay(path)[1] > 1.3
    run = centrifuge.perform(path, np.random.default_rng(0))
    assert run["basket_rpm"].max() == pytest.approx(centrifuge.FASTEST, abs=5)  # with the noise
    assert run["filtrate_kg"][-1] == pytest.approx(centrifuge.TARGET, abs=0.5)


def test_a_passage_replays_at_its_own_cost_and_the_optimal_one_is_cheaper():
    runs = towboat.record(0, 12)
    np.testing.assert_equal(runs, towboat.record(0, 12))
    least, limit = towboat.replay(towboat.optimal_path(12, steps=240))
    assert limit == pytest.approx(1, abs=0.003)
    assert least < min(map(towboat.true_cost, runs))
    path = {"time": runs[0]["hours"], "shaft": runs[0]["shaft_rpm"]}
    again = towboat.perform(path, np.random.default_rng(0))
    for cost in (towboat.replay(path)[0], towboat.true_cost(again)):
        assert cost == pytest.approx(towboat.true_cost(runs[0]), rel=0.01)


def test_too_much_wash_is_found_out_and_is_performed_within_the_limit():
    path = {"time": np.array([0, 0.5]), "shaft": np.full(2, towboat.FULL)}
    assert towboat.replay(path)[1] > 1.2
    run = towboat.perform(path, np.random.default_rng(0))
    assert run["water_speed_m_s"].max() == pytest.approx(towboat.FASTEST, abs=0.06)  # with noise
    assert run["distance_m"][-1] == pytest.approx(towboat.LENGTH, abs=6)
