"""The time column: numbers as they are; clock times and timestamps as seconds into each run."""

from collections.abc import Sequence

import attrs
import numpy as np
import polars as pl

from trajcore.io.tables import jumps, stamps
from trajcore.io.tables.iso import parse_iso
from trajcore.io.tables.jumps import Clock
from trajcore.io.tables.numerals import Column, WrongKindError, read_numbers
from trajcore.io.tables.request import Format
from trajcore.io.tables.stamps import DAY, HOUR, SECOND, Instants
from trajcore.model.errors import InputError
from trajcore.model.values import Array, Indices, Mask
from trajcore.model.wording import as_warning

_CURE = 'Choose another time column, or set time_format, such as "%d/%m/%Y %H:%M:%S".'
_IN_SECONDS = r"^(\s*[-\d.,e+]+)\s*(?:s|secs?|seconds?)\s*$"  # as MATLAB writes a duration
_MOST_UNSET = 1 / 3  # of a run's instants; without more, it would no longer be the same task
_SPREADSHEET_EPOCH = -25_567 * DAY  # 1900: a time with no date is stored as lying before it


@attrs.frozen(eq=False)
class Times:
    """Each row's time, which is NaN where it has none.

    Attributes:
        unset: The rows that were logged while the clock was not set, if there are any.
        spoilt: The runs that have too many such rows to be used, by index.
    """

    values: Array
    unset: Mask | None = None
    spoilt: tuple[int, ...] = ()


def read_time(
    column: Column, lengths: Indices, format: Format, usual_decimal: str | None, notes: list[str]
) -> Times:
    """Each row's time. The runs lie end to end, `lengths` rows each."""
    found = read_instants(column, format, usual_decimal, notes)
    if isinstance(found, Instants):
        return _seconds(column, found, lengths, notes)
    return _counted(column, found, lengths, notes)


def read_instants(
    column: Column, format: Format, usual_decimal: str | None, notes: list[str]
) -> Instants | Array:
    """What each cell says by itself: a clock time or a timestamp, or else a plain number."""
    cells = column.cells
    if cells.dtype.is_temporal():
        return _typed(cells)
    if format.time_format is not None:
        instants = stamps.parse_by_pattern(cells, format.time_format)
        kind = f'a time like "{format.time_format}"'
        filled = column.text().is_not_null().to_numpy()
        column.account(instants.readings[0], filled, kind, "Correct time_format.", notes)
        return instants
    if cells.dtype == pl.String and (iso := parse_iso(cells)) is not None:
        return _dated(iso)
    if cells.dtype == pl.String and cells.head(100).str.contains(_IN_SECONDS).all():
        column = attrs.evolve(column, cells=cells.str.replace(_IN_SECONDS, "${1}"))
    if not _has_colons(cells):
        try:
            return read_numbers(column, format.decimal, usual_decimal, notes)
        except WrongKindError:
            if cells.dtype != pl.String:
                raise
    text = column.text()
    instants = stamps.parse_stamps(column, text)
    column.account(instants.readings[0], text.is_not_null().to_numpy(), "a time", _CURE, notes)
    return instants


def _has_colons(cells: pl.Series) -> bool:
    if cells.dtype != pl.String:
        return False
    head = cells.head(100)
    return bool(2 * head.str.contains(":", literal=True).sum() > len(head))


