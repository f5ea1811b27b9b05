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
    clock = (
        parts[0]
        if len(parts) == 1
        else _date_and_clock(parts[0], parts[1], request.format.time_format)
    )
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


def _date_and_clock(date: Column, clock: Column, pattern: str | None = None) -> Column:
    """Two columns as one of timestamps. A date that is left blank is the one above it."""
    if _holds_clock(date.cells) and not _holds_clock(clock.cells):
        date, clock = clock, date
    days = _spelt(date.cells, "%F").str.replace(r"[ T]00?:00(:00(\.0+)?)?Z?$", "").forward_fill()
    hours = _spelt(clock.cells, "%T%.f").str.replace(r"^(1899-12-3[01]|1900-01-01)[ T]", "")
    if hours.str.contains(r"^\d+(\.\d+)?$").all() and hours.count():
        hours = _from_digits(clock, hours, pattern)
    return Column(date.file, f'{date.name}" and "{clock.name}', days + " " + hours, date.rows)


def _from_digits(clock: Column, digits: pl.Series, pattern: str | None) -> pl.Series:
    """A clock that is stored as a number, in which 09:30:00 has lost its colons and its zero."""
    width = 6 if pattern is None or "%S" in pattern else 4
    padded = ("0" * width + digits).str.replace(rf"^0*(\d{{{width}}})\b", "${1}")
    if pattern is not None:
        return padded
    form = r"^([01]\d|2[0-3])([0-5]\d)([0-5]\d)\b"
    if not padded.str.contains(form).all() or (digits.cast(pl.Float64) < 2400).all():
        raise InputError(
            f"{clock.holding(digits.is_not_null().to_numpy())}, where a time of day was expected. "
            "If it counts seconds, name it alone as `time`; or set time_format, such as "
            '"%Y-%m-%d %H%M".'
        )
    return padded.str.replace(form, "${1}:${2}:${3}")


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
