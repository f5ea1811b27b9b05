"""A side table: one row a run, of what is known of the run as a whole."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

import attrs

from trajcore.model.errors import InputError
from trajcore.model.frames import table_columns
from trajcore.model.labels import Labels, frozen_labels
from trajcore.model.values import Array, Value, as_tuple, frozen_map


class TableSource(ABC):
    """A side table that need not be read until it is asked for."""

    __slots__ = ()

    @abstractmethod
    def read(self) -> "RunTable":
        """The table."""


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

    def __repr__(self) -> str:
        return f"<RunTable: {len(self.names)} rows of {', '.join(self.columns)}>"
