"""Dates written as text, as days since 1970, in every order of day and month that fits."""

import re
import unicodedata
from datetime import date

import numpy as np
import polars as pl

from trajcore.io.tables.numerals import Column
from trajcore.model.errors import InputError
from trajcore.model.values import Array

DAY_FIRST = "dmy"
_ORDERS = (DAY_FIRST, "mdy", "ymd")

# How each month's name starts in English and the other western European languages, unaccented.
_MONTHS = tuple(
    re.compile(starts)
    for starts in (
        "jan|ene|gen",
        "feb|fev",
        "mar|mrz|mrt|maa",
        "apr|avr|abr",
        "ma[yijg]|mei",
        "jun|juin|giu",
        "jul|juil|lug",
        "aug|aou|ago",
        "sep|set",
        "o[ckut]t",
        "nov",
        "de[cz]|dic",
    )
)


def read_days(column: Column, dates: pl.Series) -> dict[str, Array]:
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
    return {order: readings[i] for i, order in enumerate(_ORDERS) if complete[i]}


def is_date(text: str) -> bool:
    """Whether lower-case text is a date in some order."""
    return any(_day(text, order) is not None for order in _ORDERS)


def _day(text: str, order: str) -> int | None:
    """One date as days since 1970. `order` counts only where the date itself leaves it open."""
    if elapsed := re.fullmatch(r"(\d{1,6}) days?", text):
        return int(elapsed[1])
    numbers = re.findall(r"[0-9]+", re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", text))
    if len(numbers) == 2 and (named := _month(text)):
        numbers.insert(1, str(named))
        order = DAY_FIRST
    if len(numbers) != 3:
        return None
    if len(numbers[0]) == 4:
        order = "ymd"
    year, month, day = (numbers[order.index(part)] for part in "ymd")
    if len(day) > 2:
        return None
    try:
        found = date(_full_year(year), int(month), int(day))
    except (ValueError, OverflowError):
        return None
    return (found - date(1970, 1, 1)).days


def _full_year(digits: str) -> int:
    year = int(digits)
    return year if len(digits) > 2 else year + (2000 if year < 69 else 1900)  # as POSIX has it


def _month(text: str) -> int | None:
    """The last word that names a month. One before it may be a weekday, as "mar." is in French."""
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    for word in reversed(re.findall("[a-z]+", plain)):
        for number, month in enumerate(_MONTHS, 1):
            if month.match(word):
                return number
    return None
