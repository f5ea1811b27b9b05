"""PyRotor's side of `benchmarks.peer`: run by its own Python, with JSON in and out.

It imports only NumPy at the top, so that the other side can check answers against `LIMITS`.
"""

import contextlib
import io
import json
import sys
import time
import warnings

import numpy as np


def _curve(x1):
    u = 1 - x1
    return (150 * u**3 - 225 * u**2 + 100 * u) / 19 - 79 / 190


# Functions of the components and the time step. Each is positive where it is satisfied.
LIMITS = {
    "x1 >= 0": lambda y, step: y["x1"],
    "x1 <= 1": lambda y, step: 1 - y["x1"],
    "x2 >= 0": lambda y, step: y["x2"],
    "x2 <= 1": lambda y, step: 1 - y["x2"],
    "curve": lambda y, step: y["x2"] - _curve(y["x1"]),
    "max_mach": lambda y, step: 0.82 - y["mach"],
    "climb_rate": lambda y, step: 3.6 - 60 * np.gradient(y["h"], step, edge_order=2),
}


def attempt(work, solver, opti_factor, clock):
    """One problem, from frames in memory to the answer: the seconds, and the optimiser."""
    import pandas
    from pyrotor import Pyrotor

    frames = [pandas.DataFrame(run) for run in work["runs"]]
    rows, duration = len(frames[0]), work["duration"]
    model = [work["constant"], np.array(work["vector"]), np.array(work["matrix"])]
    endpoints = {
        name: {"start": start, "end": end, "delta": tolerance}
        for name, (start, end, tolerance) in work["endpoints"].items()
    }
    limits = [lambda y, f=LIMITS[name]: f(y, duration / (rows - 1)) for name in work["limits"]]
    with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings():
        start = clock()
        optimiser = Pyrotor(
            model,
            frames,
            endpoints,
            limits,
            "legendre",
            work["sizes"],
            {"start": 0, "end": duration, "points_nb": rows},
            n_best_trajectory_to_use=work["best"],
            opti_factor=opti_factor,
            derivative=len(work["vector"]) > len(work["sizes"]),
            quadratic_model=True,
            use_quadratic_programming=solver == "cvxopt",
            verbose=False,
        )
        # Its constructor makes every warning an error, which would end its own search.
        warnings.simplefilter("ignore")
        optimiser.compute_optimal_trajectory()
        return clock() - start, optimiser


def answer(work, solver, repeats, clock):
    # Its ν weighs the mean rate, not the total, and is asked for as a multiple of its own scale.
    scale = attempt(work, solver, 1e-9, clock)[1].kappa_max / 1e-9
    opti_factor = work["nu_max"] * work["duration"] / scale
    attempts = [attempt(work, solver, opti_factor, clock) for _ in range(repeats)]
    optimiser = attempts[-1][1]
    return {
        "seconds": [seconds for seconds, _ in attempts],
        "nu": optimiser.kappa / work["duration"],
        "weights": optimiser.weights.tolist(),
        "trajectory": {name: optimiser.trajectory[name].tolist() for name in work["sizes"]},
    }


def main():
    asked = json.load(sys.stdin)
    clock = getattr(time, asked["clock"])
    try:
        reply = answer(asked["work"], asked["solver"], asked["repeats"], clock)
    except (ValueError, ArithmeticError) as error:
        reply = {"failure": " ".join(str(error).split())}
    json.dump(reply, sys.stdout)


if __name__ == "__main__":
    main()
