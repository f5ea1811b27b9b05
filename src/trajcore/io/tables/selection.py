"""Where the columns that were asked for are in a table."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress

import attrs
import polars as pl

from trajcore.io.tables.header import tidy_name
from trajcore.io.tables.neighbours import Neighbours
from trajcore.io.tables.numerals import Column
from trajcore.io.tables.request import Request
from trajcore.io.tables.table import ROW, File, Table, key
from trajcore.model.errors import InputError, suggestion
from trajcore.model.frames import find_name


class Names:
    """A file's names of columns, or of tags, to be looked up as the user spelt them."""

    def __init__(self, file: File, names: Sequence[str], what: str = "column") -> None:
        self._file, self._what = file, what
        self._places: dict[str, list[int]] = defaultdict(list)
        for position, name in enumerate(names):
            if name:
                self._places[name].append(position)

    def position(self, name: str) -> int:
        """Where a name is. Padding and case are ignored if nothing matches exactly."""
        file, what = self._file, self._what
        try:
            found = find_name(tidy_name(name), self._places)
        except InputError as error:
            raise InputError(f"In {file}, {error}") from None
        if found is None:
            raise InputError(f'{file} has no {what} "{name}". {suggestion(name, self._places)}')
        if len(self._places[found]) > 1:
            raise InputError(f'{file} has several {what}s named "{found}". Rename all but one.')
        return self._places[found][0]

    def unique(self) -> dict[str, int]:
        """The position of each name that occurs once."""
        return {name: places[0] for name, places in self._places.items() if len(places) == 1}


@attrs.frozen
class Selection:
    """Where the requested columns are in one table, and what else it takes to read its cells."""

    file: File
    request: Request
    positions: Mapping[str, int]
    decimal: str | None
    neighbours: Neighbours

    @classmethod
    def of(cls, table: Table, request: Request) -> "Selection":
        """Find the requested columns, or say which is missing."""
        names = Names(table.file, table.names)
        positions = {name: names.position(name) for name in request.names}
        time = [positions[name] for name in request.time]
        neighbours = Neighbours.of(table, time, set(positions.values()), bool(request.long))
        if request.long:
            for name in request.values:
                with suppress(InputError):  # then it is a tag
                    positions[name] = names.position(name)
        elif request.columns is None:
            taken = set(positions.values())
            positions |= {name: at for name, at in names.unique().items() if at not in taken}
        if not positions:
            raise InputError(f"{table.file} has no named column to read. Name the columns.")
        return cls(table.file, request, positions, table.decimal, neighbours)

    @property
    def values(self) -> tuple[str, ...]:
        """The table's own columns that go into the runs."""
        request = self.request
        if request.columns is None and not request.long:
            return tuple(self.positions)
        return tuple(name for name in request.values if name in self.positions)

    def is_time(self, name: str) -> bool:
        """Whether a column is the time, or its clock if that has a date beside it."""
        return any(self.positions[name] == self.positions[each] for each in self.request.time[-1:])

    def split(self, table: Table) -> tuple[list[int], list[int]]:
        """The positions worth parsing as floats, and those to be left as they are."""
        request = self.request
        raw = {request.run, *request.labels, *request.long[:1]}
        if request.format.time_format or len(request.time) > 1:
            raw.update(request.time)
        kept = {at for name, at in self.positions.items() if name in raw} | table.text_columns
        wanted = set(self.positions.values()) | self.neighbours.positions
        kept |= {*self.neighbours.date.values(), *self.neighbours.quality.values()}
        return sorted(wanted - kept), sorted(wanted & kept)

    def column(self, cells: pl.DataFrame, name: str) -> Column:
        """One of the selected columns."""
        return Column(self.file, name, cells[key(self.positions[name])], cells[ROW])

    def beside(self, cells: pl.DataFrame, positions: Mapping[str, int]) -> list[Column]:
        """Some of the neighbours."""
        return [
            Column(self.file, name, cells[key(at)], cells[ROW]) for name, at in positions.items()
        ]
