"""Opening a file as the kind of table that its first bytes say it is."""

import zlib
from pathlib import Path

import polars as pl

from trajcore.io.tables.decoding import GZIP_MARK
from trajcore.io.tables.delimited import open_delimited
from trajcore.io.tables.parquet import open_parquet
from trajcore.io.tables.request import Request
from trajcore.io.tables.table import File, Table
from trajcore.model.errors import InputError

UNREADABLE = (
    InputError,
    OSError,
    EOFError,
    UnicodeError,
    zlib.error,
    pl.exceptions.PolarsError,
    pl.exceptions.PanicException,
)
"""What reading a bad file may raise."""

_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def open_table(file: File, request: Request) -> Table:
    """Read a file's header."""
    with Path(file.path).open("rb") as stream:
        mark = stream.read(4)
    if mark == b"PAR1":
        return open_parquet(file)
    if mark in _WORKBOOK_MARKS:
        from trajcore.io.tables.workbook import open_workbook

        return open_workbook(file, request)
    return open_delimited(file, request, packed=mark.startswith(GZIP_MARK))


def explain(file: File, error: BaseException) -> str:
    """A full message for one of the `UNREADABLE` errors."""
    if isinstance(error, InputError):
        return str(error)
    cause = (getattr(error, "strerror", None) or str(error)).partition("\n")[0].rstrip(".")
    return (
        f"{file} could not be read: {cause:.200}. "
        "Copy or export it again, or leave it out of `files`."
    )
