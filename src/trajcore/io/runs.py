"""`read_runs`, which loads polars only when it is called."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from trajcore.model.references import ReferenceSet
from trajcore.registry import Registry


def read_runs(
    files: str | Path | Sequence[str | Path],
    *,
    time: str | Sequence[str] | None = None,
    run: str | None = None,
    columns: Sequence[str] | None = None,
    labels: Sequence[str] = (),
    long: Mapping[str, str] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    time_format: str | None = None,
    sheet: str | int | None = None,
    registry: Registry | None = None,
) -> ReferenceSet:
    """Read recorded runs from CSV, TSV, gzipped, Parquet or xlsx files into memory.

    A file that cannot be used is listed in `left_out`, and dropped rows and cells in `notes`.

    Args:
        files: A folder, a glob, a file, or a list of these.
        time: The column of numbers, clock times or timestamps (these two count in seconds), or
            a column of dates and one of clock times. Without it, the rows of each run are evenly
            spaced over a duration of 1.
        run: The column that splits a file into runs. Without it, each file is one run.
        columns: The columns to read. By default, every numeric one.
        labels: Columns of text to read as well, such as the phase of a batch.
        long: For a table of tags and values, `{"name": "Tag", "value": "Value"}`: the columns
            that hold them. Each tag is then read as a column.
        decimal: "." or ",", where the numbers leave that open.
        encoding: The encoding of text files, where the guess is wrong.
        time_format: A pattern such as "%d/%m/%Y %H:%M:%S", where the times leave that open.
        sheet: A sheet's name, or its number from 1, where a workbook has several tables.
        registry: The plugins among which readers are found, if not the installed ones.

    Raises:
        InputError: If no file matches, or no run can be used.
    """
    from trajcore.io.tables import Archive, Format, find_files

    format = Format(decimal=decimal, encoding=encoding, time_format=time_format, sheet=sheet)
    patterns = [files] if isinstance(files, str | Path) else files
    return Archive(
        files=find_files(patterns, Path.cwd(), registry=registry),
        columns=columns,
        labels=labels,
        time=time,
        run=run,
        long=long,
        format=format,
        registry=registry,
    ).read()
