"""Columns that nobody asked for, but without which the others would be misread.

They are picked out from a table's first rows, and read along with the rest.
"""

import re
from collections.abc import Collection, Sequence
from itertools import pairwise

import attrs

from trajcore.io.tables.dates import is_date
from trajcore.io.tables.table import Table
from trajcore.model.errors import InputError

_CLOCK = re.compile(r"(1899-12-3\d |\D{1,4})?\d\d?:\d\d(:\d\d)?([.,]\d+)?\D{0,8}")
_MIDNIGHT = re.compile(r"([ t]|^)00?:00(:00([.,]0+)?)?$")
_DATE = re.compile(r"(19|20)\d{6}|\D{0,12}\d{1,4}\D{1,12}\d{1,4}(\D{1,3}\d{1,4})?\D?")
_FRACTION = re.compile(r"[-+]?\d*([.,]\d*|\d)(e[-+]?\d+)?(?<!\D)|nan|-?inf")
_QUALITY = re.compile("quality|status", re.IGNORECASE)
_NARROW = 8  # columns: a table of tags and values has no more
_MOST_SUSPECTS = 4


@attrs.frozen
class Neighbours:
    """The positions of such columns, by name.

    Attributes:
        date: A date beside a time that is only a clock.
        sources: Columns that may say which sensor each row is from.
        quality: Columns that may flag a tag's reading as bad.
    """

    date: dict[str, int] = attrs.field(factory=dict)
    sources: dict[str, int] = attrs.field(factory=dict)
    quality: dict[str, int] = attrs.field(factory=dict)

    @classmethod
    def of(
        cls, table: Table, time: Sequence[int], taken: Collection[int], long: bool
    ) -> "Neighbours":
        """Look among the columns that are not `taken`. Refuses a date whose clock is elsewhere."""
        cells = [
            [cell for cell in (each.strip().lower() for each in column) if cell]
            for column in zip(*table.sample, strict=False)
        ]
        named = {name: at for at, name in enumerate(table.names[: len(cells)]) if name}
        free = {name: at for name, at in named.items() if at not in taken and cells[at]}
        date = _date_beside(table, time[0], named, cells) if len(time) == 1 and cells else {}
        if long:
            return cls(date, quality={name: free[name] for name in filter(_QUALITY.search, free)})
        narrow = len(table.names) <= _NARROW
        sources = [(name, at) for name, at in free.items() if _may_name_sources(cells[at], narrow)]
        sources.sort(key=lambda source: cells[source[1]][0][:1].isdigit())
        return cls(date, dict(sources[:_MOST_SUSPECTS]))

    @property
    def positions(self) -> set[int]:
        """Where they all are."""
        return {*self.date.values(), *self.sources.values(), *self.quality.values()}


def _holds_clock(cells: Sequence[str]) -> bool:
    return bool(cells) and all(map(_CLOCK.fullmatch, cells))


def is_time_of_day(cells: Sequence[str]) -> bool:
    """Whether lower-case cells are a clock with no date, and neither a stopwatch nor a zone."""
    return _holds_clock(cells) and len(set(cells)) > 1 and not _MIDNIGHT.search(cells[0])


def holds_dates(cells: Sequence[str]) -> bool:
    """Whether lower-case cells are dates, with no time of day."""
    days = (_MIDNIGHT.sub("", cell) for cell in dict.fromkeys(cells))
    return bool(cells) and all(
        ":" not in day and _DATE.fullmatch(day) and is_date(day) for day in days
    )


def _date_beside(
    table: Table, time: int, named: dict[str, int], cells: Sequence[Sequence[str]]
) -> dict[str, int]:
    own = cells[time]
    if not _holds_clock(own) and not (holds_dates(own) and 2 * len(set(own)) <= len(own)):
        return {}
    clocks = [name for name, at in named.items() if is_time_of_day(cells[at])]
    if clocks and not _holds_clock(own):
        raise InputError(
            f'{table.file} has only dates in column "{table.names[time]}", and the time of day in '
            f'"{clocks[0]}". Set time = ["{table.names[time]}", "{clocks[0]}"].'
        )
    if table.names[time] not in clocks:
        return {}
    dates = [name for name, at in named.items() if holds_dates(cells[at])]
    nearest = sorted(dates, key=lambda name: abs(named[name] - time + 0.5))[:1]
    return {name: named[name] for name in nearest}


def _may_name_sources(cells: Sequence[str], narrow: bool) -> bool:
    """Words or whole numbers that take turns; or, in a narrow table, any words at all."""
    whole = all(cell.isdigit() for cell in cells)
    if not whole and any(_FRACTION.fullmatch(cell) or _CLOCK.search(cell) for cell in cells[:5]):
        return False
    turns = sum(before != after for before, after in pairwise(cells))
    if 3 * turns > len(cells) >= 2 * len(set(cells)):
        return True
    return narrow and (not whole or turns == 0)
