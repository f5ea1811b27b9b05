"""A table with one row a run, of what is constant in each: a payload, a driver, a lab result."""

from collections.abc import Mapping
from pathlib import Path

import attrs
import numpy as np
import polars as pl

from trajcore.io.tables.numerals import Column, read_labels
from trajcore.io.tables.opening import UNREADABLE, explain, open_table
from trajcore.io.tables.readers import readers_in
from trajcore.io.tables.request import Format, Request
from trajcore.io.tables.run_column import tidy_labels
from trajcore.io.tables.selection import Names
from trajcore.io.tables.table import ROW, Chunk, File, Table, key
from trajcore.model.errors import InputError
from trajcore.model.labels import Labels, frozen_labels
from trajcore.model.values import Array, Value, frozen_map
from trajcore.registry import Registry

_SPREADSHEET_ERROR = r"^\s*#[\p{Lu}/0]+[!?]\s*$"  # such as #DIV/0!, in any language


@attrs.frozen(kw_only=True)
class Constants(Value):
    """The constants of each run.

    Attributes:
        key: The name of the first column, which may be empty.
        names: The runs, as that column spells them. One may occur twice.
        columns: Each other column's value for each run; NaN if empty, a code if it is text.
        labels: The texts in each column that has any.
        notes: What was dropped or guessed on the way in.
    """

    key: str
    names: tuple[str, ...]
    columns: Mapping[str, Array] = attrs.field(converter=frozen_map)
    labels: Labels = attrs.field(converter=frozen_labels)
    notes: tuple[str, ...]


def read_constants(
    path: Path, format: Format | None = None, registry: Registry | None = None
) -> Constants:
    """Read a table whose first column names the runs. Of `format`, `sheet` is not used."""
    file = File(str(path), path.name)
    format = attrs.evolve(format or Format(), sheet=None)
    request = Request(format=format, wordy=True, readers=readers_in(registry))
    try:
        return _constants(open_table(file, request), request.format)
    except UNREADABLE as error:
        raise InputError(explain(file, error).replace("out of `files`", "out")) from None


def _constants(table: Table, format: Format) -> Constants:
    places = {name: at for name, at in Names(table.file, table.names).unique().items() if at}
    if twice := [name for name in table.names[1:] if name and name not in places]:
        raise InputError(f'{table.file} has several columns named "{twice[0]}". Rename them.')
    chunk = Chunk.join(table.chunks([], [0, *places.values()]))
    notes = [*table.notes, *chunk.notes(table.file)]
    runs = tidy_labels(chunk.cells[key(0)].cast(pl.String))
    cells, names = chunk.cells.filter(runs.is_not_null()), tuple(runs.drop_nulls())
    if nameless := runs.null_count():
        notes.append(f"{table.file}: {nameless} row(s) named no run and were dropped.")
    columns, labels = {}, {}
    for name, position in places.items():
        column = Column(table.file, name, cells[key(position)], cells[ROW])
        if column.cells.dtype.is_nested():
            continue
        if column.cells.dtype == pl.String:
            column = attrs.evolve(column, cells=column.cells.str.replace(_SPREADSHEET_ERROR, ""))
        values, texts = read_labels(column, format.decimal, table.decimal, notes)
        columns[name] = np.asarray(values)
        if texts:
            labels[name] = texts
    return Constants(
        key=table.names[0], names=names, columns=columns, labels=labels, notes=tuple(notes)
    )
