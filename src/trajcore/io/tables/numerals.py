"""Cells as numbers: decimal commas, thousands separators, and marks for a missing value."""

import re
from collections.abc import Iterable

import attrs
import numpy as np
import polars as pl

from trajcore.io.tables.table import File
from trajcore.model.errors import InputError
from trajcore.model.labels import label_code
from trajcore.model.values import Array, Indices, Mask

MISSING = frozenset(
    {"", "-", "--", "---", "?", "na", "n/a", "#n/a", "<na>", "nan", "nat", "null", "none"}
)

_RESPELLINGS = (
    (r"[−–]", "-"),
    (r"^\((.*)\)$", "-${1}"),
    (r"^(.*\d)-$", "-${1}"),
    (r"[\s'’](\d{3})", "_${1}"),
    (r"^true$", "1"),
    (r"^false$", "0"),
)
# Digits are grouped by threes, or in India by twos before the last three.
_GRAMMAR = {
    mark: rf"^[-+]?(\d*|[1-9]\d{{0,2}}([_{group}]\d{{3}})+|[1-9]\d?({group}\d\d)+{group}\d{{3}})"
    rf"({point}\d*)?(e[-+]?\d+)?$"
    for mark, point, group in ((".", r"\.", ","), (",", ",", r"\."))
}
_PLAIN = {mark: re.compile(grammar) for mark, grammar in _GRAMMAR.items()}


class WrongKindError(InputError):
    """A column holds something other than what was expected of it."""


