"""One timed step on one archive, in a process of its own. It prints its figures as JSON.

Imports are not timed, and finding the files is.
"""

import json
import sys
import time
from pathlib import Path

import attrs
import polars as pl

import trajcore as tc
from trajcore.model.references import RunSource


class TimedSource(RunSource):
    """Another source's runs, with a count of their rows and of the time spent reading them."""

    def __init__(self, source):
        self.source, self.seconds, self.rows = source, 0.0, 0

    def batches(self):
        start = time.perf_counter()
        for load in self.source.batches():
            runs = load()
            self.seconds += time.perf_counter() - start
            self.rows += len(runs.time)
            yield lambda runs=runs: runs
            start = time.perf_counter()


def polars_alone(folder):
    """Polars reads every file into one frame, in one call."""

    def step():
        files = sorted(map(str, (folder / "runs").iterdir()))
        scan = pl.scan_csv if files[0].endswith(".csv") else pl.scan_parquet
        return {"rows": len(scan(files, glob=False).collect())}

    return step


def fit(folder):
    """Read, project, look for outliers and clusters, and learn the cost."""
    problem = tc.load_problem(folder / "problem.toml", lazy=True)

    def step():
        source = TimedSource(problem.references)
        tc.fit(attrs.evolve(problem, references=source))
        return {"rows": source.rows, "reading": source.seconds}

    return step


if __name__ == "__main__":
    step = {"polars": polars_alone, "fit": fit}[sys.argv[1]](Path(sys.argv[2]))
    wall, cpu = time.perf_counter(), time.process_time()
    figures = step()
    print(json.dumps(figures | {"s": time.perf_counter() - wall, "cpu": time.process_time() - cpu}))
