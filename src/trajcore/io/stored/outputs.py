"""The files of a result."""

import contextlib
import csv
import functools
import io
import itertools
import json
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from trajcore.io.stored.atomic import write_together
from trajcore.io.stored.result import check_of, result_of
from trajcore.model.check import Check
from trajcore.model.errors import InputError
from trajcore.model.labels import is_numeral
from trajcore.model.limits import MOST_POINTS, MOST_SAMPLE_ROWS
from trajcore.model.samples import Samples
from trajcore.model.solution import Solution, table_of
from trajcore.model.values import Array, whole
from trajcore.registry import Registry
from trajcore.registry.registry import chosen

NAMES = ("trajectory.csv", "samples.csv", "report.html", "result.json")
CHECK_NAMES = ("check.json", "check.html")
_ROWS_AT_ONCE = 10_000
# Where a spreadsheet would see a cell that starts like a formula, whichever separator it assumes.
_FORMULA_START = re.compile(r"""(^|[,;\t\r\n])(?=[\s"]*[-=+@])""")


def check_sizes(points: int, samples: int) -> None:
    """Refuse tables that would be too long to write."""
    whole(points, "The number of points", 2, MOST_POINTS)
    if points * samples > MOST_SAMPLE_ROWS:
        raise InputError(
            f"{samples:,} samples of {points:,} points pass the limit of {MOST_SAMPLE_ROWS:,} "
            "rows. Lower either."
        )


def write_results(
    solution: Solution,
    folder: str | os.PathLike[str],
    *,
    points: int = 201,
    samples: Samples | None = None,
    title: str = "",
    registry: Registry | None = None,
    report: bool = True,
) -> None:
    """Write trajectory.csv, result.json, report.html and samples.csv: all of them, or none.

    Args:
        solution: The answer.
        folder: Where to; made if it is missing.
        points: The rows of each trajectory.
        samples: Draws from the posterior, for samples.csv and the report's bands.
        title: The report's heading.
        registry: Where the bases' names are looked up. By default, among the installed plugins.
        report: Whether to write report.html. If not, an earlier one in `folder` is removed.
    """
    check_sizes(points, len(samples) if samples else 0)
    table, result = solution.table(points), result_of(solution, samples, chosen(registry))
    files: dict[str, Iterable[str]] = {
        "trajectory.csv": itertools.chain([_header(table)], _rows(table, "")),
        "result.json": _json(result),
    }
    if report:
        from trajcore.report import render_report

        files["report.html"] = [render_report(solution, samples=samples, title=title)]
    if samples:
        files["samples.csv"] = _sample_rows(solution, samples, points)
    stale = ["samples.csv"] if not samples and _holds_draws(Path(folder, "samples.csv")) else []
    write_together(Path(folder), files, stale if report else [*stale, "report.html"])


def write_check(
    check: Check, folder: str | os.PathLike[str], *, title: str = "", report: bool = True
) -> None:
    """Write check.json and check.html: both, or neither.

    Args:
        check: What `check` found.
        folder: Where to; made if it is missing. It may hold a result too.
        title: The page's heading.
        report: Whether to write check.html. If not, an earlier one in `folder` is removed.
    """
    files = {"check.json": _json(check_of(check))}
    if report:
        from trajcore.report import render_check

        files["check.html"] = [render_check(check, title=title)]
    write_together(Path(folder), files, () if report else ["check.html"])


def _json(document: object) -> Iterable[str]:
    return itertools.chain(json.JSONEncoder(indent=1, allow_nan=False).iterencode(document), "\n")


def _holds_draws(file: Path) -> bool:
    """Whether this is the samples.csv of an earlier result, rather than someone's own."""
    with contextlib.suppress(OSError), file.open("rb") as stream:
        header = stream.readline(1_000_000).rstrip()
        return header.startswith(b"sample,time,") and header.endswith(b",cost_rate")
    return False


def _header(names: Iterable[str]) -> str:
    return ",".join(map(_text_cell, names)) + "\n"


def _text_cell(text: str) -> str:
    line = io.StringIO()
    csv.writer(line).writerow([_FORMULA_START.sub(r"\1'", text)])
    return line.getvalue().removesuffix("\r\n")


def _rows(table: Mapping[str, Array], prefix: str) -> Iterator[str]:
    label_cell = functools.cache(lambda text: text if is_numeral(text) else _text_cell(text))
    for start in range(0, len(table["time"]), _ROWS_AT_ONCE):
        rows = slice(start, start + _ROWS_AT_ONCE)
        columns = [
            map(label_cell if column.dtype.kind == "U" else repr, column[rows].tolist())
            for column in table.values()
        ]
        yield "".join(f"{prefix}{','.join(row)}\n" for row in zip(*columns, strict=True))


def _sample_rows(solution: Solution, samples: Samples, points: int) -> Iterator[str]:
    for index in range(len(samples)):
        table = table_of(samples.trajectory(index), solution.program.cost, points)
        if not index:
            yield _header(["sample", *table])
        yield from _rows(table, f"{index},")
