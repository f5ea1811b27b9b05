"""Time trajcore beside PyRotor 1.0.4, on the same work, from runs in memory to the answer.

Run it with `tox -e bench`. PyRotor gets an environment of its own under .tox, from Python 3.11.
It is tried with both of its solvers, and timed with the quicker one that finishes its search.
It is given pandas frames, and trajcore dicts of arrays; trajcore's time from pandas frames stands
beside that. The sides take turns for five rounds, and a ratio is the median of the rounds'.
"""

import argparse
import cProfile
import json
import os
import pstats
import shutil
import subprocess
import sys
import time
from pathlib import Path
from statistics import median

import numpy as np
import pandas

import trajcore as tc
from benchmarks import peer_pyrotor, peer_works

HOME = Path(__file__).resolve().parents[2] / ".tox" / "pyrotor-1.0.4"
PYTHON = HOME / ("Scripts" if os.name == "nt" else "bin") / "python"
PINS = ("numpy==1.24.4", "scipy==1.10.1", "pandas==1.5.3", "scikit-learn==1.2.2", "cvxopt")
ROUNDS = 5
SOLVERS = ("cvxopt", "trust-constr")
# For each row, the ratio that must be reached, and the goal.
TARGETS = {1: (400, 2000), 2: (60, 150), 3: (30, 100), 4: (30, 100)}


def install_peer():
    ready = HOME / "ready"
    if ready.exists():
        return
    python = sys.executable if sys.version_info[:2] == (3, 11) else shutil.which("python3.11")
    if python is None:
        sys.exit("PyRotor's pinned libraries need Python 3.11. Put python3.11 on the PATH.")
    print(f"Installing PyRotor in {HOME}", file=sys.stderr)
    subprocess.run([python, "-m", "venv", "--clear", HOME], check=True)
    for packages in (PINS, ("--no-deps", "pyrotor==1.0.4")):
        subprocess.run([PYTHON, "-m", "pip", "install", "--quiet", *packages], check=True)
    ready.touch()


def works(row):
    """The problems of one row. The paper's 122 paths come with PyRotor."""
    files = sorted(HOME.glob("[Ll]ib/**/site-packages/pyrotor/toy_dataset/example_1/*.csv"))
    tables = [np.loadtxt(file, delimiter=",", skiprows=1) for file in files]
    paths = [{"x1": table[:, 1].copy(), "x2": table[:, 2].copy()} for table in tables]
    if row in (1, 2):
        nu_max = {0: 3385} if row == 1 else {0.35: 1062, 1: 483, 10: 66.18}
        return [peer_works.force_field(paths, *pair) for pair in nu_max.items()]
    return [peer_works.curved(paths) if row == 3 else peer_works.jet_climb()]


def ask_peer(work, solver, repeats, clock):
    asked = {"work": work._asdict(), "solver": solver, "repeats": repeats, "clock": clock}
    done = subprocess.run(
        [PYTHON, "-I", peer_pyrotor.__file__],
        input=json.dumps(asked, default=np.ndarray.tolist),
        stdout=subprocess.PIPE,
        text=True,
        check=True,
    )
    return json.loads(done.stdout)


def quicker_solver(work, clock):
    """PyRotor's quicker solver, of those that reach as large a ν as any."""
    trials = [(solver, ask_peer(work, solver, 2, clock)) for solver in SOLVERS]
    for solver, reply in trials:
        outcome = reply.get("failure") or f"{min(reply['seconds']):.3f} s to ν = {reply['nu']:.5g}"
        print(f"  PyRotor with {solver}: {outcome}")
    trials = [(solver, reply) for solver, reply in trials if "failure" not in reply]
    furthest = max(reply["nu"] for _, reply in trials)
    finished = [(solver, reply) for solver, reply in trials if reply["nu"] > 0.98 * furthest]
    quickest, reply = min(finished, key=lambda trial: min(trial[1]["seconds"]))
    np.testing.assert_allclose(reply["weights"], list(peer_works.peer_weights(work).values()))
    return quickest


