"""Where each run starts and ends in a longer log."""

from collections.abc import Mapping

import numpy as np

from trajcore.model.references import LeftOut, ReferenceSet
from trajcore.model.run_table import pass_name
from trajcore.model.values import Array, Indices, Mask

Test = tuple[str, Mask, Mask]
"""A comparison, the rows where it holds, and those where it does not. Other rows say nothing."""

Stretches = tuple[Indices, Indices, dict[int, str]]
"""The first and last row of each run, and why some logs have none."""


def cut(
    runs: ReferenceSet,
    columns: Mapping[str, Array],
    start: Test | None,
    end: Test | None,
    *,
    every: bool,
) -> ReferenceSet:
    """These columns over the first pass of each log, or over `every` pass as a run of its own."""
    first, last, reasons = (
        _passes(runs, start, end) if every and start else _first(runs, start, end)
    )
    logs, counts = runs.owners[first], last - first + 1
    names = [runs.names[log] for log in logs]
    if every:
        numbers = np.arange(len(logs)) - np.searchsorted(logs, logs) + 1
        names = list(map(pass_name, names, numbers.tolist()))
    rows = np.arange(counts.sum()) + np.repeat(first - (np.cumsum(counts) - counts), counts)
    return ReferenceSet.from_rows(
        names,
        counts,
        runs.time[rows] if runs.clocked else None,
        {name: column[rows] for name, column in columns.items()},
        left_out=(*runs.left_out, *(LeftOut(runs.names[r], reasons[r]) for r in sorted(reasons))),
        notes=runs.notes,
    )


def _first(runs: ReferenceSet, start: Test | None, end: Test | None) -> Stretches:
    first, last = runs.offsets[:-1], runs.offsets[1:] - 1
    rows = np.arange(len(runs.time))
    reasons: dict[int, str] = {}
    if end is not None:
        text, holds, _ = end
        ends = np.minimum.reduceat(np.where(holds, rows, len(rows)), first)
        reasons |= dict.fromkeys(np.flatnonzero(ends > last).tolist(), f'"{text}" never holds')
        last = np.minimum(ends, last)
    if start is not None:
        (text, holds, fails), owners = start, runs.owners
        failed = np.maximum.reduceat(np.where(fails & (rows < last[owners]), rows, -1), first)
        first = np.minimum.reduceat(
            np.where(holds & (rows > failed[owners]), rows, len(rows)), first
        )
        for run in np.flatnonzero(first >= last).tolist():
            reasons.setdefault(run, f'"{text}" does not hold up to its end')
    return np.delete(first, list(reasons)), np.delete(last, list(reasons)), reasons


def _passes(runs: ReferenceSet, start: Test, end: Test | None) -> Stretches:
    """A pass is a stretch in which `start` holds, up to its first row in which `end` does."""
    text, holds, fails = start
    rows = np.arange(len(runs.time))
    # A stretch takes in the row that ends it, in which the end may just have been reached.
    opens = np.union1d(runs.offsets[:-1], rows[1:][fails[:-1]])
    first = np.minimum.reduceat(np.where(holds, rows, len(rows)), opens)
    if end is None:
        last = np.maximum.reduceat(np.where(holds, rows, -1), opens)
        reason = f'"{text}" never holds for two rows'
    else:
        stretch = np.searchsorted(opens, rows, side="right") - 1
        last = np.minimum.reduceat(
            np.where(end[1] & (rows >= first[stretch]), rows, len(rows)), opens
        )
        reason = f'"{text}" never holds up to a row where "{end[0]}" does'
    whole = (first < last) & (last < len(rows))
    idle = np.setdiff1d(np.arange(len(runs)), runs.owners[first[whole]])
    return first[whole], last[whole], dict.fromkeys(idle.tolist(), reason)
