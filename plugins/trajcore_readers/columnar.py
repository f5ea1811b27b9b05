"""Parquet and Arrow files."""

import base64
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, ClassVar

import attrs

from trajcore import Reader

_ARROW_SCHEMA = re.compile(rb"ARROW:schema\x18[\x80-\xff]*[\x00-\x7f]([A-Za-z0-9+/]+=*)")
# A string of that schema, after its length, that is an offset but not the usual +01:00.
_FIXED_OFFSET = re.compile(rb"[\5\6\x09]\0\0\0(?![-+](0\d|1[0-2]):00\0)(UTC|GMT)?[-+]\d\d:?\d\d\0")


@attrs.frozen
class ParquetReader(Reader):
    """Apache Parquet, which is read a piece at a time."""

    extensions: ClassVar = (".parquet", ".pq")
    priority: ClassVar[int] = -1

    def recognises(self, head: bytes) -> bool:
        return head.startswith(b"PAR1")

    def read(self, path: str) -> Mapping[str, Any]:
        import polars as pl

        stored = _ARROW_SCHEMA.search(_footer(path))
        schema = base64.b64decode(stored[1] + b"==") if stored else b""
        if stored and _FIXED_OFFSET.search(schema):
            # polars panics on a zone such as +05:30. The instants are stored in UTC whatever it is.
            in_utc = base64.b64encode(_FIXED_OFFSET.sub(_as_utc, schema))
            return {"": pl.read_parquet(Path(path).read_bytes().replace(stored[1], in_utc))}
        return {"": pl.scan_parquet(path, glob=False, hive_partitioning=False)}


def _as_utc(zone: re.Match[bytes]) -> bytes:
    return b"\3\0\0\0UTC".ljust(len(zone[0]), b"\0")


def _footer(path: str) -> bytes:
    """A Parquet file's metadata, whose length is in the four bytes before its last four."""
    with open(path, "rb", buffering=0) as stream:  # noqa: PTH123
        end = stream.seek(-8, os.SEEK_END)
        stream.seek(max(0, end - int.from_bytes(stream.read(4), "little")))
        return stream.readall()


@attrs.frozen
class ArrowReader(Reader):
    """Arrow IPC files, also known as Feather."""

    extensions: ClassVar = (".arrow", ".feather")
    priority: ClassVar[int] = -1

    def recognises(self, head: bytes) -> bool:
        return head.startswith(b"ARROW1")

    def read(self, path: str) -> Mapping[str, Any]:
        import polars as pl

        data = Path(path).read_bytes()
        # The schema is in the footer, whose length comes before the closing ARROW1.
        start = max(0, len(data) - 10 - int.from_bytes(data[-10:-6], "little"))
        return {"": pl.read_ipc(data[:start] + _FIXED_OFFSET.sub(_as_utc, data[start:]))}