@attrs.frozen(eq=False)
class Column:
    """A column's raw cells, and what a message needs to point at one of them."""

    file: File
    name: str
    cells: pl.Series
    rows: pl.Series

    def cite(self, where: Mask) -> str:
        """The first of these cells, and its row."""
        first = int(where.argmax())
        return f'"{str(self.cells[first]).strip():.40}" in row {self.rows[first]}'

    def holding(self, where: Mask) -> str:
        """The start of a message about the first of these cells."""
        return f'{self.file} has {self.cite(where)} of column "{self.name}"'

    def take(self, rows: Indices) -> "Column":
        """These of its cells."""
        return attrs.evolve(self, cells=self.cells.gather(rows), rows=self.rows.gather(rows))

    def text(self) -> pl.Series:
        """The cells in lower case without padding; null where they say that nothing is there."""
        text = self.cells.cast(pl.String).str.strip_chars().str.to_lowercase()
        return text.set(text.is_in(sorted(MISSING)).fill_null(False), None)

    def account(self, values: Array, filled: Mask, kind: str, cure: str, notes: list[str]) -> None:
        """Note the filled cells that gave no value, or refuse the column if most gave none."""
        lost = filled & np.isnan(values)
        if 2 * lost.sum() > filled.sum():
            raise WrongKindError(f"{self.holding(lost)}, where {kind} was expected. {cure}")
        if lost.any():
            notes.append(
                f'{self.file}: {lost.sum()} cell(s) of "{self.name}" did not hold {kind} and were '
                f"dropped; the first is {self.cite(lost)}."
            )


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark that some of these cells demand and none contradicts."""
    demanded = set()
    for cell in cells:
        fitting = [mark for mark, grammar in _PLAIN.items() if grammar.match(cell.strip())]
        if len(fitting) == 1 and any(map(str.isdigit, cell)):
            demanded.add(fitting[0])
    return demanded.pop() if len(demanded) == 1 else None


def read_numbers(column: Column, decimal: str | None, usual: str | None, notes: list[str]) -> Array:
    """The column as floats, with NaN for an empty, unreadable or infinite cell.

    Args:
        column: Numbers, booleans or text.
        decimal: The decimal mark, if the user gave it.
        usual: The mark to assume if the column itself could be read with either.
        notes: Receives a sentence about any cells that were dropped.
    """
    kind = column.cells.dtype
    if kind.is_numeric() or kind in (pl.Boolean, pl.Null):
        values = _floats(column.cells)
    elif kind in (pl.String, pl.Categorical, pl.Enum):
        values = _from_text(column, decimal, usual, notes)
    else:
        raise WrongKindError(
            f'{column.file} has {kind} values in column "{column.name}", where numbers were '
            "expected. Choose another column."
        )
    if (infinite := np.isinf(values)).any():
        notes.append(
            f'{column.file}: {infinite.sum()} cell(s) of "{column.name}" were infinite and were '
            f"dropped; the first is {column.cite(infinite)}."
        )
        return np.where(infinite, np.nan, values)
    return values


def read_labels(
    column: Column, decimal: str | None, usual: str | None, notes: list[str]
) -> tuple[Array, list[str]]:
    """A column that may hold text: a number for each cell, and the texts that occur.

    A numeral stands for its value, so that every batch agrees on a gear column of 1, 2 and N.
    """
    if column.cells.dtype.is_numeric() or column.cells.dtype == pl.Null:
        return read_numbers(column, decimal, usual, notes), []
    cells = column.cells.cast(pl.String).fill_null("")
    first = cells.arg_unique().to_numpy().astype(np.intp)
    distinct = column.take(first)
    readings = _readings(distinct.text())
    numerals = ~np.isnan(readings["."]) | ~np.isnan(readings[","])
    words = distinct.text().is_not_null().to_numpy() & ~numerals
    spelt = cells.gather(first).str.strip_chars().str.normalize("NFC")
    if words.any() or not numerals.any():  # among words, "none" is one more
        words |= (spelt.str.to_lowercase() == "none").to_numpy()
    codes = np.full(len(first), np.nan)
    if numerals.any():
        numeric = distinct.take(np.flatnonzero(numerals))
        codes[numerals] = read_numbers(numeric, decimal, usual, notes)
    texts: list[str] = spelt.filter(words).to_list()
    codes[words] = [label_code(text) for text in texts]
    return _floats(cells.replace_strict(cells.gather(first), pl.Series(codes))), texts


def _floats(cells: pl.Series) -> Array:
    return cells.cast(pl.Float64, strict=False).to_numpy()


def _from_text(column: Column, decimal: str | None, usual: str | None, notes: list[str]) -> Array:
    if (decimal or usual) == ".":
        stripped = column.cells.cast(pl.String).str.strip_chars()
        values = _floats(stripped)
        if np.isnan(values).sum() == stripped.null_count() + (stripped == "").sum():
            return values
    text = column.text()
    readings = _readings(text)
    mark = decimal or _choose_mark(column, readings["."], readings[","], usual)
    cure = "Choose another column, or remove the text from this one."
    if decimal:
        cure = f'Check decimal = "{decimal}", or choose another column.'
    column.account(readings[mark], text.is_not_null().to_numpy(), "a number", cure, notes)
    return readings[mark]


def _readings(text: pl.Series) -> dict[str, Array]:
    """The cells as read with each decimal mark; NaN where one does not fit."""
    respelt = pl.col("text").str.normalize("NFKC")
    for pattern, replacement in _RESPELLINGS:
        respelt = respelt.str.replace_all(pattern, replacement)
    cell = pl.col("text")
    readings = (
        pl.DataFrame({"text": text})
        .select(respelt)
        .select(
            pl.when(cell.str.contains(_GRAMMAR[mark]) | cell.str.contains("^[-+]?inf"))
            .then(cell.str.replace_all(f"[_{group}]", "").str.replace(",", ".", literal=True))
            .alias(mark)
            for mark, group in (".,", ",.")
        )
    )
    return {mark: _floats(readings[mark]) for mark in ".,"}


def _choose_mark(column: Column, point: Array, comma: Array, usual: str | None) -> str:
    by_point, by_comma = ~np.isnan(point), ~np.isnan(comma)
    needs_point, needs_comma = by_point & ~by_comma, by_comma & ~by_point
    cure = 'Set decimal = "." or decimal = ",".'
    if needs_point.any() and needs_comma.any():
        raise InputError(
            f"{column.holding(needs_point)} but {column.cite(needs_comma)}, "
            f"so its decimal mark is unclear. {cure}"
        )
    if needs_point.any() or needs_comma.any():
        return "." if needs_point.any() else ","
    either = by_point & (point != comma)
    if usual is None and either.any():
        raise InputError(
            f"{column.holding(either)}, which could be {point[either][0]:g} or "
            f"{comma[either][0]:g}. {cure}"
        )
    return usual or "."
