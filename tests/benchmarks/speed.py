"""Time the recorded problems, a question put to a fit, the import, and growth with the size.

Run it with `tox -e speed`. Times are medians of processor time, after a run that is not counted.
"""

import argparse
import os
import subprocess
import sys
import time
import tracemalloc
from pathlib import Path
from statistics import median

import numpy as np

import trajcore as tc

SHARED = Path(os.environ.get("TRAJCORE_SHARED", Path(__file__).resolve().parents[3] / "shared"))
FOUNDATIONS = "numpy, attrs, scipy.linalg, scipy.optimize, scipy.special"


def milliseconds(call, repeats):
    call()
    times = []
    for _ in range(repeats):
        start = time.process_time()
        call()
        times.append(time.process_time() - start)
    return 1000 * median(times)


def recorded():
    if not (SHARED / "data").is_dir():
        print(f"The recorded runs are not distributed, and {SHARED / 'data'} is absent.")
        return
    print(f"{'recorded problem':<18}{'from runs, ms':>15}{'from a fit, ms':>16}")
    for path in sorted((SHARED / "problems").glob("*.toml")):
        problem = tc.load_problem(path)
        whole, again = _from_runs_and_fit(problem, 7)
        print(f"{path.stem:<18}{whole:15.1f}{again:16.1f}")


def _from_runs_and_fit(problem, repeats):
    fitted = tc.fit(problem)
    return (
        milliseconds(lambda: tc.optimise(problem), repeats),
        milliseconds(lambda: tc.optimise(problem, fitted=fitted), repeats),
    )


def simulated(size, count, **settings):
    """Two components of `size` coefficients each, whose ripples fade with their frequency."""
    rng, s = np.random.default_rng(0), np.linspace(0, 1, 4 * size + 60)
    orders = np.arange(1, size + 1)
    waves = 0.1 * np.sin(np.pi * np.outer(orders, s)) / orders[:, np.newaxis] ** 2
    tables = [
        {"x": s + rng.normal(size=size) @ waves, "y": s - s**2 + rng.normal(size=size) @ waves}
        for _ in range(count)
    ]
    return tc.Problem(
        references=tc.ReferenceSet.from_tables(tables),
        bases=dict.fromkeys("xy", tc.basis("bspline", size=size)),
        endpoints=tc.Endpoints(start={"x": 0, "y": 0}, end={"x": 1, "y": 0}),
        cost="d(x)**2 + d(y)**2 - x * d(y)",
        **settings,
    )


def growth():
    print(f"{'simulated, 200 runs':<32}{'from runs, ms':>15}{'from a fit, ms':>16}")
    for envelope in (False, True):
        for size, repeats in ((10, 51), (100, 5), (500, 1)):
            whole, again = _from_runs_and_fit(simulated(size, 200, envelope=envelope), repeats)
            label = f"{2 * size:>5} coefficients, {'' if envelope else 'no '}envelope"
            print(f"{label:<32}{whole:15.1f}{again:16.1f}", flush=True)


def trips(count, rows, align):
    """Simulated trips with a speed, a meter and phases, so that every step has work to do."""
    rng, s, tables = np.random.default_rng(0), np.linspace(0, 1, rows), []
    waves = np.sin(np.pi * np.outer([1, 2, 3], s)) * np.sin(np.pi * s) ** 2
    for _ in range(count):
        time = s * rng.uniform(18, 22)
        x = 100 * s * s * (3 - 2 * s) + rng.normal(0, [2, 1, 0.5]) @ waves
        v = np.gradient(x, time) + rng.normal(0, 0.02, rows)
        phase = np.where(x < 50, "out", "in")
        tables.append({"time": time, "x": x, "v": v, "power": 5 + v**2, "phase": phase})
    return tc.Problem(
        references=tc.ReferenceSet.from_tables(tables, time="time"),
        bases={"x": tc.basis("bspline"), "v": tc.basis("bspline")},
        endpoints=tc.Endpoints(start={"x": 0}, end={"x": 100}),
        cost=tc.cost("polynomial", measured="power"),
        align=align,
    )


def scaling():
    """Linear growth would be 10 times."""

    def seconds_and_megabytes(problem):
        start = time.process_time()
        tc.optimise(problem)
        seconds = time.process_time() - start
        tracemalloc.start()
        tc.optimise(problem)
        peak = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        return np.array([seconds, peak])

    tc.optimise(trips(12, 100, "time"))
    print(f"{'align':<8}{'48 runs of 400 rows':>22}{'10× the runs':>22}{'10× the rows':>22}")
    for align in ("time", "x", "phase", "auto"):
        usual = seconds_and_megabytes(trips(48, 400, align))
        larger = (seconds_and_megabytes(trips(*n, align)) / usual for n in ((480, 400), (48, 4000)))
        cells = (
            "{:.2f} s, {:.0f} MB".format(*usual),
            *("{:.1f}×, {:.1f}×".format(*r) for r in larger),
        )
        print(f"{align:<8}", *(f"{cell:>21}" for cell in cells), flush=True)


def importing():
    def seconds(modules):
        code = f"from time import time; t = time(); import {modules}; print(time() - t)"
        return float(subprocess.check_output([sys.executable, "-c", code]))

    pairs = [(seconds("trajcore"), seconds(FOUNDATIONS)) for _ in range(12)][1:]
    ours, theirs = 1000 * np.median(pairs, axis=0)
    print(f"import trajcore: {ours:.0f} ms, {ours / theirs:.2f}× the {theirs:.0f} of {FOUNDATIONS}")


def main():
    parts = {part.__name__: part for part in (recorded, growth, scaling, importing)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts, action="append")
    for name in parser.parse_args().only or parts:
        parts[name]()
        print()


if __name__ == "__main__":
    main()
