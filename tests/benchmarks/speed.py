"""Time the recorded problems, a question put to a fit, the import, and growth with the bases.

Run it with `tox -e speed`. Times are medians, after a first run that is not counted.
"""

import argparse
import os
import subprocess
import sys
import time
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
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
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


def importing():
    def seconds(modules):
        code = f"from time import time; t = time(); import {modules}; print(time() - t)"
        return float(subprocess.check_output([sys.executable, "-c", code]))

    pairs = [(seconds("trajcore"), seconds(FOUNDATIONS)) for _ in range(12)][1:]
    ours, theirs = 1000 * np.median(pairs, axis=0)
    print(f"import trajcore: {ours:.0f} ms, {ours / theirs:.2f}× the {theirs:.0f} of {FOUNDATIONS}")


def main():
    parts = {part.__name__: part for part in (recorded, growth, importing)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts, action="append")
    for name in parser.parse_args().only or parts:
        parts[name]()
        print()


if __name__ == "__main__":
    main()
