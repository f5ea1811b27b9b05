"""The run column: which rows belong to which run."""

from collections.abc import Sequence

import attrs
import numpy as np
import polars as pl

from trajcore.io.tables.numerals import Column
from trajcore.model.values import Indices

NO_RUN = -1


@attrs.frozen(eq=False)
class Stretches:
    """A run column as stretches of equal cells, which are usually far fewer than its rows.

    Attributes:
        starts: The index of each stretch's first row.
        lengths: How many rows each has.
        codes: Each stretch's index into `labels`, or `NO_RUN` if its cells are empty.
        labels: The runs' labels as text, in order of appearance.
    """

    starts: Indices
    lengths: Indices
    codes: Indices
    labels: pl.Series

    @classmethod
    def of(cls, cells: pl.Series) -> "Stretches":
        """Find the stretches, and which of them belong to one run."""
        starts, lengths, heads = stretches_of(cells)
        spellings = heads.drop_nulls().unique(maintain_order=True)
        text = tidy_labels(spellings)
        labels = text.drop_nulls().unique(maintain_order=True)
        codes = index_in(spellings, heads) if len(spellings) < len(heads) else np.arange(len(heads))
        if len(labels) < len(spellings):
            codes = np.append(index_in(labels, text), NO_RUN)[codes]
        return cls(starts, lengths, codes, labels)


def stretches_of(cells: pl.Series) -> tuple[Indices, Indices, pl.Series]:
    """Where each stretch of equal cells starts, its length, and its cell as an integer or text."""
    changes = np.ones(len(cells), dtype=bool)
    if len(cells) > 1:
        changes[1:] = cells[1:].ne_missing(cells[:-1]).to_numpy()
    starts = np.flatnonzero(changes)
    heads = cells.gather(starts)
    heads = heads if cells.dtype.is_integer() else heads.cast(pl.String)
    return starts, np.diff(starts, append=len(cells)), heads


def tidy_labels(spellings: pl.Series) -> pl.Series:
    """Labels as text, or null for none. Padding does not tell two apart, nor does 7.0 from 7."""
    if spellings.dtype.is_integer():
        return spellings.cast(pl.String)
    text = pl.first().str.strip_chars().str.normalize("NFC").str.replace(r"^(-?\d+)\.0$", "${1}")
    label = pl.when(~pl.first().is_in(["", "NaN"])).then(pl.first())
    return spellings.to_frame().lazy().select(text).select(label).collect().to_series()


def run_of_rows(labels: pl.Series, cells: pl.Series) -> Indices:
    """Where each cell's label is among `labels`, or `NO_RUN`."""
    _, lengths, heads = stretches_of(cells)
    runs = index_in(labels, heads.cast(pl.String))
    if len(untidy := np.flatnonzero(runs == NO_RUN)):
        runs = runs.copy()
        runs[untidy] = index_in(labels, tidy_labels(heads.gather(untidy)))
    return np.repeat(runs, lengths)


def index_in(distinct: pl.Series, values: pl.Series) -> Indices:
    """Where each value is among `distinct`, or `NO_RUN`."""
    table = pl.DataFrame({"value": distinct, "index": np.arange(len(distinct))})
    found = pl.DataFrame({"value": values}).join(table, "value", "left", maintain_order="left")
    return found["index"].fill_null(NO_RUN).to_numpy()


def group_rows(
    column: Column, prefixes: Sequence[str], sizes: Indices, notes: list[str]
) -> tuple[list[str], Indices, Indices | None]:
    """The runs' names and lengths, and the rows that put them end to end if they are not yet.

    The column may come from several files, `sizes` rows each, whose runs `prefixes` tell apart.
    """
    found = Stretches.of(column.cells)
    labels: list[str] = found.labels.to_list()
    if len(sizes) == 1 and len(labels) == len(found.codes):
        return [prefixes[0] + label for label in labels], found.lengths, None

    codes = np.repeat(found.codes, found.lengths)
    rows = np.flatnonzero(codes != NO_RUN)
    if len(rows) < len(codes):
        notes.append(
            f'{column.file}: {len(codes) - len(rows)} row(s) had no value in "{column.name}" and '
            f"were dropped; the first is row {column.rows[int(codes.argmin())]}."
        )
    owner = (np.repeat(np.arange(len(sizes)), sizes) * len(labels) + codes)[rows]
    order = np.argsort(owner, kind="stable")
    starts = np.flatnonzero(np.diff(owner[order], prepend=-1))
    pairs = (divmod(run, len(labels)) for run in owner[order[starts]].tolist())
    names = [prefixes[file] + labels[label] for file, label in pairs]
    return names, np.diff(starts, append=len(rows)), rows[order]
