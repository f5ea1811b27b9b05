"""Each recipe of the manual runs under the default search, and does what its title says."""

import json
import re
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import cumulative_trapezoid

import trajcore as tc

PAGE = (Path(__file__).parents[1] / "docs" / "recipes.md").read_text(encoding="utf-8")
S = np.linspace(0, 1, 161)
COUNT = 30


def recipes():
    found = {}
    for title, is_base, text in re.findall(
        r"^##+ ([^\n]+)\n[^#]*?```toml( title)?[^\n]*\n(.*?)```", PAGE, re.S | re.M
    ):
        if is_base:
            base = tomllib.loads(text)
        else:
            lines = tomllib.loads(text)
            found[title] = merged(base | {"cost": lines.get("cost", base["cost"])}, lines)
    return found


def merged(base, lines):
    both = {key: merged(base[key], lines[key]) for key in base if isinstance(lines.get(key), dict)}
    return base | lines | both


def inline(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f'"{key}" = {inline(item)}' for key, item in value.items()) + "}"
    return f"[{', '.join(map(inline, value))}]" if isinstance(value, list) else json.dumps(value)


def bends(rng):
    return np.sin(np.pi * np.outer(S, [1, 2, 3, 4])) @ (rng.normal(size=4) / [1, 3, 6, 10])


def trip(rng, drag):
    time, x = S * rng.uniform(68, 92), 1000 * (S + 0.05 * bends(rng))
    used = cumulative_trapezoid(drag + np.gradient(x, time) ** 2, time, initial=0) / 3600
    return {
        "time": time,
        "x": x,
        "odometer": x + rng.uniform(0, 9e4),
        "kwh": used + rng.uniform(9, 99),
    }


def day(rng):
    legs = [trip(rng, 100) for _ in range(12)]
    time = np.concatenate([100 * n + leg["time"] for n, leg in enumerate(legs)])
    x = np.concatenate([1000 - leg["x"] if n % 2 else leg["x"] for n, leg in enumerate(legs)])
    power = 100 + np.gradient(x, time) ** 2
    return {"time": time, "x": x, "kwh": cumulative_trapezoid(power, time, initial=0) / 3600}


def batch(rng):
    ends = np.cumsum(rng.uniform(20, 32, 3))
    time, levels = S * ends[-1], rng.normal([22, 83, 70, 22], [1.5, 2, 3, 1.5])
    stage = np.interp(time, [0, *ends], [0, 1, 2, 3])
    temp = np.interp(stage - np.sin(2 * np.pi * stage) / (2 * np.pi), [0, 1, 2, 3], levels)
    phase = np.take(["heat", "soak", "cool"], np.searchsorted(ends[:2], time))
    return {"time": time, "temp": temp, "phase": phase}


def purity(temp):
    return 0.98 + 0.002 * (np.mean(temp) - 59)


def waste(temp):
    return 3 + 0.1 * (np.mean(temp) - 60) ** 2


def turn(rng):
    heading = rng.normal(0, 4) + 720 * (S + 0.03 * bends(rng))
    half = np.pi / 3 * (S + 0.03 * bends(rng))
    quaternion = rng.choice([-1, 1]) * np.array(
        [np.cos(half), *np.outer([0.6, 0, 0.8], np.sin(half))]
    )
    columns = dict(zip(["qw", "qx", "qy", "qz"], quaternion, strict=True))
    return {"time": S * rng.uniform(9, 11), "heading": heading % 360, **columns}


def simulate(folder):
    rng, names = np.random.default_rng(0), [f"log_{n:02}" for n in range(COUNT)]
    known = {
        "run": names,
        "driver": np.resize(["ann", "bob", "ann", "bob", "trainee"], COUNT),
        "tyres": np.resize(["summer", "winter"], COUNT),
        "payload": rng.uniform(0, 600, COUNT),
    }
    drags = 100 + 4 * (known["tyres"] == "winter") + known["payload"] / 100
    logs = {
        "trips": [trip(rng, drag) for drag in drags],
        "days": [day(rng) for _ in range(5)],
        "batches": [batch(rng) for _ in names],
        "turns": [turn(rng) for _ in names],
    }
    for kind, tables in logs.items():
        (folder / kind).mkdir()
        for name, table in zip(names, tables, strict=False):
            pd.DataFrame(table).to_csv(folder / kind / f"{name}.csv", index=False)
    lab = {
        "purity": [purity(table["temp"]) + rng.normal(0, 2e-4) for table in logs["batches"]],
        "waste": [waste(table["temp"]) + rng.normal(0, 0.03) for table in logs["batches"]],
    }
    pd.DataFrame(known).to_csv(folder / "trips.csv", index=False)
    pd.DataFrame({"batch": names, **lab}).to_csv(folder / "lab.csv", index=False)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    simulate(made := tmp_path_factory.mktemp("recipes"))
    return made


