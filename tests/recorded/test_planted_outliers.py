"""A spoilt copy of a good run is added to a recorded set, and must change nothing."""

import attrs
import numpy as np
import pytest

import trajcore as tc
from simulated import left_out

FUEL = [f"fuel_flow_{engine}_lb_h" for engine in range(1, 5)]


def stuck(values):
    return 0 * values


def metres(values):
    return 0.3048 * values


def spike(values):
    return np.where(np.arange(len(values)) == len(values) // 2, 5 * np.abs(values).max(), values)


def planted(problem, model, columns, fault):
    runs = problem.references
    parts = {name: runs.take([index]) for index, name in enumerate(runs.names)}
    tables = {name: {"clock": part.time, **part.columns} for name, part in parts.items()}
    tables["planted"] = tables[model] | {name: fault(tables[model][name]) for name in columns}
    return attrs.evolve(problem, references=tc.ReferenceSet.from_tables(tables, time="clock"))


@pytest.mark.parametrize(
    ("name", "columns", "fault"),
    [
        ("jet_climb", FUEL, stuck),
        ("jet_climb", FUEL[:1], stuck),
        ("jet_climb", ["pressure_altitude_ft"], metres),
        ("jet_climb", ["mach"], spike),
        ("cessna_climb", ["E1 FFlow"], stuck),
        ("cessna_climb", ["AltMSL"], metres),
        ("cessna_climb", ["E1 RPM"], metres),
        ("drone_climb", ["battery_a"], stuck),
        ("drone_climb", ["height_m"], metres),
        ("drone_climb", ["height_m"], spike),
        ("drone_climb", ["battery_a"], spike),
        ("commute", ["maf_g_s"], stuck),
        ("commute", ["speed_kmh"], spike),
        ("commute", ["speed_kmh"], metres),
        ("robot_arm", ["px", "py", "pz"], metres),
        ("robot_arm", ["pz"], spike),
        ("force_field", ["x1"], spike),
        ("force_field", ["x2"], metres),
        ("ferry", ["lat"], spike),
    ],
)
def test_the_answer_stays_where_it_was(problem_named, solution_named, name, columns, fault):
    clean = solution_named(name)
    model = min((run for run in clean.references if run.used), key=lambda run: run.cost).name
    solution = tc.optimise(planted(problem_named(name), model, columns, fault))
    assert set(left_out(solution)) == {*left_out(clean), "planted"}
    assert solution.cost == pytest.approx(clean.cost, rel=1e-6)
    assert solution.duration == pytest.approx(clean.duration, rel=1e-6)
