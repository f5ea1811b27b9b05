"""Each recorded problem as it is written, checked against its own files."""

import csv

import attrs
import numpy as np
import pytest
from scipy.integrate import simpson, trapezoid

import trajcore as tc
from simulated import dense, integral, left_out, margin, warning

NAMES = ["cessna_climb", "commute", "drone_climb", "ferry", "force_field", "jet_climb", "robot_arm"]


def columns_of(file):
    with file.open() as lines:
        rows = list(csv.DictReader(lines))
    return {name: np.array([float(row[name] or "nan") for row in rows]) for name in rows[0]}


def folder(shared, name):
    return {file.stem: columns_of(file) for file in sorted((shared / "data" / name).glob("*.csv"))}


def used(solution):
    return {run.name: run for run in solution.references if run.used}


def test_the_jet_meets_its_conditions_at_a_cost_near_the_best_recorded(solution_named):
    solution = solution_named("jet_climb")
    y = dense(solution)
    assert y["h"][[0, -1]] == pytest.approx([3020, 19500], abs=1e-6)
    assert y["mach"][[0, -1]] == pytest.approx([0.35, 0.62], abs=0.01 + 1e-7)
    assert y["mach"].max() <= 0.64 + 1e-7
    assert 60 * y["d(h)"].max() <= 3000 * (1 + 1e-6)
    assert margin(solution, "max_mach").margin == pytest.approx(0.64 - y["mach"].max(), abs=1e-5)
    assert solution.duration >= 481
    assert 0.99 * 1065 < solution.cost < 1071
    assert integral(solution, solution.fit.learnt.model.rate) == pytest.approx(solution.cost)


def test_the_jets_measured_fuel_is_the_integral_of_its_flow(shared, solution_named):
    runs = used(solution_named("jet_climb"))
    for name, log in folder(shared, "jet_climbs").items():
        rows = slice(np.argmax(log["pressure_altitude_ft"] >= 19500) + 1)
        time = log["time_s"][rows]
        flow = sum(log[f"fuel_flow_{engine}_lb_h"][rows] for engine in range(1, 5)) / 3600
        assert runs[name].duration == time[-1] - time[0]
        assert runs[name].measured_cost == pytest.approx(trapezoid(flow, time), rel=1e-9)
        assert runs[name].cost == pytest.approx(runs[name].measured_cost, rel=0.01)
    best = min(runs.values(), key=lambda run: run.measured_cost)
    assert (round(best.measured_cost), best.duration) == (1071, 481)


def test_whole_flights_once_cut_give_the_same_climb(shared, problem_named, solution_named):
    climb = problem_named("jet_climb")
    solution = tc.optimise(
        attrs.evolve(
            climb,
            references=tc.read_runs(shared / "data" / "jet_flights", time="time"),
            sources={"h": "ALT", "mach": "MACH", "n1": "(N1_1 + N1_2 + N1_3 + N1_4) / 4"},
            cost=tc.cost("polynomial", measured="(FF_1 + FF_2 + FF_3 + FF_4) / 3600"),
            start_when="ALT >= 3000",
            end_when="ALT >= 19500",
        )
    )
    assert solution.cost == pytest.approx(solution_named("jet_climb").cost, rel=0.01)
    assert left_out(solution) == {"652200111141225": '"ALT >= 19500" never holds'}
    for name, run in used(solution_named("jet_climb")).items():
        assert used(solution)[name].duration == pytest.approx(run.duration, abs=2)


def test_the_cessna_uses_the_logs_that_reach_the_height(solution_named):
    solution = solution_named("cessna_climb")
    assert len(used(solution)) == 15
    assert list(left_out(solution)) == ["log_16", "log_17"]
    y = dense(solution)
    assert y["h"][[0, -1]] == pytest.approx([1010, 3005], abs=1e-6)
    assert y["ias"].min() >= 65 * (1 - 1e-6)
    assert min(run.duration for run in used(solution).values()) == 142
    assert solution.duration >= 142
    assert solution.cost == pytest.approx(0.560, rel=0.04)


def test_the_laden_drone_costs_what_a_laden_drone_could(shared, solution_named):
    log, energies = columns_of(shared / "data" / "drone_climbs.csv"), {0: [], 250: [], 500: []}
    for flight in np.unique(log["flight"]):
        rows = log["flight"] == flight
        power = log["battery_v"][rows] * log["battery_a"][rows]
        energies[log["payload_g"][rows][0]].append(trapezoid(power, log["time_s"][rows]))
    solution = solution_named("drone_climb")
    assert np.median(energies[0]) < min(energies[500]) < solution.cost < np.median(energies[500])
    adjusted = [run.cost for run in used(solution).values()]
    assert np.mean(adjusted) == pytest.approx(np.mean(energies[500]), rel=0.02)
    assert dense(solution)["height"][[0, -1]] == pytest.approx([2.2, 90.2], abs=1e-8)


