"""The first rows of some files, before it is known what any column means."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress

import attrs
import numpy as np
import polars as pl

from trajcore.io.tables import Format
from trajcore.io.tables.clocks import read_instants
from trajcore.io.tables.neighbours import holds_dates
from trajcore.io.tables.numerals import Column, read_numbers
from trajcore.io.tables.opening import UNREADABLE
from trajcore.io.tables.selection import Names
from trajcore.io.tables.stamps import SECOND, Instants
from trajcore.io.tables.table import ROW, Chunk, Table, key
from trajcore.model.errors import InputError
from trajcore.model.values import Array, Indices

MOST_COLUMNS = 600
_MOST_CELLS = 3_000_000


@attrs.frozen(kw_only=True, eq=False)
class Sample:
    """Rows of several files, end to end.

    Attributes:
        names: The columns, in the files' order.
        file: The index of each row's file.
        numbers: The columns of numbers.
        stamps: The columns of clock times and timestamps, in seconds.
        texts: The other columns, with a number for each text.
        dates: Those of `texts` that hold dates.
        unusable: Why each column that looks like a time cannot be read as one.
    """

    names: tuple[str, ...]
    file: Indices
    numbers: Mapping[str, Array]
    stamps: Mapping[str, Array]
    texts: Mapping[str, Array]
    dates: tuple[str, ...]
    unusable: Mapping[str, str]

    def take(self, rows: Indices) -> "Sample":
        """These rows alone."""
        numbers, stamps, texts = (
            {name: values[rows] for name, values in kind.items()}
            for kind in (self.numbers, self.stamps, self.texts)
        )
        return attrs.evolve(self, file=self.file[rows], numbers=numbers, stamps=stamps, texts=texts)


def shared_names(tables: Sequence[Table]) -> list[str]:
    """The columns that nearly all the files have: of very many, the first and the last."""
    headers = [Names(table.file, table.names).unique() for table in tables]
    usual = sorted(headers, key=len)[len(headers) // 2]
    names = [name for name in usual if sum(name in each for each in headers) >= 0.75 * len(headers)]
    return names if len(names) <= MOST_COLUMNS else names[: MOST_COLUMNS - 20] + names[-20:]


def read_sample(tables: Sequence[Table]) -> Sample:
    """Read the columns that the files share, each as whatever it can be."""
    names = shared_names(tables)
    files = list(_columns(tables, names))
    if not files:
        raise InputError("The files have no columns in common. Give only the files of one task.")
    lengths = np.array([len(columns[names[0]].cells) for _, columns in files])
    numbers, stamps, texts, dates, unusable = {}, {}, {}, [], {}
    for name in names:
        parts = [(columns[name], decimal) for decimal, columns in files]
        with suppress(InputError):
            numbers[name] = np.concatenate([read_numbers(c, None, mark, []) for c, mark in parts])
            continue
        if any(column.cells.dtype.is_nested() for column, _ in parts):
            continue
        text = pl.concat([_as_text(column) for column, _ in parts])
        first = text.drop_nulls().head(200).to_list()
        if holds_dates(first):
            dates.append(name)
        try:
            if text.n_unique() > 1 and not (name in dates and 2 * len(set(first)) <= len(first)):
                stamps[name] = np.concatenate([_seconds(column) for column, _ in parts])
        except InputError as error:
            if "could be" in str(error) or "unclear" in str(error):
                unusable[name] = str(error)
        texts[name] = text.rank("dense").cast(pl.Float64).to_numpy()
    return Sample(
        names=tuple(names),
        file=np.repeat(np.arange(len(files)), lengths),
        numbers=numbers,
        stamps=stamps,
        texts=texts,
        dates=tuple(dates),
        unusable=unusable,
    )


def _seconds(column: Column) -> Array:
    """A column's times, which may be those of many runs, in the order of date that leaps least."""
    found = read_instants(column, Format(), None, [])
    if not isinstance(found, Instants):
        return found
    times = min(found.readings, key=lambda times: np.nansum(np.abs(np.diff(times))))
    if found.period is not None:
        times, timed = times.copy(), ~np.isnan(times)
        times[timed] = np.unwrap(times[timed], period=found.period)
    return times / SECOND


def _as_text(column: Column) -> pl.Series:
    if column.cells.dtype in (pl.Duration, pl.Binary):
        return column.cells.rank("dense").cast(pl.String)
    return column.text()


def _columns(
    tables: Sequence[Table], names: Sequence[str]
) -> Iterator[tuple[str | None, dict[str, Column]]]:
    """Each file's decimal mark and first rows, unless it lacks a column or cannot be read."""
    most_rows = _MOST_CELLS // max(1, len(names) * min(len(tables), 4))
    for table in tables:
        with suppress(*UNREADABLE):
            header = Names(table.file, table.names)
            places = {name: header.position(name) for name in names}
            text = table.text_columns.intersection(places.values())
            chunks = []
            for chunk in table.chunks(sorted(set(places.values()) - text), sorted(text)):
                chunks.append(chunk)
                if sum(len(each.cells) for each in chunks) >= most_rows:
                    break
            cells = Chunk.join(chunks).cells.head(most_rows)
            if places and len(cells):
                rows = cells[ROW]
                columns = {
                    n: Column(table.file, n, cells[key(at)], rows) for n, at in places.items()
                }
                yield table.decimal, columns
