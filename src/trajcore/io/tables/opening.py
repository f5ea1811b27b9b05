"""Opening a file: asking its reader for the tables in it, and choosing the one that is meant."""

import io
import lzma
import zlib
from collections.abc import Callable, Sequence
from functools import partial
from typing import IO, Any, cast

import polars as pl

from trajcore.io.tables.cells import as_frame
from trajcore.io.tables.framed import open_frame, open_rows
from trajcore.io.tables.header import tidy_name
from trajcore.io.tables.layout import open_delimited
from trajcore.io.tables.readers import blamed_on, reader_for
from trajcore.io.tables.request import Request
from trajcore.io.tables.table import File, Source, Table
from trajcore.model.errors import InputError, listed, suggestion
from trajcore.model.frames import find_name, fold

UNREADABLE = (
    InputError,
    OSError,
    EOFError,
    UnicodeError,
    zlib.error,
    lzma.LZMAError,
    pl.exceptions.PolarsError,
    pl.exceptions.PanicException,
)
"""What reading a bad file may raise."""


class SheetChoiceError(InputError):
    """A file has several tables that would do."""

    def __init__(self, message: str, longest: str = "") -> None:
        super().__init__(message)
        self.longest = longest


def open_table(file: File, request: Request) -> Table:
    """The table that `sheet` names, or else the only one in the file with the wanted columns."""
    reader = reader_for(file, request.readers)
    with blamed_on(file):
        contents = reader.read(file.path)
        sheets = list(contents)
    tables = {}
    for sheet in _candidates(file, sheets, request.format.sheet):
        with blamed_on(file):
            opener = _opener(contents[sheet])
        if table := opener(Source(file, reader, sheet), request):
            tables[sheet] = table
    if not tables:
        raise InputError(
            f"{file} has no sheet or table with named columns of numbers. "
            "Check `sheet`, or leave the file out of `files`."
        )
    return tables[_best(file, tables, request)]


def _opener(content: Any) -> Callable[[Source, Request], Table | None]:
    if isinstance(content, io.IOBase):
        return partial(open_delimited, cast("IO[bytes]", content))
    if isinstance(content, Sequence) and not isinstance(content, str | bytes):
        return partial(open_rows, [list(row) for row in content])
    return partial(open_frame, as_frame(content))


def _candidates(file: File, sheets: list[str], asked: str | int | None) -> list[str]:
    if asked is None or sheets == [""]:
        return sheets
    if isinstance(asked, str):
        if found := find_name(asked, sheets):
            return [found]
    elif asked <= len(sheets):
        return [sheets[asked - 1]]
    raise InputError(f'{file} has no sheet "{asked}". {suggestion(str(asked), sheets)}')


def _best(file: File, tables: dict[str, Table], request: Request) -> str:
    if len(tables) == 1:
        return next(iter(tables))
    wanted = {fold(tidy_name(name)) for name in request.names}
    matches = {sheet: len(wanted & set(map(fold, table.names))) for sheet, table in tables.items()}
    best = [sheet for sheet in tables if matches[sheet] == max(matches.values())]
    longest = max(best, key=lambda sheet: tables[sheet].rows)
    if not wanted:  # a few rows beside a long table are its settings
        best = [sheet for sheet in best if 5 * tables[sheet].rows > tables[longest].rows]
    if len(best) > 1 and matches[longest] == len(wanted):
        raise SheetChoiceError(
            f"{file} has a table on each of the sheets {listed(best)}. "
            f'Choose one, as in sheet = "{longest}".',
            longest,
        )
    return longest


def explain(file: File, error: BaseException) -> str:
    """A full message for one of the `UNREADABLE` errors."""
    if isinstance(error, InputError):
        return str(error)
    cause = (getattr(error, "strerror", None) or str(error)).partition("\n")[0].rstrip(".")
    return (
        f"{file} could not be read: {cause:.200}. "
        "Copy or export it again, or leave it out of `files`."
    )
