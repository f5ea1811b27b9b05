"""CSV and its relatives: reading a file in blocks, once its layout is known."""

from collections.abc import Iterator, Sequence
from typing import IO

import attrs
import polars as pl

from trajcore.io.tables import decoding, footer
from trajcore.io.tables.readers import blamed_on
from trajcore.io.tables.rows import TOO_LONG, Dialect, split_rows
from trajcore.io.tables.table import ROW, Chunk, Table, numbered
from trajcore.model.errors import InputError


@attrs.frozen(kw_only=True, eq=False)
class Delimited(Table):
    """A text file of rows, or a section of one.

    Attributes:
        first_row: The number of the line that the data starts on.
        start: The byte that it starts at; None if the file must be decoded from its top.
        stop: The byte that a section ends before.
        plain: Whether it can be read from any byte, as a compressed file cannot.
    """

    dialect: Dialect
    encoding: str
    first_row: int
    start: int | None
    stop: int | None = None
    plain: bool

    def chunks(self, numbers: Sequence[int], others: Sequence[int]) -> Iterator[Chunk]:
        for row, block, last in self._blocks():
            block, mishap = self._without_footer(block) if last else (block, None)
            chunk = self._parse(block, row, numbers, others)
            if mishap:
                ending = row + decoding.count(block, "\n") - (mishap == footer.MAYBE_CUT_SHORT)
                chunk = Chunk(chunk.cells, {**chunk.mishaps, mishap: [ending]})
            yield chunk

    def skim(self, position: int) -> Iterator[pl.DataFrame]:
        for row, block, _ in self._blocks():
            cells = self.dialect.parse_column(block, position)
            if cells is None:
                yield self._parse(block, row, [], [position]).cells
            else:
                yield numbered(cells, row)

    def sections(self, cuts: Sequence[int]) -> Sequence[Table] | None:
        if self.start is None or not self.plain:
            return None
        lines = [cut - self.first_row for cut in cuts]
        offsets = decoding.line_offsets(self._stream(), self.start, lines)
        bounds = zip([self.first_row, *cuts], [self.start, *offsets], [*offsets, None], strict=True)
        return [
            attrs.evolve(self, first_row=row, start=start, stop=stop, notes=() if i else self.notes)
            for i, (row, start, stop) in enumerate(bounds)
        ]

    def parse_regular(
        self, block: bytes, numbers: Sequence[int], others: Sequence[int]
    ) -> pl.DataFrame | None:
        """A block of plain rows, with `numbers` as floats if polars can read them as they are."""
        cells = self.dialect.parse_regular(block, numbers, others) if self.decimal == "." else None
        if cells is None and (numbers or self.decimal != "."):
            return self.dialect.parse_regular(block, [], [*numbers, *others])
        return cells

    def _stream(self) -> IO[bytes]:
        with blamed_on(self.file):
            stream: IO[bytes] = self.source.read()
        return stream

    def _blocks(self) -> Iterator[tuple[int, bytes, bool]]:
        """Each block after the number of its first row, and whether the file ends with it."""
        if self.start is None:
            blocks = decoding.decoded_blocks(self._stream(), self.encoding, self.first_row - 1)
        else:
            blocks = decoding.raw_blocks(self._stream(), self.start, self.stop)
        row, block = self.first_row, next(blocks, b"")
        for following in blocks:
            yield row, block, False
            row, block = row + decoding.count(block, "\n"), following
        yield row, block, self.stop is None

    def _parse(
        self, block: bytes, row: int, numbers: Sequence[int], others: Sequence[int]
    ) -> Chunk:
        if (cells := self.parse_regular(block, numbers, others)) is not None:
            return Chunk(numbered(cells, row))
        chunk = self.dialect.parse_ragged(block, row, [*numbers, *others])
        long_rows = chunk.mishaps.get(TOO_LONG, ())
        if len(long_rows) > max(1, len(chunk.cells[ROW]) // 5):
            raise InputError(
                f"{self.file} names {len(self.names)} columns, but row {long_rows[0]} and "
                f"{len(long_rows) - 1} more have more cells than that. Name every column, and "
                f"put quotes around any value that holds {self.dialect.separator!r}."
            )
        return chunk

    def _without_footer(self, block: bytes) -> tuple[bytes, str | None]:
        """The last block, ending with a whole line of data, and what was wrong with its end."""
        closed = block.endswith((b"\n", b"\r"))
        whole = block if block.endswith(b"\n") else block + b"\n"
        lines = block[-20_000:].rstrip(b"\r\n").split(b"\n")[-9:]
        tail = split_rows(b"\n".join(lines).decode(errors="replace"), self.dialect.separator)
        rows = [cells for _, cells in tail]
        if len(rows) < 2:
            return whole, None
        mishap = None
        if footer.holds_totals(rows[-1], rows[-2]):
            mishap = footer.TOTALS
        elif not closed and len(rows[-1]) == self.dialect.width:
            above = [cells[-1] for cells in rows[:-1] if len(cells) == self.dialect.width]
            mishap = footer.judge_last_cell(rows[-1][-1], above)
        if mishap in (footer.TOTALS, footer.CUT_SHORT):
            return block[: block.rstrip(b"\r\n").rfind(b"\n") + 1], mishap
        return whole, mishap
