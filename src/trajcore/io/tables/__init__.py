"""Recorded runs out of people's files. Importing this loads polars.

A reader plugin gets the cells out of a file, and `opening` makes a `Table` of them (`delimited`,
`framed`). `numerals` and `clocks` turn cells into numbers, and `runs` turns those into a
`ReferenceSet`. `archive` deals the work into batches: many small files at once (`many_files`), or
one long table a piece at a time (`long_table`).
"""

from trajcore.io.tables.archive import Archive
from trajcore.io.tables.constants import Constants, read_constants
from trajcore.io.tables.finding import find_files
from trajcore.io.tables.request import Format

__all__ = ["Archive", "Constants", "Format", "find_files", "read_constants"]
