"""How often the 95% interval holds the measured cost of a recorded run that the fit never saw.

Each run is taken out in turn, and everything is fitted again without it. Runs that the library
would set aside as outliers are tested too. Run it with `cd tests; python -m benchmarks.coverage`.
"""

import argparse
import os
from pathlib import Path
from typing import NamedTuple

import attrs
import numpy as np
from scipy.integrate import simpson

import trajcore as tc

DATA_SETS = ("jet_climb", "cessna_climb", "drone_climb", "commute")
METHODS = ("runs", "white-noise")
LEVEL = 0.95


class Coverage(NamedTuple):
    """Of `runs`, how many each method's interval held, and its mean half-width in percent."""

    runs: int
    held: dict[str, int]
    width: dict[str, float]


def predicted_cost(model, trajectory):
    s = np.linspace(0, 1, 2001)
    return simpson(model.rate(trajectory.sample(model.inputs, s)), x=s * trajectory.duration)


def half_width(problem, fitted, method, duration):
    """That of the interval which a user would be given for a run of this duration."""
    question = attrs.evolve(
        problem,
        endpoints=tc.Endpoints(),
        constraints={},
        duration=duration,
        radius=0,
        envelope=False,
        interval=method,
    )
    interval = tc.optimise(question, fitted=fitted).interval(LEVEL)
    return (interval.high - interval.low) / 2


def coverage(problem):
    recorded = problem.references
    runs = tc.fit(attrs.evolve(problem, keep=True)).projection
    errors, widths = [], []
    for index, name in enumerate(runs.names):
        others = recorded.take([i for i, other in enumerate(recorded.names) if other != name])
        fitted = tc.fit(attrs.evolve(problem, references=others))
        run, measured = runs.trajectory(index), runs.measured_costs[index]
        errors.append(abs(predicted_cost(fitted.learnt.model, run) / measured - 1))
        widths.append([half_width(problem, fitted, m, run.duration) / measured for m in METHODS])
    by_method = dict(zip(METHODS, np.transpose(widths), strict=True))
    return Coverage(
        runs=len(runs),
        held={method: int((errors <= width).sum()) for method, width in by_method.items()},
        width={method: float(100 * width.mean()) for method, width in by_method.items()},
    )


def measure(shared):
    """The coverage on each recorded data set that has a measured cost."""
    return {n: coverage(tc.load_problem(shared / "problems" / f"{n}.toml")) for n in DATA_SETS}


def main():
    usual = os.environ.get("TRAJCORE_SHARED", Path(__file__).resolve().parents[3] / "shared")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=usual, help="holds problems/")
    folder = parser.parse_args().folder
    if not (folder / "data").is_dir():
        parser.error(f"the recorded runs are not distributed, and {folder / 'data'} is absent")
    results = measure(folder)
    print(f"{'data set':<14}{'left out':>9}" + "".join(f"{m:>13}{'width':>8}" for m in METHODS))
    for name, result in results.items():
        cells = (f"{result.held[m]:>13}{f'±{result.width[m]:.1f}%':>8}" for m in METHODS)
        print(f"{name:<14}{result.runs:>9}" + "".join(cells))
    totals = (f"{sum(r.held[m] for r in results.values()):>13}{'':>8}" for m in METHODS)
    print(f"{'all':<14}{sum(r.runs for r in results.values()):>9}" + "".join(totals).rstrip())


if __name__ == "__main__":
    main()
