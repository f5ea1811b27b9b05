"""Systems on other people's physics. They are not part of the project, and may be absent.

Each is a module in TRAJCORE_SHARED/physics, with `PROBLEM`, `BEST_POSSIBLE`, `record(rng)`,
`perform(path, rng)`, `replay(path)` and `true_cost(run)`.
"""

import importlib.util
import os
import runpy
from pathlib import Path

import numpy as np

# The name here, the module's file, and the libraries that its physics comes from.
BORROWED = {
    "airliner": ("airliner.py", ["openap"]),
    "arm": ("arm.py", ["mujoco"]),
    "crystalliser": ("reactor.py", ["pcgym", "jax"]),
}


def source_of(name):
    shared = os.environ.get("TRAJCORE_SHARED", Path(__file__).resolve().parents[4] / "shared")
    return Path(shared, "physics", BORROWED[name][0])


def why_absent(name):
    """What keeps this system from running, or None."""
    if not source_of(name).is_file():
        return f"it is not distributed, and {source_of(name)} is absent"
    missing = [module for module in BORROWED[name][1] if not importlib.util.find_spec(module)]
    return f"it needs {' and '.join(missing)}" if missing else None


class Borrowed:
    """One of those modules, as a `System`."""

    def __init__(self, name):
        self._names = runpy.run_path(str(source_of(name)))
        self.PROBLEM = self._names["PROBLEM"].format(files="runs")
        self.perform, self.true_cost = self._names["perform"], self._names["true_cost"]

    def record(self, seed, count):
        rng = np.random.default_rng(seed)
        return [self._names["record"](rng) for _ in range(count)]

    def replay(self, path):
        return self._names["replay"](path)[:2]

    def optimum(self):
        return self._names["BEST_POSSIBLE"]
