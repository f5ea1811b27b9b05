"""Formulas on recorded rows: many runs end to end, with NaN where nothing was recorded."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from trajcore.formula.operations import FUNCTIONS, WHOLE_RUN
from trajcore.formula.tree import Node, Operation, is_logical
from trajcore.model.values import Array, Indices


def on_rows(node: Node, columns: Mapping[str, Array], time: Array, offsets: Indices) -> Array:
    """The value in each row. A whole-run number is that of the row's own run.

    Run i has the rows from `offsets[i]` to `offsets[i + 1]`. A comparison is 1 or 0, or NaN where
    it depends on something that is missing.
    """
    counts = np.diff(offsets)

    def value(part: Node) -> Any:
        if not isinstance(part, Operation):
            return columns[part] if isinstance(part, str) else part
        arguments = [value(argument) for argument in part.arguments]
        if part.name in WHOLE_RUN:
            values = np.broadcast_to(arguments[0] if arguments else 1.0, time.shape)
            return _per_run(part.name, values, time, counts).repeat(counts)
        if part.name == "where":
            return np.where(np.isnan(arguments[0]), np.nan, FUNCTIONS["where"](*arguments))
        result = FUNCTIONS[part.name](*arguments)
        return _unless_unknown(part.name, result, arguments) if is_logical(part) else result

    with np.errstate(all="ignore"):
        values = np.asarray(value(node), dtype=float)
    return values if values.ndim else np.full(len(time), values)


def _unless_unknown(name: str, result: Any, arguments: list[Any]) -> Any:
    unknown = np.isnan(arguments[0]) | np.isnan(arguments[-1])
    if name in ("and", "or"):  # one side may settle it
        settled = float(name == "or")
        unknown = unknown & (arguments[0] != settled) & (arguments[1] != settled)
    return np.where(unknown, np.nan, result)


def _per_run(name: str, values: Array, time: Array, counts: Indices) -> Array:
    """One number for each run, from the rows that have a value. NaN for a run with none."""
    known = ~np.isnan(values)
    owners, ends = np.arange(len(counts)).repeat(counts)[known], counts.cumsum()
    numbers, values, seen = np.full(len(counts), np.nan), values[known], time[known]
    if not len(owners):
        return numbers
    runs, first = np.unique(owners, return_index=True)
    last = np.append(first[1:], len(owners)) - 1
    begin, finish = time[(ends - counts)[runs]], time[ends[runs] - 1]
    if name in ("start", "end"):
        numbers[runs] = values[first if name == "start" else last]
    elif name in ("peak", "lowest"):
        numbers[runs] = (np.maximum if name == "peak" else np.minimum).reduceat(values, first)
    else:  # trapezoids, with the first and last values held to the ends of the run
        areas = np.append(np.diff(seen) * (values[1:] + values[:-1]) / 2, 0)
        areas[last] = values[first] * (seen[first] - begin) + values[last] * (finish - seen[last])
        numbers[runs] = np.add.reduceat(areas, first) / (finish - begin if name == "mean" else 1)
    return numbers
