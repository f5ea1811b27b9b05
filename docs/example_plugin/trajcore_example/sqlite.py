"""A reader of a file format."""

import sqlite3
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path
from typing import Any, ClassVar

import attrs

import trajcore as tc


@attrs.frozen
class SQLite(tc.Reader):
    """Each table of an SQLite database."""

    extensions: ClassVar = (".sqlite", ".db")

    def recognises(self, head: bytes) -> bool:
        return head.startswith(b"SQLite format 3\0")

    def read(self, path: str) -> Mapping[str, Any]:
        address = Path(path).resolve().as_uri() + "?mode=ro"
        with closing(sqlite3.connect(address, uri=True)) as database:
            names = database.execute("SELECT name FROM sqlite_master WHERE type = 'table'")
            return {name: _columns(database, name) for (name,) in names.fetchall()}


def _columns(database: sqlite3.Connection, table: str) -> dict[str, list[Any]]:
    quoted = table.replace('"', '""')
    cursor = database.execute(f'SELECT * FROM "{quoted}"')
    rows = cursor.fetchall()
    return {name: [row[i] for row in rows] for i, (name, *_) in enumerate(cursor.description)}
