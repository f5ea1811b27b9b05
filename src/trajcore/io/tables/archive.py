"""A collection of files as a source of runs."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import cast

import attrs

from trajcore.io.tables.finding import name_files
from trajcore.io.tables.long_table import long_batches
from trajcore.io.tables.many_files import read_files
from trajcore.io.tables.opening import UNREADABLE, open_table
from trajcore.io.tables.readers import readers_in
from trajcore.io.tables.request import Format, Request
from trajcore.io.tables.runs import join
from trajcore.io.tables.selection import Names
from trajcore.io.tables.table import File
from trajcore.io.tables.tags import tags_in
from trajcore.model.errors import InputError
from trajcore.model.references import ROWS_PER_BATCH, ReferenceSet, RunSource
from trajcore.model.values import Value, as_tuple, frozen_map, whole
from trajcore.registry import Registry

_WIDEST_ROW = 200
"""Rows of more bytes than this count as several, so that a batch of them still fits in memory."""


def _paths(files: Iterable[str | Path]) -> tuple[Path, ...]:
    if isinstance(files, str | Path):
        files = [files]
    return tuple(file if isinstance(file, Path) else Path(file) for file in files)


def _names(columns: Iterable[str] | None) -> tuple[str, ...] | None:
    if columns is None:
        return None
    return (columns,) if isinstance(columns, str) else tuple(dict.fromkeys(columns))


def _clock(time: str | Sequence[str] | None) -> str | tuple[str, ...] | None:
    if not isinstance(time, list | tuple):
        return cast("str | None", time)
    if len(time) not in (1, 2):
        raise InputError(f"time must be one column, or a date and a clock, but is {time!r:.60}.")
    return tuple(time)


def _long(long: Mapping[str, str] | None) -> Mapping[str, str] | None:
    if long is None:
        return None
    if not isinstance(long, Mapping) or set(long) != {"name", "value"}:
        raise InputError(
            'long must name two columns, as in { name = "Tag", value = "Value" }, '
            f"but is {long!r:.60}."
        )
    return frozen_map(long)


@attrs.frozen(kw_only=True, repr=False)
class Archive(RunSource, Value):
    """Runs that stay in their files until they are asked for.

    Attributes:
        files: The files, as `find_files` gives them.
        columns: The columns to read, or None for every numeric one.
        labels: Further columns, or some of those, that may hold text.
        time: The column of numbers, clock times or timestamps (these two count in seconds); or
            a column of dates and one of clock times.
        run: The column that splits each file into runs. With several files, runs are named
            `file/label`, so that one label in two files makes two runs.
        long: For a table of tags and values, the columns that hold each row's `name` and `value`.
        format: What settles files that could be read in two ways.
        batch_rows: About how many rows a batch holds.
        registry: The plugins among which readers are found, if not the installed ones.
    """

    files: tuple[Path, ...] = attrs.field(converter=_paths)
    columns: tuple[str, ...] | None = attrs.field(default=None, converter=_names)
    labels: tuple[str, ...] = attrs.field(default=(), converter=as_tuple)
    time: str | tuple[str, ...] | None = attrs.field(default=None, converter=_clock)
    run: str | None = None
    long: Mapping[str, str] | None = attrs.field(default=None, converter=_long)
    format: Format = attrs.field(factory=Format)
    batch_rows: int = ROWS_PER_BATCH
    registry: Registry | None = None

    def __attrs_post_init__(self) -> None:
        if not self.files:
            raise InputError("There are no files to read. Give at least one.")
        request = self._request
        for name in (*request.time, self.run, *request.long, *request.values):
            if name is not None and not isinstance(name, str):
                raise InputError(f"A column's name must be text, but got {name!r:.60}.")
        whole(self.batch_rows, "batch_rows", 1)

    def __repr__(self) -> str:
        return f"<Archive: {len(self.files)} file(s), the first {self.files[0].name}>"

    def batches(self) -> Iterator[Callable[[], ReferenceSet]]:
        """Calls that each read some whole runs. A bad file is left out, and never raises."""
        request, qualify = self._request, len(self.files) > 1
        for share in self._shares():
            if isinstance(share, File):
                prefix = f"{share.name}/" if qualify else ""
                yield from long_batches(share, request, prefix, self.batch_rows)
            else:
                yield partial(read_files, share, request, qualify)

    def batch_count(self) -> int | None:
        """How many batches there are; None if a long table would have to be read to tell."""
        shares = list(self._shares())
        return None if any(isinstance(share, File) for share in shares) else len(shares)

    def read(self) -> ReferenceSet:
        """Every run, in memory. Raises `InputError` if none can be used."""
        references = join([batch() for batch in self.batches()])
        if not len(references):
            reasons = [
                run.reason if run.reason.endswith((".", "?")) else f"{run.name}: {run.reason}."
                for run in references.left_out
            ]
            rest = [f"{len(reasons) - 3} more were left out."] if len(reasons) > 3 else []
            raise InputError("\n".join(["No run could be read.", *reasons[:3], *rest]))
        return references

    def header(self) -> tuple[str, ...]:
        """The names of the columns, and of any tags, in the first file that can be opened."""
        return next((names for _, names in self._headers()), ())

    def absent(self) -> dict[str, str]:
        """The names asked for that no file has, each with a message. Usually one file settles it.

        There are none if no file can be opened, which reading them explains.
        """
        request = self._request
        unseen = dict.fromkeys((*request.names, *request.values), "")
        for file, names in self._headers():
            header = Names(file, names)
            for name in list(unseen):
                try:
                    header.position(name)
                    del unseen[name]
                except InputError as error:
                    unseen[name] = unseen[name] or str(error)
            if not unseen:
                break
        return {name: reason for name, reason in unseen.items() if reason}

    def _headers(self) -> Iterator[tuple[File, tuple[str, ...]]]:
        request = self._request
        for file in name_files(self.files):
            with suppress(*UNREADABLE):
                table = open_table(file, request)
                names = tuple(filter(None, table.names))
                if request.long:
                    with suppress(InputError):  # the column of tags may be what is absent
                        names += tuple(tag for tag in tags_in(table, request) if tag not in names)
                yield file, names

    @property
    def _request(self) -> Request:
        return Request(
            columns=self.columns,
            labels=self.labels,
            time=self.time,
            run=self.run,
            long=(self.long["name"], self.long["value"]) if self.long else (),
            format=self.format,
            readers=readers_in(self.registry),
        )

    def _shares(self) -> Iterator[File | tuple[File, ...]]:
        """The files in groups of about a batch; one that holds several batches comes alone."""
        files = name_files(self.files)
        if len(files) == 1 and self.run is None:
            yield tuple(files)
            return
        group: list[File] = []
        total = 0.0
        for file, rows in zip(files, _estimate_rows(files, self._request), strict=True):
            if group and total + rows > self.batch_rows:
                yield tuple(group)
                group, total = [], 0.0
            if self.run is not None and rows > self.batch_rows:
                yield file
            else:
                group.append(file)
                total += rows
        if group:
            yield tuple(group)


def _estimate_rows(files: Sequence[File], request: Request) -> list[float]:
    """From each file's size, and the rows per byte of the largest with the same extension."""
    sizes = [_size(file) for file in files]
    kinds = [file.path.rpartition(".")[2] if "." in file.path[-9:] else "" for file in files]
    largest = {kinds[i]: i for i in sorted(range(len(files)), key=sizes.__getitem__)}
    density = {kind: _density(files[i], sizes[i], request) for kind, i in largest.items()}
    return [size * density[kind] for size, kind in zip(sizes, kinds, strict=True)]


def _size(file: File) -> int:
    try:
        return os.stat(file.path).st_size  # noqa: PTH116
    except OSError:
        return 0


def _density(file: File, size: int, request: Request) -> float:
    usual = 1 / 40
    # A workbook tells its length only by being read whole.
    if not size or ".xls" in file.path[-5:].lower():
        return usual
    try:
        return max(open_table(file, request).rows / size, 1 / _WIDEST_ROW)
    except UNREADABLE:
        return usual
