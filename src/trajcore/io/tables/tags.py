"""Tables of tags and values, as plant historians and vehicle buses write them."""

from collections.abc import Mapping

import attrs
import numpy as np
import polars as pl

from trajcore.io.tables.numerals import Column
from trajcore.io.tables.request import Request
from trajcore.io.tables.run_column import Stretches, tidy_labels
from trajcore.io.tables.selection import Names, Selection
from trajcore.io.tables.table import Table, key
from trajcore.model.values import Array, Indices, Mask


def tags_in(table: Table, request: Request) -> list[str]:
    """The tags of a table, in order of appearance."""
    position = Names(table.file, table.names).position(request.long[0])
    tags: dict[str, None] = {}
    for cells in table.skim(position):
        spellings = cells[key(position)].unique(maintain_order=True).cast(pl.String)
        tags |= dict.fromkeys(tidy_labels(spellings).drop_nulls())
    return list(tags)


@attrs.frozen(eq=False)
class Pivot:
    """A table of tags and values as one column a tag. Readings of one instant share a row.

    Attributes:
        columns: The cells of each wanted tag, and of each of the table's own wanted columns.
        places: The row that each of those cells goes to.
        lengths: How many rows each run then has.
        time: Each of those rows' time, if there is a clock.
    """

    columns: Mapping[str, Column]
    places: Mapping[str, Indices]
    lengths: Indices
    time: Array | None

    @classmethod
    def of(
        cls,
        selection: Selection,
        cells: pl.DataFrame,
        lengths: Indices,
        time: Array | None,
        notes: list[str],
    ) -> "Pivot":
        """Pivot runs that lie end to end, `lengths` rows each."""
        names, values = (selection.column(cells, name) for name in selection.request.long)
        found = Stretches.of(names.cells)
        tag_of_row = np.repeat(found.codes, found.lengths)
        wanted = _wanted(selection, found.labels.to_list())
        rows = np.arange(len(cells))
        if wanted:
            rows = np.flatnonzero(np.isin(tag_of_row, list(wanted.values())))
        for quality in selection.beside(cells, selection.neighbours.quality):
            if (bad := _is_bad(quality.take(rows))).any():
                notes.append(
                    f'{selection.file}: {bad.sum()} reading(s) were bad by "{quality.name}" '
                    f"and were dropped; the first is {quality.take(rows).cite(bad)}."
                )
                rows = rows[~bad]
        owner = np.repeat(np.arange(len(lengths)), lengths)[rows]
        clock = np.zeros(len(rows)) if time is None else time[rows]
        place, first = _shared_rows(owner, clock, tag_of_row[rows])

        columns = {name: selection.column(cells, name).take(rows) for name in selection.values}
        places = dict.fromkeys(columns, place)
        for name, tag in wanted.items():
            own = tag_of_row[rows] == tag
            columns[name] = attrs.evolve(values.take(rows[own]), name=name)
            places[name] = place[own]
        counts = np.bincount(owner[first], minlength=len(lengths))
        return cls(columns, places, counts, None if time is None else clock[first])

    def spread(self, name: str, values: Array) -> Array:
        """The values of a column's cells in their rows; NaN in the others."""
        column = np.full(self.lengths.sum(), np.nan)
        sampled = ~np.isnan(values)
        column[self.places[name][sampled]] = values[sampled]
        return column


def _is_bad(quality: Column) -> Mask:
    """By OPC's words, or by its codes where they are plainly in use: 192 is good, below 64 bad."""
    text = quality.text()
    codes = text.cast(pl.Float64, strict=False).to_numpy()
    worded = text.str.starts_with("bad").fill_null(False).to_numpy()
    return np.asarray(worded | ((codes < 64) & (codes == 192).any()))


def _wanted(selection: Selection, tags: list[str]) -> dict[str, int]:
    """The index of each tag that is to be read, by the name that it is to have."""
    request, names = selection.request, Names(selection.file, tags, "tag")
    asked = (name for name in request.values if name not in selection.positions)
    wanted = {name: names.position(name) for name in asked}
    if request.columns is None:
        taken = set(wanted.values())
        wanted |= {tag: index for index, tag in enumerate(tags) if index not in taken}
    return wanted


def _shared_rows(owner: Indices, time: Array, tag: Indices) -> tuple[Indices, Indices]:
    """Each reading's row, in order of run and time, and one reading of each row.

    A tag's second reading at one instant shares a row with the other tags' second readings.
    """

    def starts(*keys: Array | Indices) -> Indices:
        return np.flatnonzero(np.any([np.diff(each, prepend=np.nan) != 0 for each in keys], axis=0))

    order = np.lexsort((tag, time, owner))
    first = starts(owner[order], time[order], tag[order])
    repeat = np.empty(len(order), dtype=np.intp)
    repeat[order] = np.arange(len(order)) - np.repeat(first, np.diff(first, append=len(order)))
    if len(first) < len(order):
        order = np.lexsort((repeat, time, owner))
    first = starts(owner[order], time[order], repeat[order])
    place = np.empty(len(order), dtype=np.intp)
    place[order] = np.repeat(np.arange(len(first)), np.diff(first, append=len(order)))
    return place, order[first]
