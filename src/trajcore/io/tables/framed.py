"""Tables whose cells their reader has already told apart: named columns, or a sheet's rows."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import zip_longest
from typing import Any

import attrs
import polars as pl

from trajcore.io.tables import footer
from trajcore.io.tables.cells import as_series, spelt
from trajcore.io.tables.header import HEAD_ROWS, Header, find_header, is_comment, tidy_name
from trajcore.io.tables.numerals import decimal_mark
from trajcore.io.tables.readers import blamed_on
from trajcore.io.tables.request import Request
from trajcore.io.tables.table import ROW, SAMPLE_ROWS, Chunk, Source, Table, key, numbered

CHUNK_ROWS = 500_000
_LONGEST_PREAMBLE = 10_000  # rows


@attrs.frozen(kw_only=True, eq=False)
class Held(Table):
    """A table that is in memory whole, since its file cannot be read in parts."""

    content: Chunk

    def chunks(self, numbers: Sequence[int], others: Sequence[int]) -> Iterator[Chunk]:
        cells = self.content.cells.select(*map(key, [*numbers, *others]), ROW)
        yield Chunk(cells, self.content.mishaps)


@attrs.frozen(kw_only=True, eq=False)
class Scanned(Table):
    """A table that polars reads in pieces, or the `rows` rows of it after the first `skipped`."""

    skipped: int = 0

    def chunks(self, numbers: Sequence[int], others: Sequence[int]) -> Iterator[Chunk]:
        with blamed_on(self.file):
            columns = self.source.read().select(_renamed([*numbers, *others]))
        for done in range(0, max(self.rows, 1), CHUNK_ROWS):
            cells = columns.slice(self.skipped + done, min(CHUNK_ROWS, self.rows - done)).collect()
            yield Chunk(numbered(cells, self.skipped + done + 1))

    def sections(self, cuts: Sequence[int]) -> Sequence[Table]:
        return [
            attrs.evolve(self, skipped=first - 1, rows=stop - first)
            for first, stop in zip([1, *cuts], [*cuts, self.rows + 1], strict=True)
        ]


def _renamed(positions: Sequence[int]) -> list[pl.Expr]:
    """Expressions for these columns. `pl.col` would take some names for patterns."""
    return [pl.nth(position).alias(key(position)) for position in positions]


def open_frame(frame: pl.DataFrame | pl.LazyFrame, source: Source, request: Request) -> Table:
    """A table of named columns."""
    head = frame.lazy().head(SAMPLE_ROWS).collect()
    names = tuple("" if n.startswith("__index_level_") else tidy_name(n) for n in head.columns)
    sample = _sample(head)
    common: dict[str, Any] = {"source": source, "names": names, "sample": sample}
    common["decimal"] = _decimal(head)
    if isinstance(frame, pl.LazyFrame):
        return Scanned(rows=frame.select(pl.len()).collect().item(), **common)
    cells = pl.DataFrame([column.alias(key(i)) for i, column in enumerate(frame.get_columns())])
    return Held(rows=len(frame), content=Chunk(numbered(cells, 1)), **common)


def _sample(cells: pl.DataFrame) -> tuple[tuple[str, ...], ...]:
    """The first rows as text, by way of polars: Python cannot hold every date."""

    def text(column: pl.Series) -> list[str]:
        if column.dtype.is_nested() or column.dtype in (pl.Duration, pl.Binary, pl.Object):
            return [""] * len(column)
        return [(cell or "").removesuffix(".0") for cell in column.cast(pl.String).to_list()]

    return tuple(zip(*map(text, cells.head(SAMPLE_ROWS).get_columns()), strict=True))


def _decimal(head: pl.DataFrame) -> str | None:
    texts = (column for column in head.get_columns() if column.dtype == pl.String)
    return decimal_mark({cell for column in texts for cell in column if cell})


def open_rows(rows: Sequence[Sequence[Any]], source: Source, request: Request) -> Table | None:
    """The table among a sheet's rows; None if there is none."""
    top, header = _find_header(rows, request)
    if header is None:
        return None
    body = {
        number: row
        for number, row in enumerate(rows[top + header.body :], top + header.body + 1)
        if any(cell.strip() if isinstance(cell, str) else cell is not None for cell in row)
        and not (isinstance(row[0], str) and is_comment(row[0]))
    }
    mishaps: Mapping[str, Sequence[int]] = {}
    if len(body) > 1 and footer.holds_totals(*_as_text(list(body.values())[:-3:-1])):
        mishaps = {footer.TOTALS: [body.popitem()[0]]}
    if not body:
        return None
    columns = list(zip_longest(header.names, *body.values()))[: len(header.names)]
    cells = pl.DataFrame({key(i): as_series(column[1:]) for i, column in enumerate(columns)})
    return Held(
        source=source,
        names=header.names,
        rows=len(cells),
        sample=_sample(cells),
        decimal=_decimal(cells.head(100)),
        notes=header.notes(source.file),
        content=Chunk(cells.with_columns(pl.Series(ROW, list(body))), mishaps),
    )


def _find_header(rows: Sequence[Sequence[Any]], request: Request) -> tuple[int, Header | None]:
    """The header, and the row that it counts from: 0, unless a long preamble lies above it."""
    best, start = find_header(_as_text(rows[:HEAD_ROWS]), request), 0
    for top in range(HEAD_ROWS // 2, min(len(rows), _LONGEST_PREAMBLE), HEAD_ROWS // 2):
        if best and (best.matches or not request.names):
            break
        header = find_header(_as_text(rows[top : top + HEAD_ROWS]), request)
        if header and (header.matches or not best):
            best, start = header, top
    return start, best


def _as_text(rows: Sequence[Sequence[Any]]) -> list[list[str]]:
    """Rows as they would be shown, for finding the header."""
    return [
        [f"{cell:.12g}" if isinstance(cell, float) else spelt(cell) or "" for cell in row]
        for row in rows
    ]
