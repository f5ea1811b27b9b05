"""A side table: one row a run, of what is known of the run as a whole."""

import re
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import attrs
import numpy as np

from trajcore.model.errors import InputError, listed
from trajcore.model.frames import table_columns
from trajcore.model.labels import Labels, frozen_labels
from trajcore.model.values import Array, Indices, Value, as_tuple, frozen_map

_EXTENSION = re.compile(r"(\.[A-Za-z]\w{1,6})(\.gz)?$")
_TWICE = -2


def pass_name(log: str, number: int) -> str:
    """The name of a run that is one of the passes in a log."""
    return f"{log}#{number}"


def _plain(name: str) -> str:
    """A name without what a spreadsheet adds or drops: padding, case and a number's zeros."""
    return (
        name.strip().casefold().lstrip("0") if name.strip().isdigit() else name.strip().casefold()
    )


class TableSource(ABC):
    """A side table that need not be read until it is asked for."""

    __slots__ = ()

    @abstractmethod
    def read(self) -> "RunTable":
        """The table."""

    def is_here(self) -> bool:
        """False if it is known to be elsewhere, as when only a saved fit was brought along."""
        return True


@attrs.frozen(kw_only=True, repr=False)
class RunTable(TableSource, Value):
    """Constants of the runs.

    Attributes:
        names: The run that each row is about.
        columns: Each column's value in every row; NaN for an empty cell.
        labels: The texts that occur in each column of labels, which holds their `label_code`s.
    """

    names: tuple[str, ...] = attrs.field(converter=as_tuple)
    columns: Mapping[str, Array] = attrs.field(converter=frozen_map)
    labels: Labels = attrs.field(factory=dict, converter=frozen_labels)

    @classmethod
    def of(cls, table: Any) -> "RunTable":
        """From a pandas frame, a polars frame or a dict of columns. The first names the runs."""
        if not (isinstance(table, Mapping) or hasattr(table, "columns")):
            raise InputError(
                f"`table` must be a data frame or a dict of columns, but is {table!r:.60}."
            )
        names, columns, labels = table_columns(table)
        return cls(names=names, columns=columns, labels=labels)

    def read(self) -> "RunTable":
        return self

    @cached_property
    def _indices(self) -> list[dict[str, int]]:
        """Each row by its name as it stands, then without a file's extension, then its folder."""
        stems = [_plain(_EXTENSION.sub("", name.replace("\\", "/"))) for name in self.names]
        indices = []
        for keys in (self.names, stems, [stem.rpartition("/")[2] for stem in stems]):
            counts = Counter(keys)
            indices.append({k: row if counts[k] == 1 else _TWICE for row, k in enumerate(keys)})
        return indices

    def _row(self, run: str) -> int:
        exact, *loose = self._indices
        # A pass has its own row, or else that of its log; so has the run "file/label".
        log = run.rpartition("#")[0] or run
        file, _, label = log.rpartition("/")
        for name in filter(None, (run, log, label, file)):
            for index, key in ((exact, name), *((index, _plain(name)) for index in loose)):
                if key in index:
                    return index[key]
        return -1

    def rows_of(self, runs: Sequence[str]) -> tuple[Indices, dict[int, str]]:
        """Each run's row; for a run that has none or several, a negative number and the reason."""
        rows = np.array([self._row(run) for run in runs], dtype=np.intp)
        absent = f"it has no row in the table, whose first column has {listed(self.names, 1)}"
        return rows, {
            run: "it is in the table more than once" if rows[run] == _TWICE else absent
            for run in np.flatnonzero(rows < 0).tolist()
        }

    def values_for(self, column: str, runs: Sequence[str]) -> Array:
        """A column's value for each run; NaN for one that has no single row."""
        return np.append(self.columns[column], [np.nan, np.nan])[self.rows_of(runs)[0]]

    def only(self, runs: Sequence[str]) -> "RunTable":
        """The rows that these runs have."""
        rows = np.unique(self.rows_of(runs)[0])
        rows = rows[rows >= 0]
        columns = {name: column[rows] for name, column in self.columns.items()}
        return attrs.evolve(self, names=[self.names[row] for row in rows], columns=columns)

    def __repr__(self) -> str:
        return f"<RunTable: {len(self.names)} rows of {', '.join(self.columns)}>"
