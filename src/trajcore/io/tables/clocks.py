"""The time column: numbers as they are; clock times and timestamps as seconds into each run."""

import numpy as np
import polars as pl

from trajcore.io.tables import stamps
from trajcore.io.tables.numerals import Column, WrongKindError, read_numbers
from trajcore.io.tables.request import Format
from trajcore.io.tables.stamps import DAY, SECOND, Instants
from trajcore.model.errors import InputError
from trajcore.model.values import Array, Indices

_CURE = 'Choose another time column, or set time_format, such as "%d/%m/%Y %H:%M:%S".'
_SPREADSHEET_EPOCH = -25_567 * DAY  # 1900: a time with no date is stored as lying before it


def date_and_clock(date: Column, clock: Column) -> Column:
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


def read_time(
    column: Column, lengths: Indices, format: Format, usual_decimal: str | None, notes: list[str]
) -> Array:
    """Each row's time; NaN where it has none. The runs lie end to end, `lengths` rows each."""
    cells = column.cells
    if cells.dtype.is_temporal():
        return _seconds(column, _typed(cells), lengths)
    if format.time_format is not None:
        instants = stamps.parse_by_pattern(cells, format.time_format)
        kind = f'a time like "{format.time_format}"'
        filled = column.text().is_not_null().to_numpy()
        column.account(instants.readings[0], filled, kind, "Correct time_format.", notes)
        return _seconds(column, instants, lengths)
    if cells.dtype == pl.String and (iso := stamps.parse_iso(cells)):
        return _seconds(column, _dated(iso.readings[0]), lengths)
    if not _has_colons(cells):
        try:
            numbers = read_numbers(column, format.decimal, usual_decimal, notes)
        except WrongKindError:
            if cells.dtype != pl.String:
                raise
        else:
            return _counted(column, numbers, lengths, notes)
    text = column.text()
    instants = stamps.parse_stamps(column, text)
    column.account(instants.readings[0], text.is_not_null().to_numpy(), "a time", _CURE, notes)
    return _seconds(column, instants, lengths)


def _has_colons(cells: pl.Series) -> bool:
    if cells.dtype != pl.String:
        return False
    head = cells.head(100)
    return bool(2 * head.str.contains(":", literal=True).sum() > len(head))


def _counted(column: Column, numbers: Array, lengths: Indices, notes: list[str]) -> Array:
    """Numbers as they stand, unless they are dates in disguise."""
    first = numbers[0] if len(numbers) else np.nan
    if 1.97e13 < first < 2.1e13:
        instants = stamps.parse_by_pattern(pl.Series(numbers), "%Y%m%d%H%M%S%.f")
        if (np.isnan(instants.readings[0]) == np.isnan(numbers)).all():
            return _seconds(column, instants, lengths)
    if 30_000 < first < 60_000 and 0 < np.nanmax(numbers[: lengths[0]]) - first < 1:
        notes.append(
            f'{column.file}: "{column.name}" looks like spreadsheet dates, so time is in days. '
            "For seconds, format the column as dates."
        )
    return numbers


def _typed(cells: pl.Series) -> Instants:
    if cells.dtype == pl.Time:
        return Instants((cells.to_physical().cast(pl.Float64).to_numpy() / 1000,), DAY)
    if cells.dtype == pl.Duration:
        return Instants((cells.dt.total_nanoseconds().cast(pl.Float64).to_numpy() / 1000,))
    return _dated(stamps.microseconds(cells))


def _dated(instants: Array) -> Instants:
    return Instants((instants,), None if (instants >= _SPREADSHEET_EPOCH).any() else DAY)


def _seconds(column: Column, instants: Instants, lengths: Indices) -> Array:
    """Seconds since each run's earliest row, provided that every reading gives the same."""
    timed = ~np.isnan(instants.readings[0])
    owner = np.repeat(np.arange(len(lengths)), lengths)[timed]
    seconds = np.full(len(timed), np.nan)
    if not len(owner):
        return seconds
    starts = np.flatnonzero(np.diff(owner, prepend=-1))

    def since_start(values: Array) -> Array:
        values = values[timed]
        if instants.period is not None:
            values = _unwrapped(values, instants.period)
        origins = np.minimum.reduceat(values, starts)
        return np.asarray(values - np.repeat(origins, np.diff(starts, append=len(values))))

    elapsed, *rivals = map(since_start, instants.readings)
    doubtful = timed.copy()
    for rival in rivals:
        doubtful[timed] = rival != elapsed
        if doubtful.any():
            raise InputError(
                f"{column.holding(doubtful)}, where the order of day and month is unclear and "
                'changes how long the run lasts. Set time_format, such as "%d/%m/%Y %H:%M:%S" '
                'or "%m/%d/%Y %H:%M:%S".'
            )
    if instants.zones is not None:
        doubtful[timed] = since_start(np.nan_to_num(instants.zones)) > 0
        if doubtful.any():
            raise InputError(
                f"{column.holding(doubtful)}, but other rows of that run name another time zone. "
                "Write the zones as offsets, such as +01:00."
            )
    seconds[timed] = elapsed / SECOND
    return seconds


def _unwrapped(clock: Array, period: float) -> Array:
    """A clock that runs on past midnight, and back again where rows are out of order."""
    steps = np.diff(clock, prepend=clock[0])
    turns = (steps < -period / 2).astype(np.intp) - (steps > 0.75 * period)
    return clock + period * np.cumsum(turns)
