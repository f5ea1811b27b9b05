"""A small simulated study, and ways to run the command on it."""

import copy
import json
import math
import sys

import numpy as np

COMMAND = (sys.executable, "-m", "trajcore")

PROBLEM = {
    "references": {"files": "runs", "time": "clock"},
    "components": {"x": {"size": 4}, "y": {"source": "height", "size": 4}},
    "endpoints": {"x": {"start": 0, "end": 1}},
    "cost": {"formula": "d(x)**2 + y**2"},
    "constraints": {"ceiling": "y <= 3"},
    "search": {"duration": 10, "envelope": False},
}

LEARNT = {"model": "polynomial", "measured": "fuel", "unit": "kg"}


def write_runs(folder, count=14, rows=25):
    """Runs of about 10 s, in which x goes from 0 to 1, and fuel depends on height and load."""
    folder.mkdir(parents=True)
    rng, s = np.random.default_rng(0), np.linspace(0, 1, rows)
    for run in range(count):
        a, b, c, d, e, f, stretch, load = rng.uniform(-1, 1, 8)
        x = s + s * (1 - s) * (0.3 * a + 0.3 * b * s)
        height = 1 + 0.2 * (c + d * s + e * s**2 + f * s**3)
        fuel = 2 + height**2 + 0.3 * load + 0.02 * rng.normal(size=rows)
        table = np.column_stack([s * (10 + stretch), x, height, fuel, 0 * s + 5 + load])
        lines = "%.5f,%.6f,%.6f,%.4f,%.3f\n" * rows % tuple(table.ravel().tolist())
        (folder / f"run_{run:02d}.csv").write_text("clock,x,height,fuel,load\n" + lines)


def changed(changes, problem=PROBLEM):
    """The problem with values set at paths like "search/radius"; None removes one."""
    document = copy.deepcopy(problem)
    for path, value in changes.items():
        *tables, key = path.split("/")
        table = document
        for name in tables:
            table = table[int(name)] if isinstance(table, list) else table.setdefault(name, {})
        table.pop(key, None)
        if value is not None:
            table[key] = copy.deepcopy(value)
    return document


def toml(document):
    return "".join(f"{_value(key)} = {_value(value)}\n" for key, value in document.items())


def _value(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_value(k)} = {_value(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_value, value)) + "]"
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    return json.dumps(value) if isinstance(value, str | int | float) else value.isoformat()


def write_problem(folder, changes=None, name="problem.toml"):
    path = folder / name
    path.write_text(toml(changed(changes or {})), encoding="utf-8")
    return path


def strict_json(path):
    def refuse(word):
        raise AssertionError(f"{word} is not JSON")

    document = json.loads(path.read_bytes().decode(), parse_constant=refuse)
    json.dumps(document, ensure_ascii=False).encode()  # fails on half a surrogate pair
    return document


def contents(folder):
    """Every file and folder under this one, hidden ones too."""
    paths = sorted(folder.rglob("*"))
    return {str(p.relative_to(folder)): p.read_bytes() if p.is_file() else None for p in paths}
