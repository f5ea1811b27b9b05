"""Tables out of nested data: objects within objects, lists of records, and matrices."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

Columns = dict[str, Any]
Suffix = Callable[[int], str]

_LONGEST_VECTOR = 16
"""In a record, a list of numbers up to this long is one reading, such as a quaternion."""


def from_zero(index: int) -> str:
    """What follows a matrix's name in the name of one of its columns."""
    return f"[{index}]"


@attrs.frozen
class _Table:
    """Columns of one length, and the path of keys at which they lie."""

    path: tuple[str, ...]
    rows: int
    columns: Columns


def tables(data: Any, suffix: Suffix = from_zero) -> dict[str, Columns]:
    """The tables in nested data, named by where they lie. Single values are constants of each."""
    found, constants = _search(data, (), suffix)
    names = [".".join(table.path) for table in found]
    counts = Counter(names)
    return {
        name if counts[name] == 1 else f"{name} ({table.rows} rows)".lstrip(): table.columns
        | {key: value for key, value in constants.items() if key not in table.columns}
        for name, table in zip(names, found, strict=True)
    }


def _search(node: Any, path: tuple[str, ...], suffix: Suffix) -> tuple[list[_Table], Columns]:
    """The tables at or below a node, and the single values."""
    if isinstance(node, np.ndarray) and node.dtype.names:
        node = {name: node[name] for name in node.dtype.names}
    if isinstance(node, Mapping):
        return _search_object(node, path, suffix)
    if not _is_list(node):
        return [], {".".join(path): node[()] if isinstance(node, np.ndarray) else node}
    if len(node) and isinstance(node[0], Mapping):
        columns = _of_records(node, suffix)
        rows = max(map(len, columns.values()), default=0)
        return [_Table(path, rows, columns)] if rows else [], {}
    return [], {}


def _search_object(
    node: Mapping[Any, Any], path: tuple[str, ...], suffix: Suffix
) -> tuple[list[_Table], Columns]:
    arrays = {str(key): value for key, value in node.items() if _is_array(value)}
    own: dict[int, Columns] = {}
    for name, column in _of_arrays(arrays, suffix).items():
        own.setdefault(len(column), {})[name] = column
    constants = {".".join((*path, name)): cells[0] for name, cells in own.pop(1, {}).items()}
    found = []
    for key, child in node.items():
        if str(key) not in arrays:
            below, single = _search(child, (*path, str(key)), suffix)
            constants |= single
            found += below
    # Channels that each hold one array beside their unit are the columns of one table.
    lone = Counter(table.rows for table in found if len(table.columns) == 1)
    for table in [each for each in found if len(each.columns) == 1 and lone[each.rows] > 1]:
        (cells,) = table.columns.values()
        own.setdefault(table.rows, {})[".".join(table.path[len(path) :])] = cells
        found = [each for each in found if each is not table]
    # What is as long as a column here shares its rows, as pos.x and pos.y do those of time.
    apart = []
    for table in found:
        if table.rows in own:
            prefix = ".".join(table.path[len(path) :])
            own[table.rows] |= {f"{prefix}.{name}": cells for name, cells in table.columns.items()}
        else:
            apart.append(table)
    return [*(_Table(path, rows, columns) for rows, columns in own.items()), *apart], constants


def _is_list(node: Any) -> bool:
    return isinstance(node, list | tuple) or (isinstance(node, np.ndarray) and node.ndim > 0)


def _is_array(node: Any) -> bool:
    """Whether a node is a column or a matrix."""
    structured = isinstance(node, np.ndarray) and node.dtype.names
    return _is_list(node) and not structured and len(node) > 0 and not isinstance(node[0], Mapping)


def _of_arrays(arrays: Mapping[str, Any], suffix: Suffix) -> Columns:
    """Columns as they are, and matrices split along their longer side or that of the columns."""
    flat = {name: cells for name, cells in arrays.items() if not _is_list(cells[0])}
    lengths = {len(cells) for cells in flat.values() if not isinstance(cells[0], str)}
    columns = dict(flat)
    for name, cells in arrays.items():
        if name in flat:
            continue
        matrix = cells if isinstance(cells, np.ndarray) else np.array(cells, dtype=object)
        if matrix.ndim != 2 or not matrix.size or _is_list(matrix[0, 0]):
            continue
        down, across = ((size in lengths, size) for size in matrix.shape)
        parts = list(matrix.T if down >= across else matrix)
        names = [name] if len(parts) == 1 else [name + suffix(i) for i in range(len(parts))]
        # A list of words as long as the matrix is wide names its columns.
        words = [key for key, each in flat.items() if _could_name(each, matrix.shape)]
        if len(words) == 1 and len(arrays) - len(flat) == 1:
            names = [str(word).strip() for word in columns.pop(words[0])]
            parts = list(matrix.T if len(names) == matrix.shape[1] else matrix)
        columns |= dict(zip(names, parts, strict=True))
    return columns


def _could_name(cells: Sequence[Any], shape: tuple[int, ...]) -> bool:
    words = {cell for cell in cells[: min(shape)] if isinstance(cell, str) and cell[:1].isalpha()}
    return len(words) == len(cells) == min(shape)


def _of_records(records: Sequence[Any], suffix: Suffix) -> Columns:
    """A row for each record; or several, where a record holds a table, as one of a run does."""
    columns: dict[str, list[Any]] = {}
    done = 0
    for record in records:
        cells: Columns = {}
        rows = 1
        if isinstance(record, Mapping) and _flatten(record, "", cells, suffix):
            found, constants = _search_object(record, (), suffix)
            if found:
                table = max(found, key=lambda table: table.rows)
                rows = table.rows
                cells = {name: [value] * rows for name, value in constants.items()} | table.columns
        for name, cell in cells.items():
            column = columns.get(name) or columns.setdefault(name, [])
            if len(column) < done:
                column += [None] * (done - len(column))
            if _is_list(cell):
                column.extend(cell)
            else:
                column.append(cell)
        done += rows
    return {name: column + [None] * (done - len(column)) for name, column in columns.items()}


def _flatten(record: Mapping[Any, Any], prefix: str, cells: Columns, suffix: Suffix) -> bool:
    """Put a record's single values in `cells`, and say whether it also holds a table."""
    holds_table = False
    for key, value in record.items():
        name = f"{prefix}{key}"
        if isinstance(value, dict):
            holds_table |= _flatten(value, f"{name}.", cells, suffix)
        elif not _is_list(value):
            cells[name] = value
        elif len(value) > _LONGEST_VECTOR or any(isinstance(each, dict) for each in value):
            holds_table = True
        else:
            cells |= {name + suffix(i): each for i, each in enumerate(value) if not _is_list(each)}
    return holds_table
