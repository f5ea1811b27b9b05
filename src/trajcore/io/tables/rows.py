"""A block of delimited text as cells: by polars if it is regular, or else row by row."""

import csv
import io
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

import attrs
import polars as pl

from trajcore.io.tables.decoding import count
from trajcore.io.tables.header import filled_width, is_comment
from trajcore.io.tables.table import ROW, Chunk, key

TOO_LONG = "had more cells than the header and were dropped"
TOO_SHORT = "were cut short and were dropped"
PADDED = "had fewer cells than the header, and were read as ending in empty cells"

Record = tuple[int, list[str]]


def split_rows(text: str, separator: str) -> list[Record]:
    """Each row's cells, beside the line that it starts on, counting from 0."""
    lines = text.split("\n")
    if separator == " ":
        lines = [line.replace("\t", " ").strip().removeprefix("# ") for line in lines]
    try:
        records = list(_records(lines, separator))
        if '"' not in text or not any(_swallows_rows(cells, separator) for _, cells in records):
            return records
    except csv.Error:
        pass
    # A quote was never closed, so let none reach past its line.
    return [
        (number, cells)
        for number, line in enumerate(lines)
        for part in line.rstrip("\r").split("\r")
        for _, cells in _records([part[: csv.field_size_limit() - 1]], separator)
    ]


def _records(lines: Sequence[str], separator: str) -> Iterator[Record]:
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=separator, skipinitialspace=True)
    start = 0
    for cells in reader:
        yield start, cells
        start = reader.line_num


def _swallows_rows(cells: list[str], separator: str) -> bool:
    later_lines = (cell.partition("\n")[2] for cell in cells if "\n" in cell)
    return any(text.count(separator) >= len(cells) - 1 for text in later_lines)


@attrs.frozen
class Dialect:
    """How rows are written: what separates their cells, and how many they have."""

    separator: str
    width: int

    def parse_regular(
        self, block: bytes, floats: Sequence[int], texts: Sequence[int]
    ) -> pl.DataFrame | None:
        """These columns, a row for each line; None unless every line is a plain, full row."""
        if self.separator == " " or not block.endswith(b"\n") or _may_hold_comments(block):
            return None
        lines = count(block, "\n")
        separators, spare = divmod(count(block, self.separator), lines)
        if spare or separators + 1 < self.width or (b'"' in block and self._odd_quotes(block)):
            return None
        # With every column parsed, polars refuses a long row; by the count, none is then short.
        schema = {key(i): pl.Float64 if i in floats else pl.String for i in range(separators + 1)}
        try:
            frame = pl.read_csv(
                io.BytesIO(block), has_header=False, separator=self.separator, schema=schema
            )
        except pl.exceptions.PolarsError:
            return None
        columns = frame.get_columns()
        overflows = any(column.null_count() < lines for column in columns[self.width :])
        if len(frame) != lines or overflows or _has_blank_rows(columns):
            return None
        return pl.DataFrame([columns[i] for i in (*floats, *texts)])

    def parse_column(self, block: bytes, position: int) -> pl.DataFrame | None:
        """One column, a row for each line however ragged; None if that takes more care."""
        if self.separator == " " or b'"' in block:
            return None
        try:
            frame = pl.read_csv(
                io.BytesIO(block),
                has_header=False,
                separator=self.separator,
                columns=[position],
                infer_schema=False,
                truncate_ragged_lines=True,
            )
        except pl.exceptions.PolarsError:
            return None
        lines = count(block, "\n") + (not block.endswith(b"\n"))
        return frame.to_series().alias(key(position)).to_frame() if len(frame) == lines else None

    def parse_ragged(self, block: bytes, first_row: int, positions: Sequence[int]) -> Chunk:
        """These columns as text, without blank rows, comments and rows of the wrong width."""
        records = [
            (first_row + line, cells)
            for line, cells in split_rows(block.decode(), self.separator)
            if filled_width(cells) and not is_comment(cells[0])
        ]
        # A few short rows are damage. Many are a writer that omits empty cells at the end.
        short = sum(len(cells) < self.width for _, cells in records[:-1])
        habitual = short > max(1, len(records) // 5)
        kept: list[Record] = []
        mishaps: dict[str, list[int]] = defaultdict(list)
        for row, cells in records:
            if filled_width(cells) > self.width:
                mishaps[TOO_LONG].append(row)
            elif len(cells) >= self.width:
                kept.append((row, cells))
            elif habitual:
                mishaps[PADDED].append(row)
                kept.append((row, cells + [""] * self.width))
            else:
                mishaps[TOO_SHORT].append(row)
        columns = [pl.Series(key(i), [cells[i] for _, cells in kept], pl.String) for i in positions]
        rows = pl.Series(ROW, [row for row, _ in kept], pl.Int64)
        return Chunk(pl.DataFrame([*columns, rows]), dict(mishaps))

    def _odd_quotes(self, block: bytes) -> bool:
        """Whether a quote follows padding, is left open, or hides a separator or a line end."""
        others = bytes(set(range(256)) - set(f'"\n{self.separator}'.encode()))
        padded = f'{self.separator} "'.encode() in block
        return padded or b'"' in block.translate(None, others).replace(b'""', b"")


def _may_hold_comments(block: bytes) -> bool:
    marked = b"#" in block or (b"/" in block and b"//" in block) or b"`" in block
    return marked and re.search(rb'\n[ "]*(#|//|```)', b"\n" + block) is not None


def _has_blank_rows(columns: Sequence[pl.Series]) -> bool:
    if any(column.dtype == pl.Float64 and not column.has_nulls() for column in columns):
        return False
    blank = pl.repeat(True, len(columns[0]), eager=True)
    for column in columns:
        text = column.dtype == pl.String
        blank &= (column.str.strip_chars() == "").fill_null(True) if text else column.is_null()
        if not blank.any():
            return False
    return True
