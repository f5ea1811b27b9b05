"""Last rows that are not data: one cut short when the power went, or one of totals."""

import re
from collections.abc import Sequence
from itertools import pairwise

TOTALS = "held totals and were dropped"
CUT_SHORT = "ended in the middle of a value and were dropped"
MAYBE_CUT_SHORT = "had no line end and a short last value, and were kept"

_LABELS = "total|sum|gesamt|mean|average"
_TOTAL = re.compile(rf"\W*(grand |sub)?({_LABELS})(s|me)?\W*", re.IGNORECASE)
_ANY_LABEL = re.compile(_LABELS.encode())
_NUMERAL = re.compile(r"[-+]?\d+(.*)")


def may_hold_totals(line: bytes) -> bool:
    """A quick test that no row of totals escapes."""
    return _ANY_LABEL.search(line.lower()) is not None


def holds_totals(last: Sequence[str], before: Sequence[str]) -> bool:
    """Whether the last row is labelled as a total, unlike the row before."""
    return any(map(_TOTAL.fullmatch, last)) and not any(map(_TOTAL.fullmatch, before))


def judge_last_cell(cell: str, above: Sequence[str]) -> str | None:
    """What to say of a file's last cell if no line end follows it, given those above it.

    Editors leave out the last line end too, so the cell counts as cut only if it is shorter than
    those above and also breaks their pattern: it lacks digits they all have, or leaps away.
    """
    cell = cell.strip()
    above = [each.strip() for each in above if _NUMERAL.fullmatch(each.strip())]
    if not above or not _NUMERAL.fullmatch(cell) or len(cell) >= len(above[-1]):
        return None
    shapes = {_shape(each) for each in above}
    if len(above) >= 4 and len(shapes) == 1:
        (usual,) = shapes
        if usual != _shape(cell) and usual.startswith(_shape(cell)):
            return CUT_SHORT
    try:
        values = [float(each.replace(",", ".")) for each in (*above, cell)]
    except ValueError:
        return MAYBE_CUT_SHORT
    *steps, leap = (abs(after - before) for before, after in pairwise(values))
    return CUT_SHORT if steps and leap > 3 * max(steps) else MAYBE_CUT_SHORT


def _shape(numeral: str) -> str:
    """What follows the leading digits, with every digit as 0: `.00` for 12.34."""
    return re.sub(r"\d", "0", _NUMERAL.sub(r"\1", numeral))
