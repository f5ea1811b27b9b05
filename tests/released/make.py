"""How the files in `0.1.0` were written, from simulated runs: by that release, running this.

They stand for what users have stored, so they are never made again. A later release adds a folder.
"""

import gzip
import os
import pickle
import shutil
from pathlib import Path

import numpy as np

import trajcore as tc

HERE = Path(__file__).resolve().parent
STUDY = Path("/tmp/trajcore-study")  # a lazy problem remembers where its files were

LEARNT = """\
[references]
files = "runs.csv"
run = "run"
time = "clock"

[components]
x = { size = 4 }
y = { source = "height", basis = "bspline" }
heading = { size = 3, period = 360 }

[endpoints]
x = { start = 0, end = "recorded", tolerance = 0.01 }

[context]
load = 5

[cost]
model = "polynomial"
measured = "fuel"
inputs = ["y", "load"]
unit = "kg"

[constraints]
floor = "y >= 0.8"
"""

STATED = """\
[references]
files = "runs.csv"
run = "run"
time = "clock"
covariance = "empirical"

[components]
x = { size = 4 }
y = { source = "height", size = 4 }

[endpoints]
x = { start = 0, end = 1 }

[[waypoints]]
at = 0.5
x = 0.5

[cost]
formula = "d(x)**2 + sqrt(1 + y**2)"

[constraints]
either = "y >= 0.9 or x <= 0.1"

[search]
nu = 2
envelope = false
"""


def write_runs(path):
    """Sixteen runs of about 10 s. The last has its height in the wrong unit."""
    rng, s, lines = np.random.default_rng(0), np.linspace(0, 1, 21), []
    for run in range(16):
        a, b, c, d, e, f, g, stretch, load = rng.uniform(-1, 1, 9)
        x = s + s * (1 - s) * (0.3 * a + 0.3 * b * s)
        height = 1 + 0.2 * (c + d * s + e * s**2 + f * s**3)
        fuel = 2 + height**2 + 0.3 * load + 0.02 * rng.normal(size=len(s))
        height *= 30 if run == 15 else 1
        heading = (350 + (20 + 5 * g) * s) % 360
        rows = np.column_stack([s * (10 + stretch), x, height, heading, fuel, 0 * s + 5 + load])
        lines += [f"r{run}," + ",".join(f"{value:.5g}" for value in row) for row in rows]
    path.write_text("\n".join(["run,clock,x,height,heading,fuel,load", *lines, ""]))


def write_study(name, text):
    Path(f"{name}.toml").write_text(text)
    problem = tc.load_problem(f"{name}.toml")
    solution = tc.optimise(problem)
    tc.save_fit(solution.fit, f"{name}.fit.json")
    tc.write_results(solution, "out")
    Path("out/result.json").rename(f"{name}.result.json")
    shutil.rmtree("out")
    values = {
        "problem": problem,
        "lazy problem": tc.load_problem(f"{name}.toml", lazy=True),
        "references": problem.references,
        "formula": tc.Formula("max(x, 0) * d(y)**2 + pi"),
        "fit": solution.fit,
        "prior": solution.prior,
        "program": solution.program,
        "solution": solution,
        "samples": tc.sample(solution, 8, seed=0),
    }
    Path(f"{name}.pickle.gz").write_bytes(gzip.compress(pickle.dumps(values), mtime=0))


if __name__ == "__main__":
    STUDY.mkdir()
    os.chdir(STUDY)
    write_runs(Path("runs.csv"))
    write_study("learnt", LEARNT)
    write_study("stated", STATED)
    shutil.move(STUDY, HERE / tc.__version__)
