"""Spreadsheets: choosing the sheet that holds the table, and reading its cells."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from pathlib import Path

import attrs
import fastexcel
import polars as pl

from trajcore.io.tables import footer
from trajcore.io.tables.header import HEAD_ROWS, Header, find_header, is_comment
from trajcore.io.tables.numerals import decimal_mark
from trajcore.io.tables.request import Request
from trajcore.io.tables.table import ROW, Chunk, File, Table, key, numbered
from trajcore.model.errors import InputError, listed, suggestion
from trajcore.model.frames import find_name


@attrs.frozen(kw_only=True, eq=False)
class Sheet(Table):
    """One sheet of a workbook. It is held whole, since it cannot be read in parts."""

    content: Chunk

    def chunks(self, numbers: Sequence[int], others: Sequence[int]) -> Iterator[Chunk]:
        cells = self.content.cells.select(*map(key, [*numbers, *others]), ROW)
        yield Chunk(cells, self.content.mishaps)


def open_workbook(file: File, request: Request) -> Sheet:
    """Read the sheet that was asked for, or else the only one that has the wanted columns."""
    try:
        book = fastexcel.read_excel(Path(file.path).read_bytes())
        sheet, header = _choose_sheet(file, book, request)
        text = _load(book, sheet, header.body, "string")
        if text.is_empty():
            raise InputError(f'{file} has no rows below the header of sheet "{sheet}". Add some.')
        content = _content(book, sheet, header, text)
    except fastexcel.FastExcelError as error:
        raise OSError(str(error)) from error
    texts = content.cells.select(pl.col(pl.String)).head(100)
    return Sheet(
        file=file,
        names=header.names,
        rows=len(text),
        decimal=decimal_mark({cell for row in texts.rows() for cell in row if cell}),
        notes=header.notes(file),
        content=content,
    )


def _choose_sheet(file: File, book: fastexcel.ExcelReader, request: Request) -> tuple[str, Header]:
    headers = {}
    for sheet in _candidates(file, book.sheet_names, request.format.sheet):
        head = _load(book, sheet, 0, "string").head(HEAD_ROWS).fill_null("")
        if header := find_header(head.rows(), request):
            headers[sheet] = header
    if not headers:
        raise InputError(
            f"{file} has no sheet with a row of column names above rows of numbers. "
            "Check `sheet`, or leave the file out of `files`."
        )
    most = max(header.matches for header in headers.values())
    best = [sheet for sheet, header in headers.items() if header.matches == most]
    if len(best) > 1 and most == len(request.names):
        raise InputError(
            f"{file} has a table on each of the sheets {listed(best)}. "
            f'Choose one, as in sheet = "{best[0]}".'
        )
    return best[0], headers[best[0]]


def _candidates(file: File, sheets: list[str], asked: str | int | None) -> list[str]:
    if asked is None:
        return sheets
    if isinstance(asked, str):
        if found := find_name(asked, sheets):
            return [found]
    elif asked <= len(sheets):
        return [sheets[asked - 1]]
    raise InputError(f'{file} has no sheet "{asked}". {suggestion(str(asked), sheets)}')


def _load(
    book: fastexcel.ExcelReader,
    sheet: str,
    skip: int,
    kind: "fastexcel.DType | None",
    rows: int | None = None,
) -> pl.DataFrame:
    loaded = book.load_sheet(
        sheet, header_row=None, skip_rows=skip, n_rows=rows, schema_sample_rows=None, dtypes=kind
    )
    frame = pl.DataFrame(loaded) if loaded.width else pl.DataFrame()
    return frame.rename({name: key(i) for i, name in enumerate(frame.columns)})


def _content(book: fastexcel.ExcelReader, sheet: str, header: Header, text: pl.DataFrame) -> Chunk:
    """The rows of data, each column as numbers or times where all its cells are."""
    mishaps = {}
    rows = text.tail(2).fill_null("").rows()
    if len(rows) == 2 and footer.holds_totals(rows[1], rows[0]):
        mishaps[footer.TOTALS] = [header.body + len(text)]
        text = text.head(-1)
    typed = _load(book, sheet, header.body, None, len(text))
    if mixed := [name for name, kind in typed.schema.items() if kind == pl.String]:
        # Only a true number, not one stored as text, can be loaded as a boolean.
        flags = _load(book, sheet, header.body, "boolean", len(text))
        exact = _load(book, sheet, header.body, "float", len(text))
        typed = typed.with_columns(
            _respelt(typed[name], exact[name], flags[name].is_not_null()) for name in mixed
        )
    blank = text.select(pl.all_horizontal(pl.all().str.strip_chars().fill_null("") == ""))
    comment = pl.Series([is_comment(cell or "") for cell in text.to_series()])
    return Chunk(numbered(typed, header.body + 1).filter(~blank.to_series() & ~comment), mishaps)


def _respelt(text: pl.Series, numbers: pl.Series, genuine: pl.Series) -> pl.Series:
    """Text in which the true fractions keep every digit, and suit either decimal mark."""
    fractions = (genuine & (numbers % 1 != 0)).fill_null(False)
    spelt = [_without_point(number) for number in numbers.filter(fractions)]
    return text.clone().scatter(fractions.arg_true(), spelt) if spelt else text


def _without_point(number: float) -> str:
    sign, digits, exponent = Decimal(repr(number)).as_tuple()
    return f"{'-' * sign}{''.join(map(str, digits))}e{exponent}"
