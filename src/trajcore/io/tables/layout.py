"""Working out how a text file is laid out: its encoding, separator, header and decimal mark."""

import codecs
import io
import os
import re
from collections import Counter
from collections.abc import Sequence
from typing import IO

from trajcore.io.tables import decoding
from trajcore.io.tables.delimited import Delimited
from trajcore.io.tables.header import HEAD_ROWS, Header, filled_width, find_header, is_comment
from trajcore.io.tables.numerals import decimal_mark
from trajcore.io.tables.request import Request
from trajcore.io.tables.rows import Dialect, Record, split_rows
from trajcore.io.tables.table import SAMPLE_ROWS, File, Source
from trajcore.model.errors import InputError
from trajcore.model.frames import fold

_HEAD_BYTES = (1 << 17, 1 << 21, 1 << 25)
"""How much of a file is searched for the header. The next is tried if it is not found."""

_FEWEST_LINES = 12  # that show what the rows look like
_SEPARATORS = "\t;|,"
_NO_SEPARATOR = "\x1f"  # under which the lines are a table of one column
_COMPRESSION = 3  # a usual ratio, for estimating the number of rows
_PLAIN_NUMBER = re.compile(r"[-+]?\d*\.?\d*([eE][-+]?\d+)?")
_BREAK = re.compile(f'[{_SEPARATORS}"]')
_STARTS_WITH_VALUE = re.compile(r'[\s"]*[-+.]?\d')

Layout = tuple[str, list[Record], Header]


def open_delimited(stream: IO[bytes], source: Source, request: Request) -> Delimited:
    """Work out the layout from the top of a file."""
    file, head = source.file, b""
    with stream:
        for limit in _HEAD_BYTES:
            head += stream.read(limit - len(head))
            known = decoding.marked_encoding(head) or request.format.encoding
            encoding = codecs.lookup(known or decoding.guess_encoding(head, request.names)).name
            lines = _lines(head, encoding)
            whole = len(head) < limit
            found = _find_table(lines if whole else lines[:-1], request)
            if whole or (found and _is_convincing(found, len(lines), request)):
                break
        # Only a plain file can be entered in the middle at no cost.
        plain = isinstance(stream, io.BufferedReader | io.FileIO)
    if found is None:
        raise _no_table(file, lines)
    separator, records, header = found
    body = records[header.body :]
    skipped = body[0][0] if body else len(lines)

    start = None
    if encoding == "utf-8" and not re.search(rb"\r[^\n]", head):
        start = len(head) - len(b"".join(head.split(b"\n", skipped)[skipped:]))
    size = os.stat(file.path).st_size * (1 if plain else _COMPRESSION)  # noqa: PTH116
    notes = header.notes(file)
    if not known and encoding != "utf-8":
        notes += (f"{file} is not UTF-8 and was read as {encoding}; if wrongly, set `encoding`.",)
    full = (cells for _, cells in body if len(cells) >= len(header.names) > 0)
    return Delimited(
        source=source,
        names=header.names,
        rows=len(lines) if whole else len(lines) * size // len(head),
        sample=tuple(tuple(cells) for cells in full if not is_comment(cells[0]))[:SAMPLE_ROWS],
        decimal=request.format.decimal or _usual_decimal(body, separator),
        text_columns=_text_columns(body),
        notes=notes,
        dialect=Dialect(separator, len(header.names)),
        encoding=encoding,
        first_row=skipped + 1,
        start=start,
        plain=plain,
    )


def _lines(head: bytes, encoding: str) -> list[str]:
    utf8 = encoding == "utf-8"
    text = decoding.mended(head).decode() if utf8 else head.decode(encoding, "replace")
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n").split("\n")


def _is_convincing(found: Layout, lines: int, request: Request) -> bool:
    """Whether reading further could not show this to be part of a preamble."""
    _, records, header = found
    if header.body >= len(records) or lines - records[header.body][0] < _FEWEST_LINES:
        return False
    if request.names:
        return 2 * header.matches >= len(request.names)
    return len(header.names) > 2 or header.value_share > 0.5


def _no_table(file: File, lines: Sequence[str]) -> InputError:
    first = next((line.strip() for line in lines if line.strip()), "")
    if re.search("[\x01-\x08\x0e-\x1a]", "".join(lines[:5])):
        return InputError(
            f"{file} is not text, and no installed reader knows its format. Export it as CSV or "
            "Parquet, or install a plugin that reads it."
        )
    found = f"starts with {first[:60]!r}" if first else "is empty"
    return InputError(
        f"{file} {found}, but a row of column names above rows of numbers was expected. "
        "Export it again with both, or leave it out of `files`."
    )


def _find_table(lines: Sequence[str], request: Request) -> Layout | None:
    """The table at the top of these lines, or else the one below a long preamble."""
    top = _lay_out(lines, 0, request)
    if top and 0 < top[2].matches == len(request.names) and top[2].body < HEAD_ROWS // 2:
        return top
    start = max(_start_of_data(lines), _line_with(request.names, lines))
    if start < HEAD_ROWS - _FEWEST_LINES:
        return top
    lower = _lay_out(lines, start - HEAD_ROWS // 5, request)
    if lower and top and (lower[2].matches, not lower[2].rows_above) <= (top[2].matches, False):
        return top
    return lower or top


def _line_with(names: Sequence[str], lines: Sequence[str]) -> int:
    """The first line that has all these names as cells, or else 0."""
    wanted = set(map(fold, names))
    longest = max(wanted, key=len, default="")
    likely = (i for i, line in enumerate(lines) if wanted and longest in line.casefold())
    return next((i for i in likely if wanted <= set(map(fold, _BREAK.split(lines[i])))), 0)


def _start_of_data(lines: Sequence[str]) -> int:
    """The first of several lines in a row that are shaped like the last ones."""
    last = [line for line in lines[-_FEWEST_LINES:] if line.strip()]
    if len(lines) < HEAD_ROWS - _FEWEST_LINES or not last:
        return 0
    separator = next((each for each in _SEPARATORS if each in last[len(last) // 2]), None)

    def shape(line: str) -> tuple[int, bool]:
        return len(line.split(separator)), _STARTS_WITH_VALUE.match(line) is not None

    usual, streak = Counter(map(shape, last)).most_common(1)[0][0], 0
    for index, line in enumerate(lines):
        if line.strip():
            streak = streak + 1 if shape(line) == usual and not is_comment(line) else 0
        if streak == 3:
            return index
    return 0


def _lay_out(lines: Sequence[str], first: int, request: Request) -> Layout | None:
    """The separator under which some lines look most like a table, their cells, and the header."""
    text = "\n".join(lines[first : first + HEAD_ROWS]).replace("\0", "")
    best: tuple[tuple[float, ...], str, list[Record], Header] | None = None
    present = [each for each in _SEPARATORS if each in text]
    for separator in [*present, _NO_SEPARATOR, *" " * (" " in text)]:
        if best and best[3].fits and len(best[3].names) > 1:
            settled = best[3].matches == len(request.names) > 1
            if settled or separator not in _SEPARATORS:
                break
        records = [(first + line, cells) for line, cells in split_rows(text, separator)]
        header = find_header([cells for _, cells in records], request)
        if header is None:
            continue
        several = len(header.names) > 1
        unsplit = not several and any(each in header.names[0] for each in "\t;,")
        rank = (header.matches, not unsplit, header.fits, several, header.value_share)
        if best is None or rank > best[0]:
            best = rank, separator, records, header
    return best and best[1:]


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
