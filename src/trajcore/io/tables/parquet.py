"""Parquet files, which say themselves what their columns are."""

from collections.abc import Iterator, Sequence
from typing import Any

import attrs
import polars as pl

from trajcore.io.tables.header import tidy_name
from trajcore.io.tables.table import Chunk, File, Table, key, numbered

CHUNK_ROWS = 500_000


def scan(paths: str | list[str], **options: Any) -> pl.LazyFrame:
    """Scan exactly these files, whatever their paths look like."""
    return pl.scan_parquet(paths, glob=False, hive_partitioning=False, **options)


@attrs.frozen(kw_only=True, eq=False)
class Parquet(Table):
    """A Parquet file, or the `rows` rows of it that follow the first `skipped`."""

    skipped: int = 0

    def selection(self, positions: Sequence[int]) -> list[pl.Expr]:
        """Expressions for these columns. `pl.col` would take some names for patterns."""
        return [pl.nth(position).alias(key(position)) for position in positions]

    def chunks(self, numbers: Sequence[int], others: Sequence[int]) -> Iterator[Chunk]:
        columns = scan(self.file.path).select(self.selection([*numbers, *others]))
        for done in range(0, max(self.rows, 1), CHUNK_ROWS):
            cells = columns.slice(self.skipped + done, min(CHUNK_ROWS, self.rows - done)).collect()
            yield Chunk(numbered(cells, self.skipped + done + 1))

    def sections(self, cuts: Sequence[int]) -> Sequence[Table]:
        return [
            attrs.evolve(self, skipped=first - 1, rows=stop - first)
            for first, stop in zip([1, *cuts], [*cuts, self.rows + 1], strict=True)
        ]


def open_parquet(file: File) -> Parquet:
    """Read a Parquet file's schema and length."""
    frame = scan(file.path)
    stored = tuple(frame.collect_schema())
    return Parquet(
        file=file,
        names=tuple(
            "" if name.startswith("__index_level_") else tidy_name(name) for name in stored
        ),
        rows=frame.select(pl.len()).collect().item(),
    )
