"""What every simulated system offers. Each is a module, or an object, with the names of `System`.

A *run* and a *path* both map names to arrays. A run has the columns that the problem file reads,
and `true_rate`, the cost rate without noise, which trajcore never sees. A path is an answer: it
has `time` and the components.
"""

from typing import NamedTuple, Protocol

import numpy as np
from scipy.interpolate import CubicSpline


class System(Protocol):
    PROBLEM: str
    """The problem file, for runs in the folder "runs"."""

    def record(self, seed, count):
        """A list of runs by varied operators, with sensor noise."""

    def replay(self, path):
        """The true cost of following the path exactly, and the peak share of a limit it needs."""

    def perform(self, path, rng):
        """The run of an operator who tracks the path as well as the limits allow."""

    def true_cost(self, run):
        """The cost of a run, without noise."""

    def optimum(self):
        """The least cost under the problem's endpoints and limits, with the dynamics known."""


class Motion(NamedTuple):
    """The arguments of a vehicle's `inverse_dynamics`: a fine grid, and the components on it."""

    time: np.ndarray  # s
    values: dict  # in the units of the problem file
    rates: dict  # the same, per second


class Demand(NamedTuple):
    """What a motion really takes. It can be performed if neither share exceeds 1."""

    cost: float  # beyond full thrust, as if the engines could give it
    peak_thrust_share: float
    peak_brake_share: float
    distance_m: float


def motion_of(path, names, points=4001):
    """These components of a path, and their rates, on a fine grid."""
    time = np.linspace(0, path["time"][-1], points)
    curves = {name: CubicSpline(path["time"], path[name]) for name in names}
    values, rates = ({name: f(time, order) for name, f in curves.items()} for order in (0, 1))
    return Motion(time, values, rates)


def sampled(clock, columns, period):
    """Columns as a recorder writes them: every `period`, and once more at the end."""
    time = np.append(np.arange(0, clock[-1] - period / 4, period), clock[-1])
    return time, [np.interp(time, clock, column) for column in columns]


def with_noise(run, noise, rng):
    """`run`, with white noise of these standard deviations on some of its columns."""
    return run | {name: rng.normal(run[name], deviation) for name, deviation in noise.items()}
