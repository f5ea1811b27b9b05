"""Clocks that jump: one that starts again, and one that was not yet set when logging began."""

from collections.abc import Iterator

import attrs
import numpy as np

from trajcore.io.tables.stamps import DAY, HOUR, SECOND
from trajcore.model.values import Array, Indices, Mask

_PERIODS = np.array([2**15, 2**16, 2**24, 2**31, 2**32, 86_400, 86_400e3, 604_800, 604_800e3])
"""Where a count of time starts again: at the end of an integer, a day or a GPS week."""

_ORDINARY = 10  # times the median step: a longer one is a gap
_EPOCH = 1e8  # a time beyond this counts from a calendar's origin, not from the start of logging
_MOST_JUMPS = 4
_SEASONS = (3, 4, 9, 10, 11)  # the months in which summer time starts or ends


@attrs.frozen(eq=False)
class Clock:
    """The times of runs that lie end to end, none of them missing. No run is empty."""

    times: Array
    starts: Indices

    def steps(self) -> Array:
        """From the row before to each row; 0 at the start of a run."""
        steps = np.empty_like(self.times)
        np.subtract(self.times[1:], self.times[:-1], out=steps[1:])
        steps[self.starts] = 0
        return steps

    def runs_with(self, rows: Mask) -> Iterator[slice]:
        """The rows of each run that has one of these."""
        bounds = np.append(self.starts, len(self.times))
        for run in np.unique(np.searchsorted(bounds, np.flatnonzero(rows), "right")).tolist():
            yield slice(bounds[run - 1], bounds[run])

    def by_row(self, by_run: Array) -> Array:
        """Each run's value in each of its rows."""
        return np.repeat(by_run, np.diff(self.starts, append=len(self.times)))

    def elapsed(self) -> Array:
        """The time since each run's earliest row."""
        return self.times - self.by_row(np.minimum.reduceat(self.times, self.starts))


def ordinary_step(steps: Array) -> float:
    """The longest step that is no gap among these; 0 if there is none to go by."""
    moving = np.abs(steps[steps != 0])
    return _ORDINARY * float(np.median(moving)) if len(moving) else 0.0


def past_midnight(clock: Clock, period: float) -> Clock:
    """A clock without a date, running on past its period, and back where rows are out of order."""
    steps = clock.steps()
    turns = (steps < -period / 2).astype(np.intp) - (steps > 0.75 * period)
    return attrs.evolve(clock, times=clock.times + period * np.cumsum(turns))


def past_overflow(clock: Clock, steps: Array) -> Clock:
    """A count that falls by a whole period less an ordinary step, running on."""
    times = clock.times
    for run in clock.runs_with(steps < -_PERIODS.min() / 2):
        own, falls = steps[run], steps[run] < -_PERIODS.min() / 2
        for period in _PERIODS[(clock.times[run].max() <= _PERIODS) & (own.max() < _PERIODS / 2)]:
            mended = own[falls] + period
            if ((mended >= 0) & (mended <= min(ordinary_step(own[~falls]), period / 10))).all():
                times = times.copy() if times is clock.times else times
                times[run] += period * np.cumsum(falls)
                break
    return clock if times is clock.times else attrs.evolve(clock, times=times)


def past_twelve(clock: Clock) -> Clock:
    """A twelve-hour clock that does not say so, running on: 12:59 to 1:00, or 11:59 to 12:00.

    On a 24-hour clock the first step would go back, and the second would skip a day at midnight.
    """
    steps, times = clock.steps(), clock.times
    for run in clock.runs_with((steps < -11 * HOUR) | (steps >= DAY)):
        own, hours = steps[run], times[run] % DAY // HOUR
        ordinary = min(ordinary_step(own), HOUR)
        if hours.min() < 1 or hours.max() > 12 or ordinary_step(own) > _ORDINARY * HOUR:
            continue
        before = np.roll(hours, 1)
        to_one = (before == 12) & (own > -12 * HOUR) & (own <= ordinary - 12 * HOUR)
        to_twelve = (before == 11) & (hours == 12) & (own > DAY) & (own <= DAY + ordinary)
        if (to_one | to_twelve).any():
            times = times.copy() if times is clock.times else times
            times[run] = times[run][0] + np.cumsum((own + ordinary) % (12 * HOUR) - ordinary)
    return clock if times is clock.times else attrs.evolve(clock, times=times)