def test_the_ferry_keeps_its_timetable_its_speed_and_its_distance(shared, solution_named):
    solution, logs = solution_named("ferry"), folder(shared, "ferry").values()
    y = dense(solution)
    east = np.median([(log["lon"][[0, -1]] + 74.0716) * 84400 for log in logs], axis=0)
    north = np.median([(log["lat"][[0, -1]] - 40.6441) * 111050 for log in logs], axis=0)
    assert y["east"][[0, -1]] == pytest.approx(east, abs=1e-5)
    assert y["north"][[0, -1]] == pytest.approx(north, abs=1e-5)
    speed = np.hypot(y["d(east)"], y["d(north)"])
    assert solution.duration == 1180
    assert speed.max() <= 8.2 * (1 + 1e-6)
    assert np.hypot(y["east"] - 2560, y["north"] - 3000).min() >= 150 * (1 - 1e-6)
    assert solution.cost == pytest.approx(simpson(speed**3, x=y["t"]), rel=1e-8)
    straight = np.hypot(np.ptp(east), np.ptp(north)) ** 3 / 1180**2
    assert straight < solution.cost < np.median([run.cost for run in used(solution).values()])


def test_the_commute_covers_the_distance_within_the_law(shared, solution_named):
    solution, logs = solution_named("commute"), folder(shared, "commute").values()
    y = dense(solution)
    arrival = np.median([log["speed_kmh"][-1] / 3.6 for log in logs])
    assert y["speed"][[0, -1]] == pytest.approx([0, arrival], abs=1e-8)
    assert simpson(y["speed"], x=y["t"]) == pytest.approx(17970, rel=1e-9)
    assert -1e-5 <= y["speed"].min() <= y["speed"].max() <= 130 / 3.6 + 1e-5
    air = [trapezoid(log["maf_g_s"], log["t_s"]) for log in logs]
    assert 0.9 * min(air) < solution.cost < np.median(air)


def test_the_robot_starts_and_stops_at_rest(shared, solution_named):
    solution, logs = solution_named("robot_arm"), folder(shared, "robot_arm").values()
    y, axes = dense(solution), ("px", "py", "pz")
    for axis in axes:
        ends = np.median([log[axis][[0, -1]] for log in logs], axis=0)
        assert y[axis][[0, -1]] == pytest.approx(ends, abs=1e-8)
        speeds = np.gradient(y[axis], y["t"], edge_order=2)
        assert np.abs(speeds[[0, -1]]).max() < 1e-5 * np.abs(speeds).max()
    bends = sum((np.diff(y[axis], 2) * 49_999**2) ** 2 for axis in axes)
    assert solution.cost == pytest.approx(bends.mean(), rel=1e-3)
    assert solution.cost < min(run.cost for run in used(solution).values())


@pytest.mark.parametrize("name", NAMES)
def test_a_clean_set_keeps_nearly_all_its_runs_and_is_one_group(
    problem_named, solution_named, name
):
    solution = solution_named(name)
    strays = [why for why in left_out(solution).values() if why.startswith("stray")]
    assert len(strays) <= 0.03 * len(solution.references)
    assert not warning(solution, "groups")
    grouped = tc.optimise(attrs.evolve(problem_named(name), clusters="auto"), fitted=solution.fit)
    assert len(grouped.clusters) == 1
    assert grouped.cost == solution.cost


@pytest.mark.parametrize("name", NAMES)
def test_sizes_chosen_from_the_data_give_a_like_saving(problem_named, solution_named, name):
    problem, given = problem_named(name), solution_named(name)
    bases = {component: tc.UnsizedBasis(type(basis)) for component, basis in problem.bases.items()}
    chosen = tc.optimise(attrs.evolve(problem, bases=bases))
    saving = given.savings.percent.mean
    assert saving / 2 < chosen.savings.percent.mean < 1.25 * saving
    # A larger basis sees more of a hand's tremor, which a cost in the acceleration magnifies.
    assert chosen.cost == pytest.approx(given.cost, rel=0.25 if name == "robot_arm" else 0.08)
    assert len(used(chosen)) >= 0.97 * len(used(given))
