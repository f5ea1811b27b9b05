"""trajcore's own sequential quadratic programming beside IPOPT: cost reached, failures and time.

Run it with `tox -e solvers`. Each problem is fitted once, and only the search is timed, in
processor time. The core checks and finishes what IPOPT returns, as it does for any solver.
"""

import argparse
import time
from pathlib import Path
from typing import NamedTuple

import attrs

import trajcore as tc
from benchmarks.speed import SHARED
from benchmarks.systems import HELD_OUT, NAMES, cached, system_named, why_absent
from benchmarks.trials import problem_of
from known_optima import TASKS

SOLVERS = ("daqp", "ipopt")
SAME = 1e-5  # of the cost


class Result(NamedTuple):
    cost: float
    seconds: float
    failure: str


def known(options):
    for name, task in TASKS.items():
        yield name, task.problem()


def recorded(options):
    if not (SHARED / "data").is_dir():
        print(f"The recorded runs are not distributed, and {SHARED / 'data'} is absent.")
        return
    for path in sorted((SHARED / "problems").glob("*.toml")):
        yield path.stem, tc.load_problem(path)


def physics(options):
    for name in (name for name in NAMES if name != HELD_OUT):
        if reason := why_absent(name):
            print(f"The {name} is left out: {reason}.")
            continue
        runs = cached(options.cache, name, "record", options.seed, 48)
        yield name, problem_of(system_named(name).PROBLEM, runs)


def attempt(problem, fitted, solver):
    start = time.process_time()
    try:
        solution = tc.optimise(attrs.evolve(problem, solver=solver), fitted=fitted)
    except tc.TrajcoreError as error:
        return Result(float("inf"), time.process_time() - start, type(error).__name__)
    failure = "overruled" if solution.solver_fault else "" if solution.converged else "unconverged"
    return Result(solution.cost, time.process_time() - start, failure)


def compare(name, problem):
    fitted = tc.fit(problem)
    ours, theirs = (attempt(problem, fitted, solver) for solver in SOLVERS)
    cells = (f"{r.cost:14.8g} {r.seconds:8.2f} s {r.failure:<12}" for r in (ours, theirs))
    print(f"{name:<30}", *cells, flush=True)
    return ours, theirs


def summarise(pairs):
    for solver, own, other in zip(SOLVERS, (0, 1), (1, 0), strict=True):
        lower = sum(p[other].cost - p[own].cost > SAME * abs(p[own].cost) for p in pairs)
        failures, seconds = (
            sum(bool(p[own].failure) for p in pairs),
            [p[own].seconds for p in pairs],
        )
        print(
            f"  {solver}: lower in {lower} of {len(pairs)}, {failures} failed, {sum(seconds):.1f} s"
        )


def main():
    groups = {group.__name__: group for group in (known, recorded, physics)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=groups, action="append")
    parser.add_argument("--seed", type=int, default=0, help="of the simulated systems")
    cache = Path(__file__).resolve().parents[2] / ".tox/simulated-runs"
    parser.add_argument("--cache", type=Path, default=cache, help="where simulated runs are kept")
    options = parser.parse_args()
    for solver in SOLVERS:  # so that no problem pays for the imports
        tc.optimise(TASKS["a start on the flat of min"].problem(solver=solver))
    for name in options.only or groups:
        print(f"\n{name:<30}", *(f"{solver:>14}{'':24}" for solver in SOLVERS))
        summarise([compare(*each) for each in groups[name](options)])


if __name__ == "__main__":
    main()
