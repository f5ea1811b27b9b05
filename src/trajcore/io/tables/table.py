"""What every kind of file has in common: named columns of raw cells, read a chunk at a time."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import attrs
import numpy as np
import polars as pl

from trajcore.model.reader import Reader

ROW = "row"
"""The column of a chunk that holds each row's number, as an editor would show it."""

SAMPLE_ROWS = 60


def key(position: int) -> str:
    """A chunk's name for a column. The file's own names may be empty or repeated."""
    return f"column_{position}"


def numbered(frame: pl.DataFrame, first_row: int) -> pl.DataFrame:
    """`frame` with its rows numbered consecutively."""
    return frame.hstack([pl.Series(ROW, np.arange(first_row, first_row + len(frame)))])


@attrs.frozen
class File:
    """A file, and the name of the run that it holds."""

    path: str
    name: str

    def __str__(self) -> str:
        """The file as messages name it: with its folder only where its run's name has one."""
        folder, slash, _ = self.name.rpartition("/")
        return folder + slash + self.path.replace("\\", "/").rpartition("/")[2]


@attrs.frozen
class Source:
    """Where a table comes from, so that a worker can get it again."""

    file: File
    reader: Reader
    sheet: str

    def read(self) -> Any:
        """The table as its reader gives it."""
        return self.reader.read(self.file.path)[self.sheet]


@attrs.frozen(eq=False)
class Chunk:
    """Some rows of a table.

    Attributes:
        cells: The column `ROW`, and one for each position asked for, named by `key`.
        mishaps: The numbers of the rows that were dropped or mended, by what befell them.
    """

    cells: pl.DataFrame
    mishaps: Mapping[str, Sequence[int]] = attrs.field(factory=dict)

    @classmethod
    def join(cls, chunks: Iterable["Chunk"]) -> "Chunk":
        """At least one chunk, end to end. A column that is text in any becomes text in all."""
        frames = []
        mishaps: dict[str, list[int]] = {}
        for chunk in chunks:
            frames.append(chunk.cells)
            for what, rows in chunk.mishaps.items():
                mishaps.setdefault(what, []).extend(rows)
        if len(frames) == 1:
            return cls(frames[0], mishaps)
        return cls(pl.concat(frames, how="vertical_relaxed"), mishaps)

    def notes(self, file: File) -> list[str]:
        """A sentence for each kind of mishap."""
        return [
            f"{file}: {len(rows)} row(s) {what}; the first is row {rows[0]}."
            for what, rows in self.mishaps.items()
        ]


@attrs.frozen(kw_only=True, eq=False)
class Table(ABC):
    """A file whose header has been read.

    Attributes:
        names: The columns' names; empty for an unnamed one.
        rows: About how many rows there are.
        sample: The first rows, as text.
        decimal: The decimal mark that the file as a whole points to, if any.
        text_columns: The positions of columns that are known not to hold plain numbers.
        notes: What had to be guessed or passed over to find the header.
    """

    source: Source
    names: tuple[str, ...]
    rows: int
    sample: tuple[tuple[str, ...], ...]
    decimal: str | None = None
    text_columns: frozenset[int] = frozenset()
    notes: tuple[str, ...] = ()

    @property
    def file(self) -> File:
        """The file that it is in."""
        return self.source.file

    @abstractmethod
    def chunks(self, numbers: Sequence[int], others: Sequence[int]) -> Iterator[Chunk]:
        """At least one chunk of these columns. `numbers` may come as floats, or else as text."""

    def skim(self, position: int) -> Iterator[pl.DataFrame]:
        """The cells of one column, quickly. Rows that `chunks` would drop may be among them."""
        return (chunk.cells for chunk in self.chunks([], [position]))

    def sections(self, cuts: Sequence[int]) -> Sequence["Table"] | None:
        """The table cut before each of these rows, or None if it must be read from its start."""
        return None
