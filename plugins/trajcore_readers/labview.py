"""LabVIEW measurement files: segments of rows, each perhaps under a header block of its own."""

import re
from collections.abc import Iterator, Mapping
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any, ClassVar

import attrs
import numpy as np

from trajcore import Array, InputError, Reader

_MARK = re.compile(rb"(\xef\xbb\xbf)?LabVIEW Measurement")
_SPECIAL_BLOCK = re.compile(r"\*{3}Start_Special\*{3}.*?\*{3}End_Special\*{3}", re.DOTALL)
_TIME = "X_Value"


@attrs.frozen
class LabviewReader(Reader):
    """.lvm files. However a file stores its time, the column is called X_Value."""

    extensions: ClassVar = (".lvm",)
    priority: ClassVar[int] = -1

    def recognises(self, head: bytes) -> bool:
        return _MARK.match(head) is not None

    def read(self, path: str) -> Mapping[str, Any]:
        content = Path(path).read_bytes()
        try:
            text = content.decode()
        except UnicodeDecodeError:
            text = content.decode("cp1252", "replace")
        separator = "\t" if "\t" in text[:100] else ","
        lines = _SPECIAL_BLOCK.sub("", text).splitlines()
        channels: dict[str, list[tuple[Array, Array]]] = {}
        origin, reached, shift = None, -np.inf, 0.0
        for segment in _segments([line.split(separator) for line in lines]):
            samples = segment.channels()
            origin = origin or segment.began
            times = np.concatenate([[], *(time for time, _ in samples.values())])
            if len(times) and times.min() + shift <= reached:  # X starts again in each segment
                if not origin or not segment.began or segment.began == origin:
                    raise InputError("its segments overlap in time. Save each in a file of its own")
                shift = (segment.began - origin).total_seconds()
            reached = times.max(initial=-np.inf) + shift
            for name, (time, values) in samples.items():
                channels.setdefault(name, []).append((time + shift, values))
        return {"": _side_by_side(channels)} if channels else {}


@attrs.frozen
class _Segment:
    """A header block's rows by their first cell, the columns' names, and the rows of data."""

    header: Mapping[str, list[str]]
    names: list[str]
    rows: list[list[str]]

    @property
    def began(self) -> datetime | None:
        try:
            day = datetime.strptime(self.header["Date"][1], "%Y/%m/%d")
            hours, minutes, seconds = map(_number, self.header["Time"][1].split(":"))
            return day + timedelta(hours=hours, minutes=minutes, seconds=seconds)
        except (LookupError, ValueError):
            return None

    def channels(self) -> dict[str, tuple[Array, Array]]:
        """Each channel's times and values, without the rows where it has none."""
        found = {}
        clock = np.full(len(self.rows), np.nan)
        for position, name in enumerate(self.names):
            cells = np.array([_cell(row, position) for row in self.rows])
            if name == _TIME:
                clock = cells
            elif name and name != "Comment":
                if name in found:
                    raise InputError(f'it has several channels named "{name}". Rename all but one')
                time = self._even_times(position) if np.isnan(clock).all() else clock
                sampled = ~np.isnan(time + cells)
                found[name] = time[sampled], cells[sampled]
        return found

    def _even_times(self, position: int) -> Array:
        first, step = (_cell(self.header.get(key, []), position) for key in ("X0", "Delta_X"))
        if self.rows and not step > 0:
            raise InputError("it has neither X values nor a Delta_X. Save it with an X column")
        return np.asarray(np.nan_to_num(first) + step * np.arange(len(self.rows)))


def _segments(rows: list[list[str]]) -> Iterator[_Segment]:
    header: dict[str, list[str]] = {}
    segment = None
    for row in rows:
        if row[0].strip() == _TIME:
            if segment:
                yield segment
            segment, header = _Segment(header, [name.strip() for name in row], []), {}
        elif np.isnan(_number(row[0])) and row[0].strip():
            header[row[0].strip()] = row
        elif segment and any(cell.strip() for cell in row):
            segment.rows.append(row)
    if segment:
        yield segment


def _side_by_side(channels: Mapping[str, list[tuple[Array, Array]]]) -> dict[str, Array]:
    """One column of times, and each channel with NaN where it was not sampled."""
    joined = {name: np.concatenate(parts, axis=1) for name, parts in channels.items()}
    times = [time for time, _ in joined.values()]
    if all(np.array_equal(time, times[0]) for time in times):
        return {_TIME: times[0]} | {name: values for name, (_, values) in joined.items()}
    clock = np.unique(np.concatenate(times))
    if any(len(np.unique(time)) < len(time) for time in times):
        raise InputError("its X values repeat. Save it with more digits, or with no X column")
    columns = {_TIME: clock}
    for name, (time, values) in joined.items():
        columns[name] = np.full(len(clock), np.nan)
        columns[name][np.searchsorted(clock, time)] = values
    return columns


def _cell(row: list[str], position: int) -> float:
    return _number(row[position]) if position < len(row) else np.nan


def _number(cell: str) -> float:
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return np.nan
