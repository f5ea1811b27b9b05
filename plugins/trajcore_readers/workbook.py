"""Spreadsheets."""

import io
import logging
import re
import zipfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, ClassVar

import attrs
import numpy as np

from trajcore import Reader

# calamine logs each chart sheet, and without a handler Python would print that.
logging.getLogger("calamine").addHandler(logging.NullHandler())

_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"

# calamine gives up on a whole sheet for one error that is newer than it, such as #SPILL!, and
# panics on a huge number that is styled as a date.
_NEW_ERROR = re.compile(
    rb'( t="e"[^>]*>(?:<f[^>]*/>|<f[^>]*>[^<]*</f>)?<v>)(?!#N/A<|#DIV/0!<|#VALUE!<|#REF!<)[^<]+'
)
_STYLE_OF_HUGE_NUMBER = re.compile(
    rb' s="\d+"(?=[^>]*>(?:<f[^>]*/>|<f[^>]*>[^<]*</f>)?<v>-?(?:\d{8}|[\d.]+[eE]\+?\d))'
)


@attrs.frozen
class WorkbookReader(Reader):
    """Excel and OpenDocument workbooks, with a table for each sheet."""

    extensions: ClassVar = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
    priority: ClassVar[int] = -1

    def recognises(self, head: bytes) -> bool:
        return head.startswith((_ZIP, _OLE))

    def read(self, path: str) -> Mapping[str, Any]:
        return _Sheets(_without_odd_cells(Path(path).read_bytes()))


class _Sheets(Mapping[str, list[list[Any]]]):
    """Each sheet's rows, loaded only when they are asked for."""

    def __init__(self, content: bytes) -> None:
        import fastexcel

        self._book = fastexcel.read_excel(content)

    def __iter__(self) -> Iterator[str]:
        return iter(self._book.sheet_names)

    def __len__(self) -> int:
        return len(self._book.sheet_names)

    def __getitem__(self, sheet: str) -> list[list[Any]]:
        import polars as pl

        def cells(kind: Any) -> pl.DataFrame:
            loaded = self._book.load_sheet(sheet, header_row=None, skip_rows=0, dtypes=kind)
            return pl.DataFrame(loaded) if loaded.width else pl.DataFrame()

        text = cells("string")
        if text.is_empty():
            return []
        # Only a true number, not one stored as text, can be loaded as a boolean.
        is_number = cells("boolean").select(pl.all().is_not_null()).to_numpy()
        mixed = np.where(is_number, cells("float").to_numpy().astype(object), text.to_numpy())
        rows: list[list[Any]] = mixed.tolist()
        return rows


def _without_odd_cells(content: bytes) -> bytes:
    """An xlsx file in which no single cell stops the sheet from being read."""
    if not content.startswith(_ZIP):
        return content
    with zipfile.ZipFile(io.BytesIO(content)) as book:
        mended = {}
        for name in book.namelist():
            if name.startswith("xl/worksheets/") and name.endswith(".xml"):
                sheet = book.read(name)
                plain = _STYLE_OF_HUGE_NUMBER.sub(b"", _NEW_ERROR.sub(rb"\1#N/A", sheet))
                if plain != sheet:
                    mended[name] = plain
        if not mended:
            return content
        with zipfile.ZipFile(copy := io.BytesIO(), "w") as target:
            for name in book.namelist():
                target.writestr(name, mended.get(name) or book.read(name))
    return copy.getvalue()
