"""ISO 8601 timestamps, the commonest spelling, read quickly."""

import re

import numpy as np
import polars as pl

from trajcore.io.tables.stamps import SECOND, microseconds
from trajcore.model.values import Array

_ISO = re.compile(r"\d{4}-\d\d-\d\d([ T])\d\d:\d\d:\d\d(?:\.(\d+))?(Z?)", re.ASCII)
_MINUTE = len("2024-01-31 23:59")


def parse_iso(cells: pl.Series) -> Array | None:
    """Microseconds since 1970; None unless every cell is such a timestamp."""
    match = _ISO.fullmatch(cells[0] or "") if len(cells) else None
    if match is None:
        return None
    if (even := _of_one_width(cells, match)) is not None:
        return even
    pattern = f"%Y-%m-%d{match[1]}%H:%M:%S%.f{match[3]}"
    times = cells.str.to_datetime(pattern, time_unit="us", strict=False, cache=False)
    return microseconds(times) if times.null_count() == cells.null_count() else None


def _of_one_width(cells: pl.Series, first: re.Match[str]) -> Array | None:
    """Parse each minute once, and take the seconds from their digits."""
    model = np.frombuffer(first[0].encode(), np.uint8)
    if cells.has_nulls() or not (cells.str.len_bytes() == len(model)).all():
        return None
    text = np.frombuffer(cells.str.join("").item().encode(), np.uint8).reshape(len(cells), -1)
    micros, worth = np.zeros(len(cells)), 10 * SECOND
    for place in range(_MINUTE, len(model)):
        if chr(model[place]).isdigit():
            digits = text[:, place] - np.uint8(ord("0"))
            if digits.max() > (5 if worth > SECOND else 9):
                return None
            if worth >= 1:
                micros += worth * digits
            worth /= 10
        elif (text[:, place] != model[place]).any():
            return None
    halves = np.ascontiguousarray(text[:, :_MINUTE]).view(np.uint64)
    fresh = (halves[1:, 0] != halves[:-1, 0]) | (halves[1:, 1] != halves[:-1, 1])
    starts = np.flatnonzero(np.append(True, fresh))
    spelt = cells.gather(starts).str.head(_MINUTE)
    minutes = spelt.str.to_datetime(f"%Y-%m-%d{first[1]}%H:%M", time_unit="us", strict=False)
    if minutes.has_nulls():
        return None
    return micros + np.repeat(microseconds(minutes), np.diff(starts, append=len(cells)))
