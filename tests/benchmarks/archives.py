"""Simulated archives of climbs, at multiples of the paper's. No two flights are alike."""

import argparse
import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl

from trajcore.demos import climb

FLIGHTS, ROWS = 2_162, 494_039
STEP = 5.0  # seconds between rows


def flights_of(number):
    """As many flights as the paper has, flight after flight, rounded as a recorder would."""
    rng = np.random.default_rng(number)
    shares = rng.normal(1, 0.08, FLIGHTS).cumsum()
    ends = np.round(ROWS * shares / shares[-1]).astype(int)
    lengths = np.diff(ends, prepend=0)
    row = np.arange(ROWS) - np.repeat(ends - lengths, lengths)
    s = row / np.repeat(lengths - 1, lengths)

    def habit(spread):
        waves = (np.repeat(rng.normal(size=FLIGHTS), lengths) / k for k in (1, 2, 3))
        return spread * sum(size * np.sin(k * np.pi * s) / k for k, size in enumerate(waves, 1))

    h = 3000 + 35_000 * s * (1.5 - 0.5 * s) + habit(500)
    mach = 0.3 + 0.48 * s * (2 - s) + habit(0.01)
    n1 = 88 + 8 * s + habit(1.0) - 15 * (np.repeat(lengths, lengths) / lengths.mean() - 1)
    fuel = (1.5 - h / 45_000) * (n1 / 90) ** 2 + 0.3 * mach**2
    return pl.DataFrame(
        {
            "flight": np.repeat(number * FLIGHTS + np.arange(FLIGHTS), lengths),
            "time_s": STEP * row,
            "altitude_ft": rng.normal(h, 8).round(1),
            "mach": rng.normal(mach, 0.001).round(4),
            "n1_pct": rng.normal(n1, 0.15).round(2),
            "fuel_flow_kg_s": rng.normal(fuel, 0.012).round(4),
        }
    )


def write_files(runs, kind, number):
    flights = flights_of(number).partition_by("flight", as_dict=True, include_key=False)
    for (flight,), rows in flights.items():
        getattr(rows, f"write_{kind}")(runs / f"{flight:06d}.{kind}")


def write_archive(folder, kind, layout, scale):
    """Write `scale` times the paper's flights into folder/runs, and the problem file beside it."""
    runs = folder / "runs"
    runs.mkdir()
    if layout == "files":
        with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
            list(pool.map(partial(write_files, runs, kind), range(scale)))
    else:
        table = pl.concat(map(flights_of, range(scale)))
        if layout == "interleaved":
            table = table.sort("time_s", maintain_order=True)
        getattr(table, f"write_{kind}")(runs / f"flights.{kind}")
    run = "" if layout == "files" else 'run = "flight"'
    (folder / "problem.toml").write_text(climb.PAPER_PROBLEM.replace("best = 5", run))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    for name, convert in {"folder": Path, "kind": str, "layout": str, "scale": int}.items():
        parser.add_argument(name, type=convert)
    write_archive(**vars(parser.parse_args()))
