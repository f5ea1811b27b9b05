"""Clock times and timestamps written as text, as microseconds."""

import re
from datetime import date

import attrs
import numpy as np
import polars as pl

from trajcore.io.tables.numerals import Column
from trajcore.model.errors import InputError
from trajcore.model.values import Array

SECOND = 1e6
HOUR = 3600 * SECOND
DAY = 24 * HOUR

_STAMP = (
    r"^(?:(?<date>.*?)[\st_,]+)??(?<minus>-)?(?<hour>\d+):(?<minute>[0-5]?\d)"
    r"(?::(?<second>[0-5]?\d|60))?(?:[.,](?<fraction>\d+))?\s*(?:(?<half>[ap])\.?m\.?)?\s*"
    r"(?<zone>[a-z]{1,5})?\s*(?:(?<sign>[-+])(?<zone_hour>\d\d?):?(?<zone_minute>\d\d)?)?"
    r"(?<year>\s\d{4})?$"
)
_COMPACT = r"^(\d{4})(\d\d)(\d\d)[t_ ]?(\d\d)(\d\d)(\d\d)"
_ISO = re.compile(r"\d{4}-\d\d-\d\d([ T])\d\d:\d\d:\d\d(?:\.\d+)?(Z?)")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_ORDERS = ("dmy", "mdy", "ymd")


@attrs.frozen(eq=False)
class Instants:
    """Times in microseconds from some origin; NaN where a cell gave none.

    Attributes:
        readings: One array; or several, if the order of day and month is not known.
        period: How often the clock starts again, if it has no date.
        zones: A number for each row's named time zone, if there are several.
    """

    readings: tuple[Array, ...]
    period: float | None = None
    zones: Array | None = None


def microseconds(times: pl.Series) -> Array:
    """A series of datetimes, counted from 1970."""
    return times.dt.epoch("us").cast(pl.Float64).to_numpy()


def parse_iso(cells: pl.Series) -> Instants | None:
    """The commonest spelling, quickly; None unless every cell has it."""
    match = _ISO.fullmatch(cells[0] or "") if len(cells) else None
    if match is None:
        return None
    pattern = f"%Y-%m-%d{match[1]}%H:%M:%S%.f{match[2]}"
    times = cells.str.to_datetime(pattern, time_unit="us", strict=False, cache=False)
    return Instants((microseconds(times),)) if times.null_count() == cells.null_count() else None


def parse_by_pattern(cells: pl.Series, pattern: str) -> Instants:
    """Cells that are spelt as a strftime pattern says."""
    text = cells.cast(pl.String).str.strip_chars()
    if cells.dtype.is_numeric():
        text = text.str.strip_suffix(".0")
    if pattern.startswith("%H%M%S"):  # stored as a number, 09:30:00 has lost its zero
        text = ("00000" + text).str.replace(r"^0*(\d{6})\b", "${1}")
    full, period = pattern.replace(".%f", "%.f"), None
    # polars wants a whole timestamp, so supply whatever the pattern lacks.
    if not re.search("%-?[YyFDsc+]", pattern):
        text, full = "2000 " + text, "%Y " + full
        if not re.search("%-?[dej]", pattern):
            text, full, period = "01-01 " + text, "%m-%d " + full, DAY
    if period and not re.search("%-?[HIklTRXr]", pattern):
        text, full, period = "00 " + text, "%H " + full, HOUR
    try:
        times = text.str.to_datetime(full, time_unit="us", strict=False)
    except pl.exceptions.PolarsError as error:
        cause = str(error).partition("\n")[0]
        raise InputError(f'time_format = "{pattern}" cannot be used: {cause}') from None
    return Instants((microseconds(times),), period)


