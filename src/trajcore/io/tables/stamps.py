"""Clock times and timestamps written as text, as microseconds."""

import re

import attrs
import numpy as np
import polars as pl

from trajcore.io.tables import spellings
from trajcore.io.tables.dates import DAY_FIRST, is_date, read_days
from trajcore.io.tables.numerals import Column
from trajcore.model.errors import InputError
from trajcore.model.values import Array

SECOND = 1e6
HOUR = 3600 * SECOND
DAY = 24 * HOUR

_STAMP = (
    r"^(?:(?<date>.*?)[\st_,]+)??(?<minus>-)?(?<hour>\d+):(?<minute>[0-5]?\d)"
    r"(?::(?<second>[0-5]?\d|60))?(?:[.,](?<fraction>\d+))?\s*(?:(?<half>[ap])\.?m\.?)?\s*"
    r"(?<zone>\pL[\pL\pM.]{0,14})?\s*(?:(?<sign>[-+])(?<zone_hour>\d\d?):?(?<zone_minute>\d\d)?)?"
    r"(?<year>\s\d{4})?$"
)
_DOTTED = r"^(\d\d?)\.([0-5]\d)\.([0-5]\d)([.,]\d+)?(\D*)$"


@attrs.frozen(eq=False)
class Instants:
    """Times in microseconds from some origin; NaN where a cell gave none.

    Attributes:
        readings: One array; or several, if the order of day and month is not known.
        period: How often the clock starts again, if it has no date.
        zones: A number for each row's named time zone, if there are several.
        customary: Whether the first reading is the usual one, as day first is for dotted dates.
    """

    readings: tuple[Array, ...]
    period: float | None = None
    zones: Array | None = None
    customary: bool = False


def microseconds(times: pl.Series) -> Array:
    """A series of datetimes, counted from 1970."""
    return times.dt.epoch("us").cast(pl.Float64).to_numpy()


def parse_by_pattern(cells: pl.Series, pattern: str) -> Instants:
    """Cells that are spelt as a strftime pattern says."""
    text = cells.cast(pl.String).str.strip_chars()
    if cells.dtype.is_numeric():
        text = text.str.strip_suffix(".0")
    if "%p" in pattern:
        text = spellings.with_english_halves(text)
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
    text = spellings.standard(_dots_as_colons(column, text))
    parts = text.str.extract_groups(_STAMP).struct.unnest()

    def field(name: str) -> Array:
        return parts[name].cast(pl.Float64, strict=False).fill_null(0).to_numpy()

    def holds(name: str, value: str) -> Array:
        return (parts[name] == value).fill_null(False).cast(pl.Float64).to_numpy()

    timed = parts["hour"].is_not_null()
    hour = field("hour")
    on_dial = parts["half"].is_not_null().to_numpy() & (hour <= 12)
    hour = np.where(on_dial, hour % 12 + 12 * holds("half", "p"), hour)
    minutes = 60 * hour + field("minute")
    fraction = ("0." + parts["fraction"]).cast(pl.Float64, strict=False).fill_null(0).to_numpy()
    fraction = np.round(fraction * SECOND)
    offset = (1 - 2 * holds("sign", "-")) * (60 * field("zone_hour") + field("zone_minute"))
    clock = (60 * (minutes - offset) + field("second")) * SECOND + fraction

    if parts["date"].is_not_null().any() or not timed.any():
        dates = (parts["date"] + parts["year"].fill_null("")).zip_with(timed, text)
        days = read_days(column, dates)
        return Instants(
            tuple(each * DAY + clock for each in days.values()),
            zones=_zones(parts["zone"], hour),
            customary=DAY_FIRST in days and bool(dates.str.contains(r"\d\. ?\d").all()),
        )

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


def _zones(words: pl.Series, hour: Array) -> Array | None:
    """A number for the word after each clock; None if those cannot be several time zones."""
    if words.drop_nulls().n_unique() < 2:
        return None
    zones = words.rank("dense").cast(pl.Float64).to_numpy()
    at_twelve = (np.diff(zones) != 0) & (hour[:-1] == 11) & (hour[1:] == 12)
    # Two words that change places at twelve are some language's "am" and "pm".
    return None if np.nanmax(zones) == 2 and hour.max() == 12 and at_twelve.any() else zones


def _dots_as_colons(column: Column, text: pl.Series) -> pl.Series:
    """Cells such as 11.30.05 as clock times, if their last part is what ticks."""
    if not text.str.contains(_DOTTED).all():
        return text
    parts = text.drop_nulls().str.extract_groups(_DOTTED).struct.unnest().get_columns()
    ticks = [(part != part.shift()).sum() for part in parts[:3]]
    dated = all(map(is_date, text.drop_nulls().unique()))
    if dated and ticks[2] <= ticks[0]:
        return text
    if dated and ticks[2] > ticks[1]:
        raise InputError(
            f"{column.holding(text.is_not_null().to_numpy())}, which could be a date or a time of "
            'day. Set time_format = "%y.%m.%d" or time_format = "%H.%M.%S".'
        )
    return text.str.replace(_DOTTED, "${1}:${2}:${3}${4}${5}")
