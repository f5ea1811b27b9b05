"""The columns that a reader gives, in whatever containers, as polars holds them."""

import math
from collections.abc import Iterable, Mapping, Sequence
from datetime import timedelta
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

import numpy as np
import polars as pl

from trajcore.model.errors import InputError

_NOTHING = type(None)


def as_frame(table: Any) -> pl.DataFrame | pl.LazyFrame:
    """A frame of any library, or a mapping of columns and constants."""
    if isinstance(table, pl.DataFrame | pl.LazyFrame):
        return table
    if hasattr(table, "reset_index"):  # pandas, which needs pyarrow to export itself
        frame = table if table.index.name is None else table.reset_index()
        table = {name: cells.to_numpy(na_value=None) for name, cells in frame.astype("O").items()}
    if hasattr(table, "__arrow_c_stream__"):
        return pl.DataFrame(table)
    if not isinstance(table, Mapping):
        raise InputError(f"its reader gave {type(table).__name__}, not columns, rows or text")
    lengths = {len(cells) for cells in table.values() if not _is_single(cells)}
    if len(lengths) > 1:
        raise InputError(f"its columns differ in length, from {min(lengths)} to {max(lengths)}")
    rows = max(lengths, default=1)
    return pl.DataFrame(
        {
            str(name): as_series([cells]).new_from_index(0, rows)
            if _is_single(cells)
            else as_series(cells)
            for name, cells in table.items()
        }
    )


def _is_single(cells: Any) -> bool:
    return isinstance(cells, str | bytes) or not isinstance(cells, Iterable)


def as_series(cells: Sequence[Any] | np.ndarray) -> pl.Series:
    """Numbers or times where all the cells are; otherwise text."""
    if isinstance(cells, np.ndarray) and cells.ndim == 1:
        if isinstance(cells, np.ma.MaskedArray):
            return as_series(cells.tolist())
        if cells.dtype.kind in "mM":
            return pl.Series(cells.astype(f"{cells.dtype.kind}8[us]"))
        if cells.dtype.kind in "fiub":
            native = np.float64 if cells.dtype.kind == "f" else cells.dtype.newbyteorder("=")
            return pl.Series(cells.astype(native, copy=False))
    values = cells.tolist() if isinstance(cells, np.ndarray) else list(cells)
    kinds = set(map(type, values)) - {_NOTHING}
    if kinds == {int} and all(abs(value or 0) < 2**63 for value in values):
        return pl.Series(values, dtype=pl.Int64)
    if all(issubclass(kind, Real | np.bool_) for kind in kinds):
        return pl.Series(np.array(values, dtype=np.float64))
    if kinds == {timedelta}:
        return pl.Series(values)
    return pl.Series([spelt(value) for value in values], dtype=pl.String)


def spelt(cell: Any) -> str | None:
    """A cell as text. A true number keeps every digit, and suits either decimal mark."""
    if cell is None or isinstance(cell, str):
        return cell
    if isinstance(cell, bytes):
        return cell.decode(errors="replace")
    if isinstance(cell, Real) and not isinstance(cell, Integral) and math.isfinite(cell):
        number = float(cell)
        if number.is_integer():
            return str(int(number))
        sign, digits, exponent = Decimal(repr(number)).as_tuple()
        return f"{'-' * sign}{''.join(map(str, digits))}e{exponent}"
    return str(cell)
