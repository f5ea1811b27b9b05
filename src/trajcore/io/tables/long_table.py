"""One long table of many runs, dealt into batches without ever being in memory whole.

A first pass over the run column finds where each run starts and ends. If the table can be cut
between runs, each batch reads its own section. If it cannot, because runs are interleaved or the
file is compressed, a second pass sorts the rows into batches through a temporary file.
"""

import io
import tempfile
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import polars as pl

from trajcore.io.tables.opening import UNREADABLE, explain, open_table
from trajcore.io.tables.request import Request
from trajcore.io.tables.run_column import run_of_rows, stretches_of, tidy_labels
from trajcore.io.tables.runs import left_out, read_table, to_runs
from trajcore.io.tables.selection import Selection
from trajcore.io.tables.table import ROW, Chunk, File, Table, key
from trajcore.model.references import ReferenceSet

Batch = Callable[[], ReferenceSet]

_BATCH, _RUN = "batch", "run"
_MOST_STRETCHES = 500_000


def long_batches(file: File, request: Request, prefix: str, batch_rows: int) -> Iterator[Batch]:
    """Batches of about `batch_rows` rows. `prefix` precedes each label in a run's name."""
    assert request.run is not None
    try:
        table = open_table(file, request)
        selection = Selection.of(table, request)
        position = selection.positions[request.run]
        runs = _survey(table, position)
        cuts = _cuts(runs, batch_rows)
        sections = None if cuts is None else table.sections(cuts)
        if sections is None:
            yield from _sorted_batches(table, selection, position, runs, prefix, batch_rows)
            return
    except UNREADABLE as error:
        yield partial(left_out, request, file.name, explain(file, error))
        return
    for number, section in enumerate(sections, 1):
        name = f"{file.name} (part {number} of {len(sections)})"
        yield partial(read_table, section, request, prefix, name)


def _survey(table: Table, position: int) -> pl.DataFrame:
    """Each run's label, first row, last row and number of rows, in order of first row."""

    def summed(runs: pl.DataFrame) -> pl.DataFrame:
        totals = pl.col("first").min(), pl.col("last").max(), pl.col("rows").sum()
        return runs.group_by("label").agg(totals)

    parts: list[pl.DataFrame] = []
    for cells in table.skim(position):
        starts, lengths, heads = stretches_of(cells[key(position)])
        rows = cells[ROW].to_numpy()
        ends = {"first": rows[starts], "last": rows[starts + lengths - 1]}
        parts.append(pl.DataFrame({"label": heads, **ends, "rows": lengths}))
        # Interleaved runs turn up again and again, so their stretches must not pile up.
        if sum(map(len, parts[1:])) > max(_MOST_STRETCHES, len(parts[0])):
            parts = [summed(pl.concat(parts))]
    spelt = summed(pl.concat(parts))
    runs = spelt.with_columns(label=tidy_labels(spelt["label"])).drop_nulls("label")
    return summed(runs).sort("first")


def _cuts(runs: pl.DataFrame, batch_rows: int) -> list[int] | None:
    """Rows that no run straddles, about a batch apart; None if there are too few of them."""
    if runs.is_empty():
        return []
    first, last, rows = (runs[name].to_numpy() for name in ("first", "last", "rows"))
    before = np.cumsum(rows) - rows
    free = np.flatnonzero(np.append(True, first[1:] > np.maximum.accumulate(last)[:-1]))
    tangled = np.diff(free, append=len(runs)) > 1
    if (np.add.reduceat(rows, free)[tangled] > 2 * batch_rows).any():
        return None
    opens_batch = np.diff(before[free] // batch_rows) > 0
    return [int(row) for row in first[free[1:][opens_batch]]]


def _sorted_batches(
    table: Table,
    selection: Selection,
    position: int,
    runs: pl.DataFrame,
    prefix: str,
    batch_rows: int,
) -> Iterator[Batch]:
    """Batches that carry their own cells, since a worker could not reach the temporary file."""
    batch_of_run = ((runs["rows"].cum_sum() - runs["rows"]) // batch_rows).to_numpy()
    batch_of_run = np.append(batch_of_run, 0)  # for rows of no run, which the first batch counts
    extents: dict[int, list[tuple[int, int]]] = {}
    mishaps = []
    with tempfile.TemporaryFile() as spill:
        for chunk in _gathered(table.chunks(*selection.split(table)), 6 * batch_rows):
            mishaps.append(Chunk(pl.DataFrame(), chunk.mishaps))
            run = run_of_rows(runs["label"], chunk.cells[key(position)])
            places = pl.Series(_RUN, run.astype(np.int32)), pl.Series(_BATCH, batch_of_run[run])
            dealt = chunk.cells.hstack(list(places))
            for part in dealt.partition_by(_BATCH):
                packed = part.drop(_BATCH).write_ipc(None).getvalue()
                extents.setdefault(part[_BATCH][0], []).append((spill.tell(), len(packed)))
                spill.write(packed)
        notes = [*table.notes, *Chunk.join(mishaps).notes(table.file)]
        for number, batch_number in enumerate(sorted(extents), 1):
            parts = []
            for offset, size in extents[batch_number]:
                spill.seek(offset)
                parts.append(spill.read(size))
            name = f"{table.file.name} (part {number} of {len(extents)})"
            yield partial(_unpack, selection, parts, prefix, name, notes if number == 1 else [])


def _gathered(chunks: Iterator[Chunk], rows: int) -> Iterator[Chunk]:
    """The chunks joined into larger ones, so that each batch comes in fewer scraps."""
    waiting: list[Chunk] = []
    for chunk in chunks:
        waiting.append(chunk)
        if sum(len(each.cells) for each in waiting) >= rows:
            yield Chunk.join(waiting)
            waiting = []
    if waiting:
        yield Chunk.join(waiting)


def _unpack(
    selection: Selection, parts: list[bytes], prefix: str, name: str, notes: list[str]
) -> ReferenceSet:
    try:
        cells = Chunk.join(Chunk(pl.read_ipc(io.BytesIO(part))) for part in parts).cells
        order = np.argsort(cells[_RUN].to_numpy(), kind="stable")
        cells = cells.drop(_RUN).rechunk()[order]
        return to_runs(selection, cells, {prefix: len(cells)}, notes)
    except UNREADABLE as error:
        return left_out(selection.request, name, explain(selection.file, error))