def parse_stamps(column: Column, text: pl.Series) -> Instants:
    """Lower-case cells in any of the usual spellings."""
    text = text.str.replace(_COMPACT, "${1}-${2}-${3} ${4}:${5}:${6}")
    parts = text.str.extract_groups(_STAMP).struct.unnest()

    def field(name: str) -> Array:
        return parts[name].cast(pl.Float64, strict=False).fill_null(0).to_numpy()

    def holds(name: str, value: str) -> Array:
        return (parts[name] == value).fill_null(False).cast(pl.Float64).to_numpy()

    timed = parts["hour"].is_not_null()
    hour = np.where(parts["half"].is_null(), field("hour"), field("hour") % 12)
    minutes = 60 * (hour + 12 * holds("half", "p")) + field("minute")
    fraction = ("0." + parts["fraction"]).cast(pl.Float64, strict=False).fill_null(0).to_numpy()
    fraction = np.round(fraction * SECOND)
    offset = (1 - 2 * holds("sign", "-")) * (60 * field("zone_hour") + field("zone_minute"))
    clock = (60 * (minutes - offset) + field("second")) * SECOND + fraction

    if parts["date"].is_not_null().any() or not timed.any():
        dates = (parts["date"] + parts["year"].fill_null("")).zip_with(timed, text)
        zones = parts["zone"].rank("dense").cast(pl.Float64).to_numpy()
        readings = tuple(days * DAY + clock for days in _days(column, dates))
        return Instants(readings, zones=zones if parts["zone"].n_unique() > 1 else None)

    period = DAY
    if parts["second"].is_null().all() and parts["half"].is_null().all():
        if parts["fraction"].is_null().all():
            raise InputError(
                f"{column.holding(timed.to_numpy())}, which could be hours and minutes or minutes "
                'and seconds. Set time_format = "%H:%M" or time_format = "%M:%S".'
            )
        clock, period = minutes * SECOND + fraction, HOUR
    clock = np.where(timed, (1 - 2 * holds("minus", "-")) * clock, np.nan)
    # A stopwatch that counts past the period never starts again.
    stopwatch = hour.max() > (24 if period == DAY else 60)
    return Instants((clock,), None if stopwatch else period)


def _days(column: Column, dates: pl.Series) -> list[Array]:
    """Days since 1970, for each order of day, month and year that reads every date."""
    distinct = dates.drop_nulls().unique()
    readings = []
    for order in _ORDERS:
        days = pl.Series([_day(each, order) for each in distinct], dtype=pl.Float64)
        spread = dates.replace_strict(distinct, days, default=None, return_dtype=pl.Float64)
        readings.append(spread.cast(pl.Float64, strict=False).to_numpy())
    known = ~np.isnan(readings)
    complete = (known == known.any(axis=0)).all(axis=1)
    if not complete.any():
        best = known[known.sum(axis=1).argmax()]
        raise InputError(
            f"{column.holding(best)} but {column.cite(known.any(axis=0) & ~best)}, so the order "
            'of day and month is unclear. Set time_format, such as "%d/%m/%Y %H:%M:%S".'
        )
    return [days for days, whole in zip(readings, complete, strict=True) if whole]


def _day(text: str, order: str) -> int | None:
    """One date as days since 1970. `order` counts only where the date itself leaves it open."""
    if elapsed := re.fullmatch(r"(\d{1,6}) days?", text):
        return int(elapsed[1])
    numbers = re.findall(r"[0-9]+", text)
    named = [word[:3] for word in re.findall("[a-z]+", text) if word[:3] in _MONTHS]
    if named and len(numbers) == 2:
        numbers.insert(1, str(_MONTHS.index(named[0]) + 1))
    if len(numbers) != 3:
        return None
    if len(numbers[0]) == 4:
        order = "ymd"
    elif named or "." in text:
        order = "dmy"
    year, month, day = (numbers[order.index(part)] for part in "ymd")
    try:
        found = date(int(year) + 2000 * (len(year) <= 2), int(month), int(day))
    except (ValueError, OverflowError):
        return None
    return (found - date(1970, 1, 1)).days