def optimise(work, tables, weights):
    """All that is timed on trajcore's side."""
    start, end, tolerance = (
        {name: numbers[place] for name, numbers in work.endpoints.items()} for place in range(3)
    )
    rate = {"constant": work.constant, "vector": work.vector, "matrix": work.matrix}
    problem = tc.Problem(
        references=tc.ReferenceSet.from_tables(tables, time=None if work.duration == 1 else "time"),
        bases={name: tc.basis("legendre", size=size) for name, size in work.sizes.items()},
        endpoints=tc.Endpoints(start=start, end=end, tolerance=tolerance),
        cost=tc.cost("quadratic", inputs=work.inputs, **rate),
        constraints=work.constraints,
        weights=weights,
        covariance="empirical",
        envelope=False,
        keep=True,  # PyRotor sets no run aside
        nu_max=work.nu_max,
    )
    return tc.optimise(problem)


def forget():
    """Empty every memo of trajcore's but the list of plugins, which belongs with its imports."""
    for name, module in list(sys.modules.items()):
        if name.startswith("trajcore") and not name.startswith("trajcore.registry"):
            for thing in vars(module).values():
                if hasattr(thing, "cache_clear") and thing.__module__ == name:
                    thing.cache_clear()


def our_side(work, container, repeats, clock, call=optimise):
    times = np.linspace(0, work.duration, len(next(iter(work.runs[0].values()))))
    extra = {} if work.duration == 1 else {"time": times}
    weights = {str(index): share for index, share in peer_works.peer_weights(work).items()}
    seconds, now = [], getattr(time, clock)
    for _ in range(1 + repeats):
        tables = {str(index): container(run | extra) for index, run in enumerate(work.runs)}
        forget()
        start = now()
        solution = call(work, tables, weights)
        seconds.append(now() - start)
    return {"seconds": seconds[1:], "nu": solution.nu, "trajectory": solution.trajectory(times)}


def show(who, work, reply, seconds):
    verdict = peer_works.judge(work, reply["trajectory"])
    print(
        f"  {who:<22}{1000 * seconds:10.2f} ms   ν {reply['nu']:<9.6g} cost "
        f"{verdict.cost:<11.7g} radius {verdict.radius:<8.5g} breach {verdict.breach:.0e}"
    )


def profile(work, repeats, clock):
    our_side(work, dict, 0, clock)
    profiler = cProfile.Profile()
    our_side(work, dict, repeats - 1, clock, lambda *given: profiler.runcall(optimise, *given))
    pstats.Stats(profiler).strip_dirs().sort_stats("cumulative").print_stats(60)


def compare(work, targets, options, clock):
    """The sides take turns, so that a busy spell of the machine slows both."""
    sides = {
        "trajcore": lambda: our_side(work, dict, options.repeats, clock),
        "trajcore, from pandas": lambda: our_side(work, pandas.DataFrame, options.repeats, clock),
    }
    if not options.alone:
        solver = quicker_solver(work, clock)
        sides["PyRotor"] = lambda: ask_peer(work, solver, 3, clock)
    rounds = [[side() for side in sides.values()] for _ in range(ROUNDS)]
    seconds = np.array([[median(reply["seconds"]) for reply in replies] for replies in rounds])
    for who, reply, times in zip(sides, rounds[-1], seconds.T, strict=True):
        show(who, work, reply, median(times))
    if not options.alone:
        ratios = seconds[:, 2:] / seconds[:, :2]
        (ratio, from_pandas), plain = np.median(ratios, axis=0), ratios[:, 0]
        must, goal = (f"{n}× {'met' if ratio >= n else 'MISSED'}" for n in targets)
        print(
            f"  {ratio:.0f}× (rounds {plain.min():.0f} to {plain.max():.0f}; {from_pandas:.0f}× "
            f"from pandas): must {must}, goal {goal}"
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--row", type=int, choices=TARGETS, action="append", help="only this row")
    parser.add_argument("--alone", action="store_true", help="time trajcore only")
    parser.add_argument("--profile", action="store_true", help="profile trajcore too")
    parser.add_argument("--cpu", action="store_true", help="count CPU time, for a busy machine")
    parser.add_argument("--repeats", type=int, default=30, help="of trajcore's, in a round")
    options = parser.parse_args()
    clock = "process_time" if options.cpu else "perf_counter"
    install_peer()
    for row in options.row or TARGETS:
        for work in works(row):
            print(f"\nRow {row}: {work.label}", flush=True)
            compare(work, TARGETS[row], options, clock)
            if options.profile:
                profile(work, options.repeats, clock)


if __name__ == "__main__":
    main()
