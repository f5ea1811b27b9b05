"""The benchmarks' judges must themselves be right: forward and inverse dynamics must agree."""

import tomllib
from functools import cache

import numpy as np
import pytest

from benchmarks.systems import SYSTEMS, jet, railway, train

KINEMATICS = {jet: {"h": "altitude_ft", "mach": "mach"}, train: {"speed": "speed_m_s"}}
COARSE_GRID = {jet: 12, train: 250}


@pytest.fixture(params=SYSTEMS)
def system(request):
    return SYSTEMS[request.param]


@cache
def fleet(system):
    return list(system.true_runs(0).values()), system.true_costs(0)


@cache
def coarse_optimum(system):
    return system.optimal_run(COARSE_GRID[system])


def test_a_seed_repeats(system):
    first, again, other = (system.runs(seed, 2) for seed in (1, 1, 2))
    np.testing.assert_equal(first, again)
    with pytest.raises(AssertionError):
        np.testing.assert_equal(first, other)


def test_the_runs_are_the_true_ones_plus_a_little_noise(system):
    problem = tomllib.loads(system.PROBLEM)
    for noisy, true in zip(system.runs(0).values(), fleet(system)[0], strict=True):
        for name, entry in problem["components"].items():
            column = entry.get("source", name)
            assert 0 < np.std(noisy[column] - true[column]) < 0.01 * true[column].max()


def test_a_run_replays_at_its_own_cost_and_thrust(system):
    for run, cost in zip(*fleet(system), strict=True):
        time = run["time_s"]
        values = {name: run[column] for name, column in KINEMATICS[system].items()}
        rates = {name: np.gradient(value, time, edge_order=2) for name, value in values.items()}
        replay = system.replay(time, values, rates)
        assert replay.cost == pytest.approx(cost, rel=2e-3)
        assert replay.peak_thrust_share == pytest.approx(run["thrust_share"].max(), abs=0.01)
        assert replay.peak_brake_share <= 1


def test_some_runs_use_full_thrust_and_none_uses_more(system):
    peaks = [run["thrust_share"].max() for run in fleet(system)[0]]
    assert max(peaks) == pytest.approx(1)
    assert min(peaks) < 0.95


def test_the_optimum_can_be_performed_and_beats_every_run(system):
    replay = system.replay(*coarse_optimum(system))
    assert replay.peak_thrust_share <= 1.001  # collocation holds it at the nodes only
    assert replay.peak_brake_share <= 1 + 1e-9
    assert replay.cost < fleet(system)[1].min()


def test_the_optimum_settles_as_the_grid_is_refined(system):
    coarse = system.replay(*coarse_optimum(system)).cost
    fine = system.replay(*system.optimal_run(2 * COARSE_GRID[system])).cost
    assert 0.998 * coarse < fine < coarse


def test_a_hurried_optimum_is_found_out(system):
    time, values, rates = coarse_optimum(system)
    hurried = system.replay(time / 1.1, values, {name: 1.1 * rate for name, rate in rates.items()})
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
    trips = [(run["time_s"], run["speed_m_s"]) for run in fleet(train)[0]]
    for clock, speed in [*trips, (time, values["speed"])]:
        assert speed[0] == speed[-1] == 0
        assert speed.max() <= railway.LINE_SPEED
        assert np.trapezoid(speed, clock) == pytest.approx(railway.LENGTH, abs=3)
