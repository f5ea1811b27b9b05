"""CSV and its relatives: working out how a file is laid out, then reading it in blocks."""

import codecs
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import attrs
import polars as pl

from trajcore.io.tables import decoding, footer
from trajcore.io.tables.header import HEAD_ROWS, Header, filled_width, find_header, is_comment
from trajcore.io.tables.numerals import decimal_mark
from trajcore.io.tables.request import Request
from trajcore.io.tables.rows import TOO_LONG, Dialect, Record, split_rows
from trajcore.io.tables.table import ROW, Chunk, File, Table, numbered
from trajcore.model.errors import InputError

_HEAD_BYTES = 1 << 19
_SEPARATORS = "\t;|, "
_GZIP_RATIO = 3
_PLAIN_NUMBER = re.compile(r"[-+]?\d*\.?\d*([eE][-+]?\d+)?")


@attrs.frozen(kw_only=True, eq=False)
class Delimited(Table):
    """A text file of rows, or a section of one.

    Attributes:
        first_row: The number of the line that the data starts on.
        start: The byte that it starts at; None if the file must be decoded from its top.
        stop: The byte that a section ends before.
        packed: Whether the file is gzipped.
    """

    dialect: Dialect
    encoding: str
    first_row: int
    start: int | None
    stop: int | None = None
    packed: bool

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
        if self.start is None or self.packed:
            return None
        lines = [cut - self.first_row for cut in cuts]
        offsets = decoding.line_offsets(self.file.path, self.start, lines)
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

    def _blocks(self) -> Iterator[tuple[int, bytes, bool]]:
        """Each block after the number of its first row, and whether the file ends with it."""
        if self.start is None:
            blocks = decoding.decoded_blocks(self.file.path, self.encoding, self.first_row - 1)
        else:
            blocks = decoding.raw_blocks(self.file.path, self.start, self.stop)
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


def open_delimited(file: File, request: Request, *, packed: bool) -> Delimited:
    """Work out the encoding, separator, header and decimal mark from the top of a file."""
    with decoding.open_bytes(file.path) as stream:
        head = stream.read(_HEAD_BYTES)
    known = decoding.marked_encoding(head) or request.format.encoding
    encoding = codecs.lookup(known or decoding.guess_encoding(head, request.names)).name
    text = (
        decoding.mended(head).decode() if encoding == "utf-8" else head.decode(encoding, "replace")
    )
    lines = text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n").split("\n")
    whole_lines = lines[:-1] if len(head) == _HEAD_BYTES else lines
    separator, records, header = _lay_out(file, whole_lines[:HEAD_ROWS], request)
    skipped = records[header.body][0] if header.body < len(records) else len(lines)

    start = None
    if encoding == "utf-8" and not re.search(rb"\r[^\n]", head):
        start = len(head) - len(b"".join(head.split(b"\n", skipped)[skipped:]))
    size = Path(file.path).stat().st_size * (_GZIP_RATIO if packed else 1)
    notes = header.notes(file)
    if not known and encoding != "utf-8":
        notes += (f"{file} is not UTF-8 and was read as {encoding}; if wrongly, set `encoding`.",)
    return Delimited(
        file=file,
        names=header.names,
        rows=len(lines) * size // len(head),
        decimal=request.format.decimal or _usual_decimal(records[header.body :], separator),
        text_columns=_text_columns(records[header.body :]),
        notes=notes,
        dialect=Dialect(separator, len(header.names)),
        encoding=encoding,
        first_row=skipped + 1,
        start=start,
        packed=packed,
    )


def _lay_out(
    file: File, lines: Sequence[str], request: Request
) -> tuple[str, list[Record], Header]:
    """The separator under which the lines look most like a table, their cells, and the header."""
    text = "\n".join(lines).replace("\0", "")
    best: tuple[tuple[float, ...], str, list[Record], Header] | None = None
    # A file with no separator at all may still be a table of one column.
    for separator in [each for each in _SEPARATORS if each in text or each == "|"]:
        if best and best[3].fits and len(best[3].names) > 1 and separator == " ":
            break
        records = split_rows(text, separator)
        header = find_header([cells for _, cells in records], request)
        if header is None:
            continue
        several = len(header.names) > 1
        unsplit = not several and any(each in header.names[0] for each in "\t;,")
        rank = (header.matches, not unsplit, header.fits, several, header.value_share)
        if best is None or rank > best[0]:
            best = rank, separator, records, header
    if best is None:
        first_line = text.strip().partition("\n")[0]
        found = f"starts with {first_line[:60]!r}" if first_line else "is empty"
        raise InputError(
            f"{file} {found}, but a row of column names above rows of numbers was expected. "
            "Export it again with both, or leave it out of `files`."
        )
    return best[1:]


def _text_columns(records: Sequence[Record]) -> frozenset[int]:
    """The columns whose first cells are not plain numbers, so that floats are not worth a try."""
    rows = [cells for _, cells in records[:3] if cells and not is_comment(cells[0])]
    return frozenset(
        position
        for cells in rows
        for position, cell in enumerate(cells)
        if not _PLAIN_NUMBER.fullmatch(cell)
    )


def _usual_decimal(records: Sequence[Record], separator: str) -> str | None:
    """The decimal mark that the first rows point to."""
    rows = [cells for _, cells in records if filled_width(cells) and not is_comment(cells[0])]
    if separator == "," and not any("," in "".join(cells) for cells in rows):
        return "."
    return decimal_mark({cell for cells in rows[:100] for cell in cells})
