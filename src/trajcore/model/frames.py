"""Columns out of pandas frames, polars frames and dicts, without importing either."""

import contextlib
from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from trajcore.model.errors import InputError, listed, suggestion
from trajcore.model.labels import MOST_LABELS, Labels, label_code
from trajcore.model.values import Array

_BLANKS = ("nan", "None", "<NA>", "NaT", "")  # how an empty cell prints


def fold(name: str) -> str:
    """A column's name without its padding and case."""
    return " ".join(name.split()).casefold()


def find_name(name: str, known: Collection[str]) -> str | None:
    """`name` as it is spelt in `known`: exactly, or else but for padding and case."""
    if name in known:
        return name
    matches = [candidate for candidate in known if fold(candidate) == fold(name)]
    if len(matches) > 1:
        raise InputError(f'"{name}" could be any of {listed(matches)}. Spell it exactly.')
    return matches[0] if matches else None


def stack_tables(
    tables: Any, *, time: str | None, run: str | None
) -> tuple[list[str], list[int], dict[str, Array], Labels, Array | None]:
    """Put tables end to end: the runs' names and lengths, the columns, their labels, the times."""
    names: list[str] = []
    lengths: list[int] = []
    clocks: list[Array] = []
    parts: list[dict[str, NDArray[Any]]] = []
    named = _named(tables)
    for label, table in named:
        columns = _arrays(label, table)
        runs = [(label, columns)] if run is None else _split(label, columns, run, len(named) > 1)
        for name, part in runs:
            names.append(name)
            lengths.append(len(next(iter(part.values()))))
            parts.append(part)
            if time is not None:
                clocks.append(_seconds(name, time, _required(name, part, time)))
    if not names:
        raise InputError("There are no runs. Pass at least two tables, or one with `run`.")
    stacked, labels = _stack(parts, lengths, {fold(name) for name in (time, run) if name})
    return names, lengths, stacked, labels, np.concatenate(clocks) if clocks else None


def table_columns(table: Any) -> tuple[list[str], dict[str, Array], Labels]:
    """A side table's run names, other columns and labels. A named index is its first column."""
    cells = _arrays("table", table)
    index = getattr(getattr(table, "index", None), "name", None)
    keys = cells.pop(next(iter(cells)) if index is None else str(index))
    names = [key.removesuffix(".0") if keys.dtype.kind == "f" else key for key in keys.astype(str)]
    columns, labels = {}, {}
    for name, values in cells.items():
        if (numbers := _numbers(values)) is not None:
            columns[name] = numbers
        elif values.dtype.kind in "OUST":
            columns[name], labels[name] = _coded(values.tolist())
    return [str(name).strip() for name in names], columns, labels


def _is_frame(table: Any) -> bool:
    return not isinstance(table, dict) and hasattr(table, "columns")


def _named(tables: Any) -> list[tuple[str, Any]]:
    if isinstance(tables, Mapping):
        if all(isinstance(table, (dict, Mapping)) or _is_frame(table) for table in tables.values()):
            return [(str(name), table) for name, table in tables.items()]
        return [("0", tables)]
    if _is_frame(tables):
        return [("0", tables)]
    if isinstance(tables, str | bytes) or not isinstance(tables, Iterable):
        raise InputError(f"Expected tables, but got {tables!r:.60}. For files, use read_runs.")
    return [(str(number), table) for number, table in enumerate(tables)]


def _arrays(label: str, table: Any) -> dict[str, NDArray[Any]]:
    if isinstance(table, (dict, Mapping)):
        columns = {
            str(name): values if type(values) is np.ndarray else _array(values)
            for name, values in table.items()
        }
    elif _is_frame(table):
        columns = _frame_arrays(label, table)
    else:
        raise InputError(f'Run "{label}" is a {type(table).__name__}, not a frame or a dict.')
    shapes = {values.shape for values in columns.values()}
    if len(shapes) != 1 or len(shapes.pop()) != 1:
        found = {name: values.shape for name, values in columns.items()}
        raise InputError(f'Run "{label}" needs flat columns of one length, but has {found}.')
    return columns


def _frame_arrays(label: str, frame: Any) -> dict[str, NDArray[Any]]:
    names = [str(name) for name in frame.columns]
    if len(set(names)) < len(names):
        raise InputError(f'Run "{label}" has two columns of one name among {listed(names)}.')
    index = getattr(frame, "index", None)
    # For pandas, one conversion of a plain float frame is far quicker than one for each column.
    if index is not None and (block := frame.to_numpy()).dtype == np.float64:
        columns = dict(zip(names, block.T, strict=True))
    else:
        columns = {str(name): _array(frame[name]) for name in frame.columns}
    if index is not None and index.name is not None:
        columns.setdefault(str(index.name), _array(index))
    return columns