def _counted(column: Column, numbers: Array, lengths: Indices, notes: list[str]) -> Times:
    """Numbers as they stand, unless they are dates in disguise or they jump."""
    first, middle = numbers[[0, len(numbers) // 2]]
    if 1.97e13 < np.fmax(first, middle) < 2.1e13:
        instants = stamps.parse_by_pattern(pl.Series(numbers), "%Y%m%d%H%M%S%.f")
        if (np.isnan(instants.readings[0]) == ~(numbers > 0)).all():
            return _seconds(column, instants, lengths, notes)
    if 30_000 < first < 60_000 and 0 < np.nanmax(numbers[: lengths[0]]) - first < 1:
        notes.append(
            as_warning(
                f'{column.file}: "{column.name}" looks like spreadsheet dates, so time is in days. '
                "For seconds, format the column as dates."
            )
        )
    timed = ~np.isnan(numbers)
    if not timed.any():
        return Times(numbers)
    clock = _clock(numbers, timed, lengths)
    if jumps.is_packed(clock):
        return _unpacked(column, numbers, lengths, notes)
    steps = clock.steps()
    if (mended := jumps.past_overflow(clock, steps)) is not clock:
        notes.append(f'{column.file}: "{column.name}" starts again from 0, and was continued.')
        clock, steps = mended, mended.steps()
    unset = jumps.unset_in_count(clock, steps) | jumps.misplaced_in_count(clock, steps)
    return _without(unset, clock, timed, lengths)


def _unpacked(column: Column, numbers: Array, lengths: Indices, notes: list[str]) -> Times:
    """Numbers such as 235958, as a satellite receiver writes the time of day."""
    if np.nanmax(numbers) >= 1e6:
        raise InputError(
            f"{column.holding(numbers >= 1e6)}, which seems to be a date and a clock without their "
            'marks. Set time_format, such as "%y%m%d%H%M%S".'
        )
    notes.append(f'{column.file}: "{column.name}" was read as hours, minutes and seconds.')
    return _seconds(column, Instants((jumps.unpacked(numbers) * SECOND,), DAY), lengths, notes)


def _typed(cells: pl.Series) -> Instants:
    if cells.dtype == pl.Time:
        return Instants((cells.to_physical().cast(pl.Float64).to_numpy() / 1000,), DAY)
    if cells.dtype == pl.Duration:
        return Instants((cells.dt.total_nanoseconds().cast(pl.Float64).to_numpy() / 1000,))
    return _dated(stamps.microseconds(cells))


def _dated(instants: Array) -> Instants:
    return Instants((instants,), None if (instants >= _SPREADSHEET_EPOCH).any() else DAY)


def _seconds(column: Column, instants: Instants, lengths: Indices, notes: list[str]) -> Times:
    """Seconds since each run's earliest row."""
    timed = ~np.isnan(instants.readings[0])
    if not timed.any():
        return Times(instants.readings[0])
    clocks = [_clock(reading, timed, lengths) for reading in instants.readings]
    clock = _likeliest(column, clocks, timed, instants.customary)
    gained = jumps.summer_time(clock) if instants.period is None else np.zeros(len(clock.times))
    if gained.any():
        notes.append(f'{column.file}: "{column.name}" was corrected for a change of summer time.')
        clock = attrs.evolve(clock, times=clock.times - np.cumsum(gained))
    if instants.zones is not None:
        doubtful, zones = timed.copy(), _clock(np.nan_to_num(instants.zones), timed, lengths)
        doubtful[timed] = (zones.steps() != 0) & (gained == 0)
        if doubtful.any():
            raise InputError(
                f"{column.holding(doubtful)}, but other rows of that run name another time zone. "
                "Write the zones as offsets, such as +01:00, and the hours from 0 to 23."
            )
    unset = jumps.unset_in_dates(clock) if instants.period is None else jumps.unset_in_clock(clock)
    found = _without(unset, clock, timed, lengths)
    if found.unset is not None:
        timed &= ~found.unset
        clock = _clock(found.values, timed, lengths)
    if instants.period != HOUR and (mended := jumps.past_twelve(clock)) is not clock:
        notes.append(f'{column.file}: "{column.name}" was read as a twelve-hour clock.')
        clock = mended
    if instants.period is not None:
        clock = jumps.past_midnight(clock, instants.period)
    return attrs.evolve(found, values=_spread(clock.elapsed() / SECOND, timed))


def _clock(values: Array, timed: Mask, lengths: Indices) -> Clock:
    """The rows that have a time."""
    starts = (np.cumsum(lengths) - lengths)[lengths > 0]
    if timed.all():
        return Clock(values, starts)
    counts = np.add.reduceat(timed, starts, dtype=np.intp)
    return Clock(values[timed], (np.cumsum(counts) - counts)[counts > 0])


def _spread(values: Array, timed: Mask) -> Array:
    if len(values) == len(timed):
        return values
    spread = np.full(len(timed), np.nan)
    spread[timed] = values
    return spread


def _without(unset: Mask, clock: Clock, timed: Mask, lengths: Indices) -> Times:
    """The clock's times in all the rows, with NaN where it was not set."""
    if not unset.any():
        return Times(_spread(clock.times, timed))
    rows, spoilt = np.flatnonzero(timed), []
    for run in clock.runs_with(unset):
        times = clock.times[run]
        if len(np.unique(times[unset[run]])) > _MOST_UNSET * len(np.unique(times)):
            spoilt.append(int(np.searchsorted(np.cumsum(lengths), rows[run.start], "right")))
    dropped = _spread(unset.astype(np.float64), timed) == 1
    return Times(_spread(np.where(unset, np.nan, clock.times), timed), dropped, tuple(spoilt))


def _likeliest(column: Column, clocks: Sequence[Clock], timed: Mask, customary: bool) -> Clock:
    """Of several orders of day and month, the one in which each run goes on across midnight."""
    if len(clocks) == 1:
        return clocks[0]
    steps = np.array([clock.steps() for clock in clocks])
    # A clock that is being set leaps by years in every order.
    disputed = (steps != steps[0]).any(axis=0) & (np.abs(steps).min(axis=0) < 365 * DAY)
    longest = np.abs(steps[:, disputed]).max(axis=1, initial=0)
    best = int(longest.argmin())
    ordinary = min(jumps.ordinary_step(steps[0, ~disputed]), DAY)
    if longest[best] <= ordinary or (customary and best == 0):
        return clocks[best]
    doubtful = timed.copy()
    doubtful[timed] = disputed
    raise InputError(
        f"{column.holding(doubtful)}, where the order of day and month is unclear and changes how "
        'long the run lasts. Set time_format, such as "%d/%m/%Y %H:%M:%S" or "%m/%d/%Y %H:%M:%S".'
    )
