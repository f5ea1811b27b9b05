"""From raw cells to a `ReferenceSet`: reading the columns, and splitting the rows into runs."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import TypeVar

import attrs
import numpy as np
import polars as pl

from trajcore.io.tables.blending import check_blending
from trajcore.io.tables.clocks import Times
from trajcore.io.tables.numerals import Column, WrongKindError, read_labels, read_numbers
from trajcore.io.tables.opening import UNREADABLE, explain
from trajcore.io.tables.request import Request
from trajcore.io.tables.run_column import group_rows
from trajcore.io.tables.selection import Selection
from trajcore.io.tables.table import Chunk, Table
from trajcore.io.tables.tags import Pivot
from trajcore.io.tables.timing import times_of
from trajcore.model.errors import InputError, listed
from trajcore.model.frames import fold
from trajcore.model.labels import merged_labels
from trajcore.model.references import LeftOut, ReferenceSet
from trajcore.model.values import Array, Indices

T = TypeVar("T")

_CLOCK_JUMPS = (
    "its clock jumps far in mid-run, as when it is set late; if the table holds several runs, "
    "set `run`"
)


def read_table(table: Table, request: Request, prefix: str, name: str) -> ReferenceSet:
    """The runs of one table or section; or else `name`, left out with the reason.

    Args:
        table: What to read.
        request: Which columns.
        prefix: What precedes each value of the run column in a run's name.
        name: What to call the table if it is one run, or cannot be read.
    """
    try:
        selection = Selection.of(table, request)
        chunk = Chunk.join(table.chunks(*selection.split(table)))
        notes = [*table.notes, *chunk.notes(table.file)]
        if request.columns is None and (twice := _repeated(table.names)):
            notes.append(f"{table.file}: the columns that share the name {twice} were dropped.")
        label = name if request.run is None else prefix
        return to_runs(selection, chunk.cells, {label: len(chunk.cells)}, notes)
    except UNREADABLE as error:
        return left_out(request, name, explain(table.file, error))


def _repeated(names: Sequence[str]) -> str:
    return listed(sorted(name for name, count in Counter(names).items() if name and count > 1))


def left_out(request: Request, name: str, reason: str) -> ReferenceSet:
    """No runs, and the reason why."""
    empty = np.empty(0)
    columns = dict.fromkeys(request.values, empty)
    time = empty if request.time else None
    return ReferenceSet.from_rows([], [], time, columns, left_out=[LeftOut(name, reason)])


@attrs.frozen(eq=False)
class _Rows:
    """Raw cells in order of run: `lengths[i]` rows for `names[i]`."""

    names: list[str]
    lengths: Indices
    cells: pl.DataFrame
    time: Array | None = None
    left_out: tuple[LeftOut, ...] = ()


def to_runs(
    selection: Selection, cells: pl.DataFrame, files: Mapping[str, int], notes: Iterable[str] = ()
) -> ReferenceSet:
    """The runs in the cells of one file, or of several end to end.

    `files` has each file's number of rows, under its run's name or the prefix of its runs' names.
    """
    request, remarks = selection.request, list(notes)
    rows = _Rows(list(files), np.array(list(files.values())), cells)
    if request.run is not None:
        rows = _grouped(rows, selection.column(cells, request.run), remarks)
    if rows.cells.is_empty():
        raise InputError(f"{selection.file} has no usable rows below its header. Export it again.")
    if request.time:
        rows = _timed(rows, times_of(selection, rows.cells, rows.lengths, remarks), remarks)

    lengths, time = rows.lengths, rows.time
    if request.long:
        pivot = Pivot.of(selection, rows.cells, lengths, time, remarks)
        columns, texts = _values(selection, pivot.columns, remarks)
        columns = {name: pivot.spread(name, values) for name, values in columns.items()}
        lengths, time = pivot.lengths, pivot.time
    else:
        columns, texts = _side_by_side(selection, rows, remarks)
    return ReferenceSet.from_rows(
        rows.names, lengths, time, columns, left_out=rows.left_out, notes=remarks, labels=texts
    )


def _grouped(rows: _Rows, labels: Column, notes: list[str]) -> _Rows:
    """The rows of files as those of the runs in them."""
    names, lengths, order = group_rows(labels, rows.names, rows.lengths, notes)
    if not names and len(rows.cells):
        raise InputError(
            f'{labels.file} has no value in column "{labels.name}", which should name each '
            "row's run. Choose another column for `run`."
        )
    return _Rows(names, lengths, rows.cells if order is None else rows.cells.rechunk()[order])


def _timed(rows: _Rows, times: Times, notes: list[str]) -> _Rows:
    """The rows with their times, but for those that were logged while the clock was not set."""
    if times.unset is None:
        return attrs.evolve(rows, time=times.values)
    owner = np.repeat(np.arange(len(rows.names)), rows.lengths)
    unset = np.bincount(owner[times.unset], minlength=len(rows.names))
    sound = np.delete(np.arange(len(rows.names)), np.array(times.spoilt, dtype=np.intp))
    notes += [
        f"{rows.names[run]}: {unset[run]} row(s) lay far from the others in time, as when a clock "
        "is not yet set, and were dropped."
        for run in sound[unset[sound] > 0].tolist()
    ]
    kept = ~times.unset & ~np.isin(owner, times.spoilt)
    return _Rows(
        names=[rows.names[run] for run in sound.tolist()],
        lengths=(rows.lengths - unset)[sound],
        cells=rows.cells.filter(kept),
        time=times.values[kept],
        left_out=tuple(LeftOut(rows.names[run], _CLOCK_JUMPS) for run in times.spoilt),
    )


def _side_by_side(
    selection: Selection, rows: _Rows, notes: list[str]
) -> tuple[dict[str, Array], dict[str, list[str]]]:
    """The `_values` of an ordinary table, which has a column for each signal."""
    names, time = selection.values, rows.time
    clocks = {name: time for name in names if time is not None and selection.is_time(name)}
    raw = {name: selection.column(rows.cells, name) for name in names if name not in clocks}
    columns, texts = _values(selection, raw, notes)
    for suspect in selection.beside(rows.cells, selection.neighbours.sources):
        notes += filter(None, [check_blending(suspect, columns, time, rows.lengths)])
    columns |= clocks
    return {name: columns[name] for name in names if name in columns}, texts


def _values(
    selection: Selection, raw: Mapping[str, Column], notes: list[str]
) -> tuple[dict[str, Array], dict[str, list[str]]]:
    """The columns as numbers, and the texts in those of labels."""
    request = selection.request
    marks = request.format.decimal, selection.decimal
    named = set(request.values)
    columns, texts = {}, {}
    for name, column in raw.items():
        try:
            if name in request.labels:
                values, texts[name] = read_labels(column, *marks, notes)
            else:
                values = read_numbers(column, *marks, notes)
        except WrongKindError:
            if name in named:
                raise
        else:
            if name in named or not np.isnan(values).all():
                columns[name] = values
    return columns, {name: found for name, found in texts.items() if found}


def join(parts: Sequence[ReferenceSet]) -> ReferenceSet:
    """At least one set of runs, end to end; NaN where one lacks a column that others have."""
    if len(parts) == 1:
        return parts[0]
    spellings: dict[str, str] = {}
    for part in parts:
        for name in part.columns:
            spellings.setdefault(fold(name), name)

    def spelt(part: ReferenceSet, by_column: Mapping[str, T]) -> dict[str, T]:
        """Its columns as the first file spelt them, unless it has that spelling too."""
        return {
            name if spellings[fold(name)] in part.columns else spellings[fold(name)]: values
            for name, values in by_column.items()
        }

    tables = [spelt(part, part.columns) for part in parts]
    columns = {
        name: np.concatenate(
            [
                table[name] if name in table else np.full(len(part.time), np.nan)
                for table, part in zip(tables, parts, strict=True)
            ]
        )
        for name in dict.fromkeys(name for table in tables for name in table)
    }
    clock = np.concatenate([part.time for part in parts])
    return ReferenceSet.from_rows(
        [name for part in parts for name in part.names],
        np.concatenate([np.diff(part.offsets) for part in parts]),
        clock if parts[0].clocked else None,
        columns,
        left_out=[run for part in parts for run in part.left_out],
        notes=[note for part in parts for note in part.notes],
        labels=merged_labels(spelt(part, part.labels) for part in parts),
    )
