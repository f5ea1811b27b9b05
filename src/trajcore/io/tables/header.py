"""Finding the row of names among titles, comments and units, in the first rows of a table."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

import attrs

from trajcore.io.tables.numerals import MISSING
from trajcore.io.tables.request import Request
from trajcore.io.tables.table import File
from trajcore.model.frames import fold

HEAD_ROWS = 500
"""The header must lie within this many rows of the top."""

Row = Sequence[str]

_VALUE = re.compile(
    r"""[-+−(]?[.,]?\d[-+−\d.,:/'’\sTZ]*(e[-+]?\d+)?\)?(\s?[ap]m|\s(utc|gmt))?   # 1,234.5  12:30
    | .*\d:\d\d.*                                                          # 3 Jan 2024 12:30
    | \d\d?[-\s][a-z]{3,9}[-\s]\d{2,4} | [a-z]{3,9}\s\d\d?,\s\d{4}         # 3 Jan 2024
    """,
    re.VERBOSE | re.IGNORECASE,
)
_UNIT = re.compile(
    r"""[\[(].*[\])] | \w{1,3}/\w{1,3}\S? | [%°].? | units? | [hms:]{5,}
    | [mkcµu]?m | [mµun]?s | secs? | seconds? | min | hr | ft | kts? | deg\s?[cf]? | degrees | rad
    | rpm | k?g | lbs? | [hkm]?pa | bar | psi | k?hz | kw | volts | amps | mph | kph | fpm | gph
    """,
    re.VERBOSE | re.IGNORECASE,
)
_COMMENT = re.compile(r"\s*(#(?!(N/A|DIV/0|VALUE|REF|NUM|NAME|NULL))|//|```)")


@attrs.frozen
class Header:
    """Where the names are, and how well they suit the rows below.

    Attributes:
        body: The index of the first row after the names and their units.
        matches: How many of the wanted names it has.
        fits: Whether it is as wide as the rows below.
        value_share: The share of the cells below that are numbers or times.
        rows_above: How many rows above it look like data.
    """

    names: tuple[str, ...]
    body: int
    matches: int
    fits: bool
    value_share: float
    rows_above: int

    def notes(self, file: File) -> tuple[str, ...]:
        """A sentence about any data that was passed over."""
        note = f"{file}: {self.rows_above} row(s) of values above the header were dropped."
        return (note,) if self.rows_above else ()


def is_comment(cell: str) -> bool:
    """Whether a row that starts with this cell is a comment. `#N/A` starts none."""
    return _COMMENT.match(cell) is not None


def filled_width(row: Row) -> int:
    """The number of cells up to the last that is not blank."""
    width = len(row)
    while width and not row[width - 1].strip():
        width -= 1
    return width


def tidy_name(name: str) -> str:
    """A name without padding, and with its accents composed as a keyboard types them."""
    return unicodedata.normalize("NFC", name).strip("\ufeff").strip()


def _first_full_row(rows: Sequence[Row]) -> Header | None:
    """The header of a table that holds only words: its first full row."""
    filled = [i for i, row in enumerate(rows) if filled_width(row) and not is_comment(row[0])]
    if len(filled) < 2:
        return None
    width = Counter(filled_width(rows[i]) for i in filled).most_common(1)[0][0]
    first = next(i for i in filled if filled_width(rows[i]) >= width)
    names = _as_names(rows[first])[: filled_width(rows[first])]
    return Header(names, body=first + 1, matches=0, fits=True, value_share=0, rows_above=0)


def find_header(rows: Sequence[Row], request: Request) -> Header | None:
    """The header of these rows; None if they hold no table."""
    header = _above_values(rows, request.names, named_rows=request.wordy and not request.names)
    # Among words, a lone number is no sign of where the data begins.
    if request.wordy and (header is None or header.value_share < 0.1):
        return _first_full_row(rows)
    return header


def _above_values(rows: Sequence[Row], wanted: Sequence[str], named_rows: bool) -> Header | None:
    """The header of these rows; None if there are no values, or no names above them.

    The last rows show what data looks like. The header is the row that has words where they have
    values. Of several, the one with the wanted names wins, then the one that is as wide as the
    data, then the one that looks least like a comment or a row of units, then the lowest.
    Where each row is named, as in a side table, a row of data may be all words: the highest wins.
    """
    sample = _typical_rows(rows)
    if not sample:
        return None
    width, least_width = len(sample[0]), max(map(filled_width, sample))
    tallies = [_tally(cells) for cells in zip(*sample, strict=True)]
    numeric = [i for i, (values, words) in enumerate(tallies) if values >= max(words, 1)]
    sought = {fold(tidy_name(name)) for name in wanted}

    best: tuple[tuple[int, ...], int, tuple[str, ...]] | None = None
    data_rows: list[int] = []
    for index, row in enumerate(rows):
        if not filled_width(row):
            continue
        names = _as_names(row)
        values, words = _tally([names[i] for i in numeric if i < len(names)])
        matches = len(sought.intersection(map(fold, names)))
        fits = len(row) >= least_width and filled_width(row) <= width
        if matches or (words and (words >= values or not (data_rows or (best and best[0][1])))):
            merit = len({n for n in names if _is_word(n) and not _UNIT.fullmatch(n)}) - values
            rank = (matches, fits, merit > 0, not is_comment(row[0]), merit)
            ties = best is not None and rank == best[0] and names != best[2] and not named_rows
            if best is None or rank > best[0] or ties:
                best = rank, index, names
        elif values and fits and not is_comment(row[0]):
            data_rows.append(index)
            established = best and len(data_rows) >= 3 and data_rows[-3] > best[1]
            if best and established and best[0][0] == len(sought):
                break
    if best is None or (data_rows and data_rows[-1] < best[1]):
        return None
    (matches, fitting, *_), index, names = best
    body = index + 1
    while body < len(rows) and _precedes_data(rows[body], numeric):
        if named_rows and _is_named(rows[body]):
            break
        body += 1
    values, words = map(sum, zip(*tallies, strict=True))
    return Header(
        names=names[: max(filled_width(names), least_width)],
        body=body,
        matches=matches,
        fits=bool(fitting),
        value_share=values / (values + words),
        rows_above=sum(row < index for row in data_rows),
    )


def _typical_rows(rows: Sequence[Row]) -> list[Row]:
    """Some of the last rows with values, all of the width that holds most of those values."""
    sample: list[Row] = []
    weights: Counter[int] = Counter()
    for row in reversed(rows):
        if row and not is_comment(row[0]) and (values := _tally(row)[0]):
            sample.append(row)
            weights[len(row)] += values
            if len(sample) == 12:
                break
    return [row for row in sample if len(row) == weights.most_common(1)[0][0]]


def _as_names(row: Row) -> tuple[str, ...]:
    first = row[0].lstrip("#/ ") if is_comment(row[0]) else row[0]
    return tuple(map(tidy_name, [first, *row[1:]]))


def _precedes_data(row: Row, numeric: Sequence[int]) -> bool:
    """Whether a row just under the names is blank, a comment, or their units."""
    if not filled_width(row) or is_comment(row[0]):
        return True
    cells = [row[i].strip() for i in numeric if i < len(row)]
    values, words = _tally(cells)
    if values == cells.count("1") > 0:  # the unit of a pure number
        return any(_UNIT.fullmatch(cell) for cell in cells)
    return words > 0 and not any(_is_value(cell) for cell in row)


def _is_named(row: Row) -> bool:
    """Whether a row starts with a name, and none of the rest is a unit."""
    first, *rest = (cell.strip() for cell in row or [""])
    return bool(first) and not is_comment(first) and not any(map(_UNIT.fullmatch, rest))


def _is_value(cell: str) -> bool:
    return len(cell) < 80 and _VALUE.fullmatch(cell.strip()) is not None


def _is_word(cell: str) -> bool:
    return cell.strip().lower() not in MISSING and not _is_value(cell)


def _tally(cells: Row) -> tuple[int, int]:
    """How many cells are numbers or times, and how many are words."""
    values = sum(map(_is_value, cells))
    return values, sum(cell.strip().lower() not in MISSING for cell in cells) - values