def summer_time(clock: Clock) -> Array:
    """What each step of local timestamps gained as the clocks were changed: an hour, -1, or none.

    That is a leap of an hour and an ordinary step, at a full hour early on a Sunday in the season.
    """
    steps, gained = clock.steps(), np.zeros(len(clock.times))
    for run in clock.runs_with(np.abs(np.abs(steps) - HOUR) < HOUR / 2):
        own, times = steps[run], clock.times[run]
        leap = HOUR * np.sign(own)
        is_ordinary = (own >= leap) & (own - leap <= ordinary_step(own) / 2)
        is_early = (times % DAY < 5 * HOUR) & (times % HOUR <= own - leap)
        days = (times // DAY).astype(np.int64).astype("datetime64[D]")
        months = days.astype("datetime64[M]").astype(np.int64) % 12 + 1
        is_due = np.is_busday(days, weekmask="Sun") & np.isin(months, _SEASONS)
        if ordinary_step(own) < 5 * HOUR:
            gained[run] = leap * (is_ordinary & is_early & is_due & (np.abs(own) > HOUR / 2))
    return gained


def is_packed(clock: Clock) -> bool:
    """Whether numbers end in a time of day without its colons, so that 115959 precedes 120000."""
    packed = clock.times % 1e6
    for some in (packed[:100], packed):  # most counts fail at once
        if (some % 100 >= 60).any() or (some % 1e4 >= 6000).any() or (some >= 24e4).any():
            return False
    inside = np.ones(len(packed), dtype=bool)
    inside[clock.starts] = False
    pairs = inside[1:-1] & inside[2:]
    as_count, as_clock = (
        np.abs(np.diff(steps))[pairs].sum()
        for steps in (np.diff(packed), np.diff(unpacked(packed)) % 86_400)
    )
    # Each new minute skips 40, which only a clock takes in an even step.
    return bool(pairs.sum() >= 6 and as_count >= 40 and as_clock < as_count / 10)


def unpacked(numbers: Array) -> Array:
    """The seconds since midnight of numbers such as 235958."""
    return numbers // 1e4 * 3600 + numbers % 1e4 // 100 * 60 + numbers % 100


def unset_in_count(clock: Clock, steps: Array) -> Mask:
    """The rows of a plain number that lie far from the rest, as 0 does among Unix times."""
    times, unset = clock.times, np.zeros(len(steps), dtype=bool)
    # Only a run with one step that makes up much of its length is worth a closer look.
    sizes = np.abs(steps)
    leaps = np.maximum.reduceat(sizes, clock.starts) * 2 * _MOST_JUMPS
    doubtful = np.zeros(len(steps), dtype=bool)
    doubtful[clock.starts] = leaps > np.add.reduceat(sizes, clock.starts)
    for run in clock.runs_with(doubtful):
        distinct = np.unique(times[run])
        for kept, gap in _narrowings(distinct):
            span = kept[-1] - kept[0]
            far = kept[0] > _EPOCH and gap > max(100 * span, kept[0] / 1000)
            # A log of changes may well rest after its first row, so the evidence must be strong.
            from_zero = kept[-1] == distinct[-1] and gap > max(20 * span, 0.99 * kept[0])
            is_lone = len(kept) == len(distinct) - 1 and gap > 1000 * span
            if far or ((from_zero or is_lone) and len(kept) >= max(8, 2 * len(distinct) / 3)):
                unset[run] = (times[run] < kept[0]) | (times[run] > kept[-1])
    return unset


def misplaced_in_count(clock: Clock, steps: Array) -> Mask:
    """Rows amid an orderly run whose time lies far outside it, as a placeholder's does."""
    misplaced = np.zeros(len(steps), dtype=bool)
    for run in clock.runs_with(np.append(steps[:-1] * steps[1:] < 0, False)):
        times = clock.times[run]
        gap = ordinary_step(np.diff(np.unique(times)))
        outside = (times < times[0] - gap) | (times > times[-1] + gap)
        is_orderly = 2 * outside.sum() < len(times) and (np.diff(times[~outside]) >= 0).all()
        if is_orderly and len(np.unique(times[outside])) <= _MOST_JUMPS:
            misplaced[run] = outside
    return misplaced


def unset_in_dates(clock: Clock) -> Mask:
    """The timestamps that lie far from the rest of their run, as those of 1970 or 2000 do."""
    times, unset = clock.times, np.zeros(len(clock.times), dtype=bool)
    for run in clock.runs_with(np.abs(clock.steps()) > DAY):
        distinct = np.unique(times[run])
        for kept, gap in _narrowings(distinct):
            is_plain = gap > 365 * DAY or len(kept) >= 0.9 * len(distinct)
            if gap > max(DAY, (10 if is_plain else 100) * (kept[-1] - kept[0])):
                unset[run] = (times[run] < kept[0]) | (times[run] > kept[-1])
    return unset


def unset_in_clock(clock: Clock) -> Mask:
    """A run's first rows, if they count from 00:00:00 and then leap further than the run lasts."""
    steps, unset = clock.steps(), np.zeros(len(clock.times), dtype=bool)
    for run in clock.runs_with(steps > HOUR):
        own, times = steps[run], clock.times[run]
        leap = int(np.argmax(own > HOUR))
        rest = own[leap + 1 :]
        if times[0] <= 60 * SECOND and times[leap - 1] < HOUR / 6 and 2 * leap <= len(rest):
            lasts = np.abs((rest + DAY / 2) % DAY - DAY / 2).sum()
            unset[run][:leap] = own[leap] > max(lasts, ordinary_step(rest))
    return unset


def _narrowings(distinct: Array) -> Iterator[tuple[Array, float]]:
    """Cut at the widest gap and keep the fuller side, again and again: that side, and the gap."""
    for _ in range(_MOST_JUMPS):
        if len(distinct) < 4:
            return
        gaps = np.diff(distinct)
        cut = int(gaps.argmax()) + 1
        distinct = distinct[cut:] if 2 * cut <= len(distinct) else distinct[:cut]
        if len(distinct) >= 3:
            yield distinct, float(gaps.max())
