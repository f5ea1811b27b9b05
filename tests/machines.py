"""Simulated machines with known equations, which the library is never told."""

import numpy as np
from scipy.integrate import cumulative_trapezoid

import trajcore as tc

S = np.linspace(0, 1, 161)
ENDS = tc.Endpoints(start={"v": 0}, end={"v": 0}, integral={"v": 100})


def wobble(rng, count=4):
    """A smooth random curve that is 0 at both ends."""
    orders = np.arange(1, count + 1)
    return np.sin(np.pi * np.outer(S, orders)) @ (rng.normal(size=count) / orders)


def force(time, v):
    """What a cart of unit mass needs against quadratic drag."""
    return np.gradient(v, time, edge_order=2) + 0.02 * v**2


def cart(time, v, rng):
    """The log of one trip. Its meter reads 1 + u²."""
    u = force(time, v)
    columns = {"v": v, "u": u, "power": 1 + u**2}
    return {"t": time} | {name: rng.normal(column, 0.005) for name, column in columns.items()}


def carts(count=30, seed=0):
    """Trips of 100 m from rest to rest, in about 20 s."""
    rng, runs = np.random.default_rng(seed), []
    for _ in range(count):
        time, v = S * rng.uniform(17, 23), np.sin(np.pi * S) * np.exp(0.2 * wobble(rng))
        runs.append(cart(time, 100 * v / np.trapezoid(v, time), rng))
    return runs


def true_cost(time, v):
    return np.trapezoid(1 + force(time, v) ** 2, time)


def replayed(solution):
    """What the answer's motion really costs."""
    time = np.linspace(0, solution.duration, 1001)
    return true_cost(time, solution.trajectory(time)["v"])


def braked_carts(count=30):
    """The same trips, but the log has only the motor's share of the force, and no brake."""
    return [run | {"u": np.maximum(run["u"], 0)} for run in carts(count)]


def trips(count=30, distance=100.0, seed=0):
    """Only the position is logged, with a meter that reads 5 + v²."""
    rng, runs = np.random.default_rng(seed), []
    for _ in range(count):
        time = S * distance / rng.uniform(4.5, 5.5)
        v = np.sin(np.pi * S) * np.exp(0.2 * wobble(rng))
        v *= distance / np.trapezoid(v, time)
        runs.append({"t": time, "x": cumulative_trapezoid(v, time, initial=0), "power": 5 + v**2})
    return runs


def problem_of(runs, components="vu", **options):
    defaults = {
        "references": tc.ReferenceSet.from_tables(runs, time="t"),
        "bases": {name: tc.basis() for name in components},
        "endpoints": ENDS,
        "cost": "1 + u**2",
    }
    return tc.Problem(**defaults | options)


def trip_problem(runs, **options):
    ends = tc.Endpoints(start={"x": 0}, end={"x": 100})
    return problem_of(runs, "x", **{"endpoints": ends, "cost": "5 + d(x)**2"} | options)
