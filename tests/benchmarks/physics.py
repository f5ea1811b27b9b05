"""Optimise simulated runs with no dynamics, then replay the answer through the true ones.

Run it with `tox -e physics`.
"""

import argparse
import re
import tempfile
from pathlib import Path
from typing import NamedTuple

import attrs
import numpy as np

import trajcore as tc
from benchmarks.systems import SYSTEMS

FIRST_SEED = 50  # the defaults were chosen on the seeds before it


class Verdict(NamedTuple):
    """All in percent. Savings are against the mean run."""

    claimed: float
    real: float
    overclaim: float
    thrust: float
    captured: float
    over_best_run: float


def problem_of(text, runs):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "problem.toml")
        path.write_text(text)
        problem = tc.load_problem(path, lazy=True)
    return attrs.evolve(problem, references=tc.ReferenceSet.from_tables(runs, time="time_s"))


def judge(system, solution, true_costs):
    time = np.linspace(0, solution.duration, 5001)
    flown = system.replay(time, solution.trajectory(time), solution.trajectory(time, derivative=1))
    claimed = solution.savings.percent.mean
    real = 100 * np.mean(1 - flown.cost / true_costs)
    return Verdict(
        claimed=claimed,
        real=real,
        overclaim=claimed - real,
        thrust=100 * flown.peak_thrust_share,
        captured=100 * (true_costs.mean() - flown.cost) / (true_costs.mean() - system.optimum()),
        over_best_run=100 * (1 - flown.cost / true_costs.min()),
    )


def trial(system, seed, count=48, size=None):
    text = re.sub(r"size = \d+", f"size = {size}", system.PROBLEM) if size else system.PROBLEM
    solution = tc.optimise(problem_of(text, system.runs(seed, count)))
    return judge(system, solution, system.true_costs(seed, count))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=FIRST_SEED, help="the first seed")
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--runs", type=int, default=48)
    parser.add_argument("--size", type=int, help="of every basis, in place of the problem's")
    options = parser.parse_args()
    for name, system in SYSTEMS.items():
        seeds = range(options.first, options.first + options.seeds)
        verdicts = np.array([trial(system, seed, options.runs, options.size) for seed in seeds])
        rows = dict(zip(map(str, seeds), verdicts, strict=True))
        rows |= {f.__name__: f(verdicts, axis=0) for f in (np.mean, np.min, np.max)}
        print(f"\n{name} (simulated), {options.runs} runs")
        print(f"{'seed':>6}", *(f"{field:>14}" for field in Verdict._fields))
        for label, row in rows.items():
            print(f"{label:>6}", *(f"{number:14.2f}" for number in row))


if __name__ == "__main__":
    main()
