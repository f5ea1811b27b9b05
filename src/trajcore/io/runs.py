"""`read_runs`, which loads polars only when it is called."""

from collections.abc import Sequence
from pathlib import Path

from trajcore.model.references import ReferenceSet


def read_runs(
    files: str | Path | Sequence[str | Path],
    *,
    time: str | None = None,
    run: str | None = None,
    columns: Sequence[str] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    time_format: str | None = None,
    sheet: str | int | None = None,
) -> ReferenceSet:
    """Read recorded runs from CSV, TSV, gzipped, Parquet or xlsx files into memory.

    A file that cannot be used is listed in `left_out`, and dropped rows and cells in `notes`.

    Args:
        files: A folder, a glob, a file, or a list of these.
        time: The column of numbers, clock times or timestamps (these two count in seconds).
            Without it, the rows of each run are evenly spaced over a duration of 1.
        run: The column that splits a file into runs. Without it, each file is one run.
        columns: The columns to read. By default, every numeric one.
        decimal: "." or ",", where the numbers leave that open.
        encoding: The encoding of text files, where the guess is wrong.
        time_format: A pattern such as "%d/%m/%Y %H:%M:%S", where the times leave that open.
        sheet: A sheet's name, or its number from 1, where a workbook has several tables.

    Raises:
        InputError: If no file matches, or no run can be used.
    """
    from trajcore.io.tables import Archive, Format, find_files

    format = Format(decimal=decimal, encoding=encoding, time_format=time_format, sheet=sheet)
    found = find_files([files] if isinstance(files, str | Path) else files, Path.cwd())
    return Archive(files=found, columns=columns, time=time, run=run, format=format).read()
