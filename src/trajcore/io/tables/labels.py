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
        """Find the stretches. Padding does not tell two labels apart, nor does 7.0 from 7."""
        changes = cells.ne_missing(cells.shift()).to_numpy(writable=True)
        changes[:1] = True
        starts = np.flatnonzero(changes)
        heads = cells.gather(starts)
        heads = heads if cells.dtype.is_integer() else heads.cast(pl.String)
        spellings = heads.drop_nulls().unique(maintain_order=True)
        text = spellings.cast(pl.String).str.strip_chars().str.normalize("NFC")
        text = text.str.replace(r"^(-?\d+)\.0$", "${1}")
        labels = text.filter(~text.is_in(["", "NaN"])).unique(maintain_order=True)
        codes = np.append(index_in(labels, text), NO_RUN)[index_in(spellings, heads)]
        return cls(starts, np.diff(starts, append=len(cells)), codes, labels)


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
