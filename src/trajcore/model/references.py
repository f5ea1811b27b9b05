"""Recorded runs, held end to end so that each step can treat them all at once."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import attrs
import numpy as np

from trajcore.model.errors import InputError, listed, suggestion
from trajcore.model.frames import find_name, stack_tables
from trajcore.model.labels import Labels, frozen_labels
from trajcore.model.values import Array, Indices, Value, array_field, as_tuple, frozen_map

ROWS_PER_BATCH = 250_000


@attrs.frozen
class LeftOut(Value):
    """A run that is not used, and why."""

    name: str
    reason: str


class RunSource(ABC):
    """Runs that can be had a batch at a time, so that they need never all be in memory."""

    __slots__ = ()

    @abstractmethod
    def batches(self) -> Iterable[Callable[[], "ReferenceSet"]]:
        """Picklable calls that each load some whole runs. May be iterated more than once."""

    def batch_count(self) -> int | None:
        """How many batches there are, if that is known without reading them."""
        return None

    def reading(self) -> Mapping[str, str]:
        """How the runs are read, where that is known. A fit is reused only if it agrees."""
        return {}


@attrs.frozen(kw_only=True, repr=False)
class ReferenceSet(RunSource, Value):
    """Recorded runs of one task. Build it with `from_tables`.

    Attributes:
        names: One name for each run.
        offsets: Run `i` is the rows from `offsets[i]` up to `offsets[i + 1]`.
        time: Each row's time since the start of its run; never decreasing within a run.
        columns: Each column's value in every row; NaN where it was not sampled.
        clocked: False if there was no time column, so that every run lasts 1.
        left_out: Runs that could not be used.
        notes: What was dropped or mended on the way in.
        labels: The texts that occur in each column of labels, which holds a number for each.
    """

    names: tuple[str, ...] = attrs.field(converter=as_tuple)
    offsets: Indices = array_field(np.intp)
    time: Array = array_field()
    columns: Mapping[str, Array] = attrs.field(converter=frozen_map)
    clocked: bool = True
    left_out: tuple[LeftOut, ...] = attrs.field(default=(), converter=as_tuple)
    notes: tuple[str, ...] = attrs.field(default=(), converter=as_tuple)
    labels: Labels = attrs.field(factory=dict, converter=frozen_labels)

    def __attrs_post_init__(self) -> None:
        rows = (self.offsets[-1],)
        shapes = {self.time.shape, *(column.shape for column in self.columns.values())}
        if len(self.offsets) != len(self.names) + 1 or shapes != {rows}:
            raise InputError("The names, offsets and columns disagree in length. Use from_tables.")
        if len(set(self.names)) < len(self.names):
            twice = [name for name, count in Counter(self.names).items() if count > 1]
            raise InputError(f"Several runs are named {listed(twice)}. Give each its own name.")

    @classmethod
    def from_tables(
        cls, tables: Any, *, time: str | None = None, run: str | None = None
    ) -> "ReferenceSet":
        """Gather runs from pandas frames, polars frames or dicts of arrays, copying them.

        A column of text is kept as labels, such as the phases of a batch.

        Args:
            tables: A sequence of tables, a mapping from run name to table, or one long table.
            time: The column of numbers, datetimes or timedeltas (these two count in seconds).
                Without it, the rows of each run are evenly spaced over a duration of 1.
            run: The column that splits a table into runs.
        """
        names, lengths, columns, labels, clock = stack_tables(tables, time=time, run=run)
        return cls.from_rows(names, lengths, clock, columns, labels=labels)

    @classmethod
    def from_rows(
        cls,
        names: Sequence[str],
        lengths: Sequence[int] | Indices,
        time: Array | None,
        columns: Mapping[str, Array],
        *,
        left_out: Iterable[LeftOut] = (),
        notes: Iterable[str] = (),
        labels: Mapping[str, Iterable[str]] | None = None,
    ) -> "ReferenceSet":
        """Gather runs that are already end to end, `lengths[i]` rows for `names[i]`.

        Rows are put in order of time, and rows without a time are dropped. A run that spans no
        time is left out. `time` may have any origin, or be None.
        """
        counts = np.asarray(lengths, dtype=np.intp)
        owner = np.repeat(np.arange(len(names)), counts)
        remarks = list(notes)
        clock = np.arange(len(owner), dtype=float) if time is None else time
        order = None if time is None else _time_order(names, owner, clock, remarks)
        if order is not None:
            owner, clock = owner[order], clock[order]
            columns = {name: column[order] for name, column in columns.items()}
            counts = np.bincount(owner, minlength=len(names))

        ends = np.cumsum(counts)
        filled = counts > 0
        origin, span = np.zeros(len(names)), np.zeros(len(names))
        origin[filled] = clock[(ends - counts)[filled]]
        span[filled] = clock[ends[filled] - 1] - origin[filled]
        usable = span > 0
        reason = "it has fewer than two rows at different times"
        dropped = [LeftOut(names[i], reason) for i in np.flatnonzero(~usable).tolist()]
        if dropped:
            rows = usable[owner]
            owner, clock = owner[rows], clock[rows]
            columns = {name: column[rows] for name, column in columns.items()}
            names = [name for name, keep in zip(names, usable, strict=True) if keep]
        clock = clock - origin[owner]
        return cls(
            names=tuple(names),
            offsets=np.concatenate([[0], np.cumsum(counts[usable])]),
            time=clock / span[owner] if time is None else clock,
            columns=columns,
            clocked=time is not None,
            left_out=(*left_out, *dropped),
            notes=tuple(remarks),
            labels=labels or {},
        )

    def __len__(self) -> int:
        return len(self.names)

    def __repr__(self) -> str:
        return f"<ReferenceSet: {len(self)} runs, {len(self.time)} rows of {listed(self.columns)}>"

    @property
    def durations(self) -> Array:
        """How long each run lasts."""
        return self.time[self.offsets[1:] - 1]

    @property
    def owners(self) -> Indices:
        """The index of the run that each row belongs to."""
        return np.repeat(np.arange(len(self)), np.diff(self.offsets))

    def column(self, name: str) -> Array:
        """A column of numbers by name. Padding and case are ignored if nothing matches exactly."""
        found = find_name(name, self.columns)
        if found is None:
            raise InputError(
                f'The runs have no numeric column "{name}". {suggestion(name, self.columns)}'
            )
        if found in self.labels:
            raise InputError(
                f'The runs have no numeric column "{name}": it holds text, such as '
                f"{listed(self.labels[found], 3)}. Compare it with a 'label', or mend those cells."
            )
        return self.columns[found]

    def take(self, runs: Sequence[int] | Indices) -> "ReferenceSet":
        """The runs at these indices alone, without the notes and the runs left out."""
        index = np.asarray(runs, dtype=np.intp)
        counts = np.diff(self.offsets)[index]
        offsets = np.concatenate([[0], np.cumsum(counts)])
        rows = np.arange(offsets[-1]) + np.repeat(self.offsets[index] - offsets[:-1], counts)
        return ReferenceSet(
            names=tuple(self.names[i] for i in index),
            offsets=offsets,
            time=self.time[rows],
            columns={name: column[rows] for name, column in self.columns.items()},
            clocked=self.clocked,
            labels=self.labels,
        )

    def batches(self) -> Iterator[Callable[[], "ReferenceSet"]]:
        """The runs, some 250,000 rows at a time."""
        if len(self.time) <= ROWS_PER_BATCH:
            yield partial(_same, self)
            return
        batch = self.offsets[:-1] // ROWS_PER_BATCH
        for number in np.unique(batch):
            part = self.take(np.flatnonzero(batch == number))
            if number == 0:
                part = attrs.evolve(part, left_out=self.left_out, notes=self.notes)
            yield partial(_same, part)


def _same(references: ReferenceSet) -> ReferenceSet:
    return references


def _time_order(
    names: Sequence[str], owner: Indices, time: Array, notes: list[str]
) -> Indices | None:
    """The rows that have a time, in order; None if that is all of them as they stand."""

    def note(rows_of: Indices, what: str) -> None:
        counts = np.bincount(rows_of)
        notes.extend(f"{names[i]}: {counts[i]} {what}." for i in np.flatnonzero(counts).tolist())

    timed = np.isfinite(time)
    rows = np.flatnonzero(timed)
    if len(rows) < len(time):
        note(owner[~timed], "row(s) without a time were dropped")
        owner, time = owner[rows], time[rows]
    backwards = (time[1:] < time[:-1]) & (owner[1:] == owner[:-1])
    if backwards.any():
        note(
            owner[1:][backwards],
            "row(s) go back in time and were sorted; if the table holds several runs, set `run`",
        )
        return rows[np.lexsort((time, owner))]
    return rows if len(rows) < len(timed) else None
