"""What every system offers. Each is a module with the names of `System`."""

from typing import NamedTuple, Protocol

import numpy as np


class Trajectory(NamedTuple):
    """The arguments of `replay`: a fine grid, and the components on it by name."""

    time: np.ndarray  # s
    values: dict  # in the units of the problem file
    rates: dict  # the same, per second


class Replay(NamedTuple):
    """What a motion really takes. It can be performed if neither share exceeds 1."""

    cost: float  # beyond full thrust, as if the engines could give it
    peak_thrust_share: float
    peak_brake_share: float
    distance_m: float


class System(Protocol):
    PROBLEM: str
    """The problem file, for runs in the folder "runs"."""

    def runs(self, seed, count=48):
        """Simulated runs with sensor noise: run name -> column name -> array."""

    def true_runs(self, seed, count=48):
        """The same runs without the noise, and with a column `thrust_share`."""

    def true_costs(self, seed, count=48):
        """The noise-free cost of each run, as an array in the order of `runs`."""

    def replay(self, time, values, rates):
        """The `Replay` of a motion, by inverse dynamics. Its own throttle is not consulted."""

    def optimal_run(self, intervals):
        """The cheapest `Trajectory`, found with the dynamics known, on a grid this fine."""

    def optimum(self):
        """The least cost under the problem's endpoints and limits, on a converged grid."""
