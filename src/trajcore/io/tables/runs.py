"""From raw cells to a `ReferenceSet`: picking the columns, and splitting the rows into runs."""

from collections.abc import Iterable, Mapping, Sequence

import attrs
import numpy as np
import polars as pl

from trajcore.io.tables.clocks import read_time
from trajcore.io.tables.header import tidy_name
from trajcore.io.tables.labels import group_rows
from trajcore.io.tables.numerals import Column, WrongKindError, read_numbers
from trajcore.io.tables.opening import UNREADABLE, explain
from trajcore.io.tables.request import Request
from trajcore.io.tables.table import ROW, Chunk, File, Table, key
from trajcore.model.errors import InputError, listed, suggestion
from trajcore.model.frames import find_name, fold
from trajcore.model.references import LeftOut, ReferenceSet
from trajcore.model.values import Array


@attrs.frozen
class Selection:
    """Where the requested columns are in one table, and what else it takes to read its cells."""

    file: File
    request: Request
    positions: Mapping[str, int]
    decimal: str | None

    @classmethod
    def of(cls, table: Table, request: Request) -> "Selection":
        """Find the requested columns, or say which is missing."""
        positions = {name: _position(table, name) for name in request.names}
        if request.columns is None:
            taken = set(positions.values())
            unique = (name for name in table.names if name and table.names.count(name) == 1)
            rest = {name: table.names.index(name) for name in unique}
            positions |= {name: place for name, place in rest.items() if place not in taken}
        if not positions:
            raise InputError(f"{table.file} has no named column to read. Name the columns.")
        return cls(table.file, request, positions, table.decimal)

    def split(self, table: Table) -> tuple[list[int], list[int]]:
        """The positions worth parsing as floats, and those to be left as they are."""
        raw = {self.request.run, self.request.time if self.request.format.time_format else None}
        kept = {self.positions[name] for name in raw if name is not None} | table.text_columns
        wanted = set(self.positions.values())
        return sorted(wanted - kept), sorted(wanted & kept)

    def column(self, cells: pl.DataFrame, name: str) -> Column:
        """One of the selected columns."""
        return Column(self.file, name, cells[key(self.positions[name])], cells[ROW])


def _position(table: Table, name: str) -> int:
    known = [each for each in table.names if each]
    try:
        found = find_name(tidy_name(name), known)
    except InputError as error:
        raise InputError(f"In {table.file}, {error}") from None
    if found is None:
        raise InputError(f'{table.file} has no column "{name}". {suggestion(name, known)}')
    if known.count(found) > 1:
        raise InputError(f'{table.file} has several columns named "{found}". Rename all but one.')
    return table.names.index(found)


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
    return listed(sorted({name for name in names if name and names.count(name) > 1}))


def left_out(request: Request, name: str, reason: str) -> ReferenceSet:
    """No runs, and the reason why."""
    empty = np.empty(0)
    columns = dict.fromkeys(request.columns or (), empty)
    time = None if request.time is None else empty
    return ReferenceSet.from_rows([], [], time, columns, left_out=[LeftOut(name, reason)])


def to_runs(
    selection: Selection, cells: pl.DataFrame, files: Mapping[str, int], notes: Iterable[str] = ()
) -> ReferenceSet:
    """The runs in the cells of one file, or of several end to end.

    `files` has each file's number of rows, under its run's name or the prefix of its runs' names.
    """
    request, remarks = selection.request, list(notes)
    names, lengths = list(files), np.array(list(files.values()))
    if request.run is not None:
        labels = selection.column(cells, request.run)
        names, lengths, rows = group_rows(labels, names, lengths, remarks)
        if not names and len(cells):
            raise InputError(
                f'{selection.file} has no value in column "{request.run}", which should name each '
                "row's run. Choose another column for `run`."
            )
        cells = cells if rows is None else cells.rechunk()[rows]
    if cells.is_empty():
        raise InputError(f"{selection.file} has no usable rows below its header. Export it again.")

    time = None
    if request.time is not None:
        clock = selection.column(cells, request.time)
        time = read_time(clock, lengths, request.format, selection.decimal, remarks)
    columns: dict[str, Array] = {}
    for name in selection.positions if request.columns is None else request.columns:
        if time is not None and selection.positions[name] == selection.positions[clock.name]:
            columns[name] = time
            continue
        column = selection.column(cells, name)
        try:
            values = read_numbers(column, request.format.decimal, selection.decimal, remarks)
        except WrongKindError:
            if request.columns is not None:
                raise
        else:
            if request.columns is not None or not np.isnan(values).all():
                columns[name] = values
    return ReferenceSet.from_rows(names, lengths, time, columns, notes=remarks)


def join(parts: Sequence[ReferenceSet]) -> ReferenceSet:
    """At least one set of runs, end to end; NaN where one lacks a column that others have."""
    if len(parts) == 1:
        return parts[0]
    spellings: dict[str, str] = {}
    for part in parts:
        for name in part.columns:
            spellings.setdefault(fold(name), name)

    def spelt(part: ReferenceSet) -> dict[str, Array]:
        """Its columns as the first file spelt them, unless it has that spelling too."""
        return {
            name if spellings[fold(name)] in part.columns else spellings[fold(name)]: values
            for name, values in part.columns.items()
        }

    tables = [spelt(part) for part in parts]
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
    )
