"""Many small files. Parsing them one by one costs ten times more than parsing them as one.

So files are taken to be laid out like the first, and read together. If anything at all is then
amiss, they are read in smaller groups and at last singly, where a message can name the file.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

import polars as pl

from trajcore.io.tables import decoding, footer
from trajcore.io.tables.delimited import Delimited
from trajcore.io.tables.framed import Scanned
from trajcore.io.tables.opening import UNREADABLE, explain, open_table
from trajcore.io.tables.readers import blamed_on
from trajcore.io.tables.request import Request
from trajcore.io.tables.runs import join, left_out, read_table, to_runs
from trajcore.io.tables.selection import Selection
from trajcore.io.tables.table import File, Table, key, numbered
from trajcore.model.references import ReferenceSet

_GROUPS = 8
_SCANS_AT_ONCE = 64  # polars gives each a thread

Joined = tuple[pl.DataFrame, list[int]]


def read_files(files: Sequence[File], request: Request, qualify: bool) -> ReferenceSet:
    """The runs of these files; any that is bad is left out. `qualify` names runs `file/label`."""
    return join(list(_read(files, request, qualify, None)))


def _read(
    files: Sequence[File], request: Request, qualify: bool, opened: Table | None
) -> Iterator[ReferenceSet]:
    first = files[0]
    try:
        table = opened or open_table(first, request)
    except UNREADABLE as error:
        if len(files) == 1:
            yield left_out(request, first.name, explain(first, error))
            return
        table = None
    if table and len(files) == 1:
        yield read_table(table, request, f"{first.name}/" if qualify else "", first.name)
    elif table and (together := _read_together(table, files, request)) is not None:
        yield together
    else:
        size = -(-len(files) // _GROUPS)
        for start in range(0, len(files), size):
            yield from _read(
                files[start : start + size], request, qualify, None if start else table
            )


def _read_together(table: Table, files: Sequence[File], request: Request) -> ReferenceSet | None:
    """The runs of files that are all like `table` and all clean; or else None."""
    with suppress(*UNREADABLE):
        selection = Selection.of(table, request)
        joined = None
        if len({file.path.rpartition(".")[2] for file in files}) > 1:
            return None
        if isinstance(table, Delimited):
            joined = _join_text(table, files, *selection.split(table))
        elif isinstance(table, Scanned):
            joined = _join_scans(table, files, *selection.split(table), request.columns is None)
        if joined is None or table.notes or len(set(table.names)) < len(table.names):
            return None
        cells, sizes = joined
        slash = "" if request.run is None else "/"
        rows = {file.name + slash: size for file, size in zip(files, sizes, strict=True)}
        runs = to_runs(selection, numbered(cells, 1), rows)
        # The notes that name a file cannot tell which of them was at fault.
        if not any(note.startswith(f"{table.file}:") for note in runs.notes):
            return runs
    return None


def _join_text(
    table: Delimited, files: Sequence[File], numbers: list[int], others: list[int]
) -> Joined | None:
    if table.start is None or table.decimal is None:
        return None
    contents = []
    with blamed_on(table.file):
        for stream in _tables_like(table, files):
            with stream:
                contents.append(stream.read())
    heading = contents[0][: table.start]
    bodies = []
    for content in contents:
        if not content.startswith(heading) or not content.endswith(b"\n"):
            return None
        last_line = content[content.rfind(b"\n", 0, -1) + 1 :]
        if len(content) == len(heading) or footer.may_hold_totals(last_line):
            return None
        bodies.append(content[table.start :])
    cells = table.parse_regular(decoding.mended(b"".join(bodies)), numbers, others)
    return None if cells is None else (cells, [decoding.count(body, "\n") for body in bodies])


def _tables_like(table: Table, files: Sequence[File]) -> Iterator[Any]:
    """What the reader of `table` gives for each file, provided that there is no choice of table."""
    for file in files:
        (content,) = table.source.reader.read(file.path).values()
        yield content


def _join_scans(
    table: Scanned, files: Sequence[File], numbers: list[int], others: list[int], everything: bool
) -> Joined | None:
    with blamed_on(table.file):
        scans = [scan.lazy() for scan in _tables_like(table, files)]
        stored = scans[0].collect_schema().names()
        if any(name == "*" or name.startswith("^") for name in stored):  # patterns, to pl.col
            return None
        # Without a list of columns, a file that has more than the first must not pass.
        wanted = [pl.col(stored[i]) for i in (*numbers, *others)]
        scans = scans if everything else [scan.select(wanted) for scan in scans]
        groups = (scans[i : i + _SCANS_AT_ONCE] for i in range(0, len(scans), _SCANS_AT_ONCE))
        frames = [frame for group in groups for frame in pl.collect_all(group)]
        cells = pl.concat(frames).select(wanted)
    cells.columns = [key(i) for i in (*numbers, *others)]
    return (cells, [len(frame) for frame in frames]) if all(map(len, frames)) else None