def _array(values: Any) -> NDArray[Any]:
    if isinstance(values, np.ma.MaskedArray):
        return np.asarray(np.ma.filled(values.astype(float), np.nan))
    dtype = getattr(values, "dtype", None)
    if getattr(dtype, "tz", None) is not None:
        return np.asarray(values.to_numpy(dtype="datetime64[ns]"))
    if getattr(dtype, "na_value", None) is not None and getattr(dtype, "kind", "O") in "iufb":
        return np.asarray(values.to_numpy(dtype=float, na_value=np.nan))
    return np.asarray(values)


def _required(label: str, columns: dict[str, NDArray[Any]], name: str) -> NDArray[Any]:
    found = find_name(name, columns)
    if found is None:
        raise InputError(f'Run "{label}" has no column "{name}". {suggestion(name, columns)}')
    return columns[found]


def _split(
    label: str, columns: dict[str, NDArray[Any]], run: str, qualify: bool
) -> list[tuple[str, dict[str, NDArray[Any]]]]:
    keys = _required(label, columns, run)
    labels = keys.astype(str)
    missing = np.isin(labels, _BLANKS)
    if missing.any():
        raise InputError(f'Row {missing.argmax()} has no value in "{run}". Fill it in or drop it.')
    distinct, owner = np.unique(labels, return_inverse=True)
    groups = np.split(np.argsort(owner, kind="stable"), np.cumsum(np.bincount(owner))[:-1])
    if keys.dtype.kind == "f":
        distinct = np.array([key.removesuffix(".0") for key in distinct])
    return [
        (f"{label}/{key}" if qualify else str(key), {n: v[rows] for n, v in columns.items()})
        for key, rows in zip(distinct, groups, strict=False)
    ]


def _numbers(values: NDArray[Any]) -> Array | None:
    if values.dtype.kind in "mMc":
        return None
    try:
        return values.astype(np.float64, copy=False)
    except (TypeError, ValueError):
        return None


def _seconds(label: str, name: str, values: NDArray[Any]) -> Array:
    if values.dtype.kind in "iu" and len(values):
        # Subtracting first keeps the last digits of a count of nanoseconds.
        unsigned = values.astype(np.uint64)  # in which even the widest span does not overflow
        return np.asarray(unsigned - unsigned[values.argmin()], dtype=np.float64)
    if (numbers := _numbers(values)) is not None:
        return numbers
    if values.dtype.kind == "O" and any(hasattr(value, "days") for value in values):
        values = values.astype("timedelta64[ns]")
    elif values.dtype.kind not in "mM":
        try:
            values = values.astype("datetime64[ns]")
        except (TypeError, ValueError):
            raise InputError(
                f'The time column "{name}" of run "{label}" holds {values[0]!r:.40}. '
                "Convert it to numbers, datetimes or timedeltas."
            ) from None
    known = values[~np.isnat(values)]
    if not len(known):
        return np.full(len(values), np.nan)
    return np.asarray((values - known[0]) / np.timedelta64(1, "s"), dtype=np.float64)


def _coded(cells: list[Any]) -> tuple[Array, tuple[str, ...]]:
    """Cells of text as their codes, and the texts that occur."""
    texts = [cell.decode() if isinstance(cell, bytes) else str(cell).strip() for cell in cells]
    codes = {text: label_code(text) for text in set(texts) if text not in _BLANKS}
    return np.array([codes.get(text, np.nan) for text in texts]), tuple(codes)


def _holds_labels(pieces: list[NDArray[Any]]) -> bool:
    """Whether a column is text in every run that has any value in it, and of few kinds."""
    seen: set[Any] = set()
    for piece in pieces:
        if piece.dtype.kind in "OUST":
            seen.update(cell for cell in piece.tolist() if isinstance(cell, str | bytes))
        elif piece.dtype.kind != "f" or not np.isnan(piece).all():
            return False
        if len(seen) > MOST_LABELS:
            return False
    return bool(seen) and any(_numbers(piece) is None for piece in pieces)


def _stack(
    parts: list[dict[str, NDArray[Any]]], lengths: list[int], never_labels: set[str]
) -> tuple[dict[str, Array], Labels]:
    """Join each column of numbers or labels over the runs, with NaN for a run that lacks it."""
    spellings: dict[str, None] = dict.fromkeys(parts[0])
    for part in parts:
        if part.keys() != spellings.keys():
            spellings |= {name: None for name in part if find_name(name, spellings) is None}
    stacked, labels = {}, {}
    for name in spellings:
        with contextlib.suppress(KeyError, TypeError):  # else some need finding or converting
            stacked[name] = np.concatenate([part[name] for part in parts], dtype=np.float64)
            continue
        cells = [
            np.full(length, np.nan) if (found := find_name(name, part)) is None else part[found]
            for part, length in zip(parts, lengths, strict=True)
        ]
        if fold(name) not in never_labels and _holds_labels(cells):
            stacked[name], labels[name] = _coded([c for piece in cells for c in piece.tolist()])
            continue
        pieces = [_numbers(piece) for piece in cells]
        if any(piece is not None for piece in pieces):
            stacked[name] = np.concatenate(
                [
                    np.full(length, np.nan) if piece is None else piece
                    for piece, length in zip(pieces, lengths, strict=True)
                ]
            )
    return stacked, labels