class Answer:
    def __init__(self, solution):
        self.solution, self.cost, self.duration = solution, solution.cost, solution.duration
        self.t = np.linspace(0, self.duration, 801)
        vars(self).update(solution.trajectory(self.t))
        self.v = solution.trajectory(self.t, derivative=1).get("x")
        self.usual = np.median([run.cost for run in solution.references if run.used])
        self.used = [run.name for run in solution.references if run.used]

    def integral(self, values):
        return np.trapezoid(values, self.t)

    def is_metered(self, drag=105):
        return self.cost == pytest.approx(self.integral(drag + self.v**2) / 3600, rel=0.01)


near = pytest.approx
CHECKS = {
    "Take the least time": lambda a: (
        a.v.max() <= 19.001 and a.cost == near(a.duration) and a.cost < 72
    ),
    "Arrive within a slot": lambda a: 75.99 <= a.duration <= 80.01 and a.is_metered(),
    "Keep to a budget": lambda a: a.integral(a.v**2) <= 13501 and a.duration < 76,
    "Lower a peak": lambda a: a.cost == near(a.v.max(), rel=1e-3) and a.cost < 13,
    "Pay a price that changes on the way": lambda a: a.v[:400].mean() > 1.03 * a.v[400:].mean(),
    "Slow down in a zone only": lambda a: a.v[abs(a.x - 500) < 99].max() <= 13.01,
    "Count from the start of each run": lambda a: a.is_metered() and len(a.used) == COUNT,
    "Ignore what a logger writes for no reading": lambda a: a.is_metered(),
    "Use what is known of each run": lambda a: a.is_metered(108) and "log_04" not in a.used,
    "Take every trip out of a long log": lambda a: len(a.used) == 30 and a.is_metered(100),
    "Compare runs at the same place": lambda a: a.is_metered() and a.cost < a.usual,
    "Compare batches phase by phase": lambda a: a.temp.max() > 78 and a.cost < 0.9 * a.usual,
    "Line up events that have no label": lambda a: a.temp.max() > 78 and a.cost < a.usual,
    "Minimise a lab result": lambda a: waste(a.temp) < 3.05 and a.cost == near(3, abs=0.1),
    "Keep a lab result within its specification": lambda a: purity(a.temp) == near(0.98, abs=5e-4),
    "Reach a peak at some time": lambda a: a.temp.max() >= 81.99 and a.cost < a.usual,
    "Pass through values in order, whenever suits": lambda a: a.temp.max() >= 79.99,
    "End as it began": lambda a: a.temp[-1] == near(a.temp[0], abs=1e-3),
    "Charge for where it ends": lambda a: (
        a.cost == near(a.integral(a.temp - 20) + 30 * (a.temp[-1] - 22) ** 2, rel=1e-3)
    ),
    "An angle that wraps": lambda a: a.heading[-1] - a.heading[0] == near(720, abs=5),
    "A rotation": lambda a: (
        a.qw**2 + a.qx**2 + a.qy**2 + a.qz**2 == near(1) and len(a.used) == COUNT
    ),
}


def write(folder, title):
    path = folder / "problem.toml"
    path.write_text(
        "".join(f"{key} = {inline(table)}\n" for key, table in recipes()[title].items())
    )
    return path


@pytest.mark.parametrize("title", re.findall(r"^### (.+)", PAGE, re.M))
def test_the_recipe_does_what_it_says(folder, title):
    assert CHECKS[title](Answer(tc.optimise(tc.load_problem(write(folder, title)))))
