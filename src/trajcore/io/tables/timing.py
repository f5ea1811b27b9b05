"""The time of each row, from one column or from a date beside a clock."""

import numpy as np
import polars as pl

from trajcore.io.tables.clocks import Times, read_time
from trajcore.io.tables.numerals import Column, WrongKindError
from trajcore.io.tables.request import Format
from trajcore.io.tables.selection import Selection
from trajcore.model.errors import InputError
from trajcore.model.values import Indices

_HALF_A_DAY = 43_200


def times_of(
    selection: Selection, cells: pl.DataFrame, lengths: Indices, notes: list[str]
) -> Times:
    """The times in the requested column or columns. The runs have `lengths` rows each."""
    request = selection.request
    parts = [selection.column(cells, name) for name in request.time]
    clock = parts[0] if len(parts) == 1 else _date_and_clock(*parts)
    times = read_time(clock, lengths, request.format, selection.decimal, notes)
    for date in selection.beside(cells, selection.neighbours.date):
        if date.cells.n_unique() > 1 and _loses_days(date, clock, times, lengths):
            finding = (
                f'{clock.file}: the dates in "{date.name}" show days that the clock '
                f'"{clock.name}" alone would lose. Set time = ["{date.name}", "{clock.name}"]'
            )
            if request.format.time_format is None:
                raise InputError(f'{finding}; or, to ignore them, time_format = "%H:%M:%S".')
            notes.append(f"{finding}.")
    return times


def _loses_days(date: Column, clock: Column, alone: Times, lengths: Indices) -> bool:
    try:
        dated = read_time(_date_and_clock(date, clock), lengths, Format(), None, [])
    except WrongKindError:
        return False
    except InputError:  # no order of day and month runs on with the clock
        return True
    gained = np.diff(dated.values - alone.values, prepend=0)
    gained[(np.cumsum(lengths) - lengths)[lengths > 0]] = 0
    # A date that stays the same past midnight is not this clock's.
    return bool((gained > _HALF_A_DAY).any() and not (gained < -_HALF_A_DAY).any())


def _date_and_clock(date: Column, clock: Column) -> Column:
    """Two columns as one of timestamps. A date that is left blank is the one above it."""
    if _holds_clock(date.cells) and not _holds_clock(clock.cells):
        date, clock = clock, date
    days = _spelt(date.cells, "%F").str.replace(r"[ T]00?:00(:00(\.0+)?)?Z?$", "").forward_fill()
    hours = _spelt(clock.cells, "%T%.f").str.replace(r"^(1899-12-3[01]|1900-01-01)[ T]", "")
    if clock.cells.dtype.is_numeric():  # stored as a number, 09:30:00 has lost its zero
        hours = ("00000" + hours).str.replace(r"^0*(\d{6})\b", "${1}")
    return Column(date.file, f'{date.name}" and "{clock.name}', days + " " + hours, date.rows)


def _holds_clock(cells: pl.Series) -> bool:
    text = _spelt(cells.drop_nulls().head(100), "%F" if cells.dtype == pl.Date else "%T")
    return bool((text.str.contains(r"\d:\d") & ~text.str.contains(r"\b00?:00:00$")).any())


def _spelt(cells: pl.Series, pattern: str) -> pl.Series:
    if cells.dtype == pl.Duration:
        cells = cells.dt.total_nanoseconds().cast(pl.Time, strict=False)
    if cells.dtype.is_temporal():
        return cells.dt.to_string(pattern if cells.dtype != pl.Time else "%T%.f")
    text = cells.cast(pl.String).str.strip_chars()
    if cells.dtype.is_numeric():
        text = text.str.strip_suffix(".0")
    return text.replace("", None)
