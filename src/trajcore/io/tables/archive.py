"""A collection of files as a source of runs."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path

import attrs

from trajcore.io.tables.finding import name_files
from trajcore.io.tables.long_table import long_batches
from trajcore.io.tables.many_files import read_files
from trajcore.io.tables.opening import UNREADABLE, open_table
from trajcore.io.tables.request import Format, Request
from trajcore.io.tables.runs import join
from trajcore.io.tables.table import File
from trajcore.model.errors import InputError
from trajcore.model.references import ROWS_PER_BATCH, ReferenceSet, RunSource
from trajcore.model.values import Value, whole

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


@attrs.frozen(kw_only=True, repr=False)
class Archive(RunSource, Value):
    """Runs that stay in their files until they are asked for.

    Attributes:
        files: The files, as `find_files` gives them.
        columns: The columns to read, or None for every numeric one.
        time: The column of numbers, clock times or timestamps (these two count in seconds).
        run: The column that splits each file into runs. With several files, runs are named
            `file/label`, so that one label in two files makes two runs.
        format: What settles files that could be read in two ways.
        batch_rows: About how many rows a batch holds.
    """

    files: tuple[Path, ...] = attrs.field(converter=_paths)
    columns: tuple[str, ...] | None = attrs.field(default=None, converter=_names)
    time: str | None = None
    run: str | None = None
    format: Format = attrs.field(factory=Format)
    batch_rows: int = ROWS_PER_BATCH

    def __attrs_post_init__(self) -> None:
        if not self.files:
            raise InputError("There are no files to read. Give at least one.")
        for name in (self.time, self.run, *(self.columns or ())):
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

    @property
    def _request(self) -> Request:
        return Request(columns=self.columns, time=self.time, run=self.run, format=self.format)

    def _shares(self) -> Iterator[File | tuple[File, ...]]:
        """The files in groups of about a batch; one that holds several batches comes alone."""
        files = name_files(self.files)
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
