"""Time and memory on simulated archives of 1, 10 and 100 times the paper's data, beside polars.

Run it with `tox -e many_files`, on Linux or macOS. Each archive is written to a
temporary folder (up to 3 GB), measured in fresh processes while in the page cache, and deleted.
Writing it, and polars' reading it whole, take several GB of memory at 100 times.
"""

import argparse
import json
import os
import platform
import subprocess
import sys
import tempfile
import time
from importlib.metadata import version
from pathlib import Path

from benchmarks.archives import FLIGHTS, ROWS

KINDS, LAYOUTS = ("csv", "parquet"), ("files", "long", "interleaved")
MOST_RATIO, MOST_MEMORY, MOST_REPORT = 4, 1000, 5  # times polars, MB, MB
MOST_GROWTH = 1.25  # of the time for a row, from one size to the next

HEAD = (
    "Archive", "Size", "polars s", "Reader s", "Fit s", "ns/row", "Reader/polars", "Fit/polars",
    "In CPU time", "Peak MB",
)  # fmt: skip
KEY = """\
Fit: read, project and learn a polynomial cost. Reader: the part of that spent reading.
files: one for each flight. long: one table, flight after flight. interleaved: one, sorted by time.
"""


def run(*arguments):
    """The output of a module run in a fresh process, and its peak memory in MB."""
    command = [sys.executable, "-m", *map(str, arguments)]
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        child = subprocess.Popen(
            command, stdout=output, stderr=errors, cwd=Path(__file__).parents[1]
        )
        _, status, usage = os.wait4(child.pid, 0)
        child.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        errors.seek(0)
        if child.returncode:
            sys.exit(f"{' '.join(command)} ended with {child.returncode}:\n{errors.read()}")
        return output.read(), usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6


def measure(step, folder, scale):
    """The quickest of three tries; at the largest sizes, one."""
    tries = []
    for _ in range(3 if scale <= 10 else 1):
        output, peak = run("benchmarks.many_files_steps", step, folder)
        tries.append(json.loads(output) | {"peak": peak})
    if any(figures["rows"] != scale * ROWS for figures in tries):
        sys.exit(f"{step} did not read {scale * ROWS:,} rows: {tries}")
    return min(tries, key=lambda figures: figures["s"])


def whole_command(folder):
    start = time.perf_counter()
    _, peak = run("trajcore", "optimise", folder / "problem.toml", "--out", folder / "out")
    seconds = time.perf_counter() - start
    return {"s": seconds, "peak": peak, "report": (folder / "out/report.html").stat().st_size / 1e6}


def show(head, cells=None):
    """A row of a Markdown table, or else its head."""
    widths = [19, *(max(len(title), 5) for title in head[1:])]
    for row in [cells] if cells else [head, ["-" * width for width in widths]]:
        rest = (cell.rjust(width) for cell, width in zip(row[1:], widths[1:], strict=True))
        print(f"| {' | '.join([row[0].ljust(widths[0]), *rest])} |", flush=True)


def show_fit(archive, scale, ours, polars):
    seconds = (f"{s:.2f}" for s in (polars["s"], ours["reading"], ours["s"]))
    ratios = ours["reading"] / polars["s"], ours["ratio"], ours["cpu"] / polars["cpu"]
    pace, peak = f"{1e9 * ours['s'] / ours['rows']:.0f}", f"{ours['peak']:.0f}"
    show(HEAD, [archive, f"{scale}x", *seconds, pace, *(f"{r:.1f}" for r in ratios), peak])


def show_commands(commands):
    head = ("trajcore optimise", "Size", "Seconds", "Peak MB", "Report MB")
    print()
    show(head)
    for (archive, scale), got in commands.items():
        cells = f"{got['s']:.1f}", f"{got['peak']:.0f}", f"{got['report']:.2f}"
        show(head, [archive, f"{scale}x", *cells])


def show_verdicts(fits, commands):
    growth, pace = {}, {}
    for (archive, scale), got in fits.items():
        if archive in pace:
            growth[archive, scale] = got["s"] / scale / pace[archive]
        pace[archive] = got["s"] / scale
    peaks = {case: max(fits[case]["peak"], commands.get(case, {}).get("peak", 0)) for case in fits}
    targets = [
        ("Time for a row, over that at the size before", MOST_GROWTH, growth),
        ("Fit over polars", MOST_RATIO, {case: got["ratio"] for case, got in fits.items()}),
        ("Peak memory in MB", MOST_MEMORY, peaks),
        ("Report in MB", MOST_REPORT, {case: got["report"] for case, got in commands.items()}),
    ]
    print()
    for target, most, values in targets:
        if values:
            missed = [f"{name} {scale}x" for (name, scale), v in values.items() if v > most]
            verdict = f"MISSED by {', '.join(missed)}" if missed else "met"
            print(f"{target}: target {most}, worst {max(values.values()):.4g}; {verdict}.")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", nargs="+", type=int, default=[1, 10, 100], metavar="TIMES")
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=KINDS)
    parser.add_argument("--layouts", nargs="+", choices=LAYOUTS, default=LAYOUTS[:2])
    options = parser.parse_args()
    print(
        f"Simulated climbs; 1x is {FLIGHTS:,} flights and {ROWS:,} rows. {platform.machine()}, "
        f"{os.cpu_count()} cores, Python {platform.python_version()}, polars {version('polars')}."
        f"\n{KEY}"
    )
    show(HEAD)
    fits, commands = {}, {}
    archives = [(kind, layout) for layout in options.layouts for kind in options.kinds]
    for kind, layout in archives:
        for scale in sorted(set(options.sizes)):
            case = f"{kind} {layout}", scale
            with tempfile.TemporaryDirectory(prefix="trajcore-archive-") as name:
                folder = Path(name)
                run("benchmarks.archives", folder, kind, layout, scale)
                polars, ours = measure("polars", folder, scale), measure("fit", folder, scale)
                fits[case] = ours | {"ratio": ours["s"] / polars["s"]}
                show_fit(*case, fits[case], polars)
                # What follows the fit does not depend on the layout, so one is enough.
                if (kind, layout) == archives[0]:
                    commands[case] = whole_command(folder)
    show_commands(commands)
    show_verdicts(fits, commands)


if __name__ == "__main__":
    main()
