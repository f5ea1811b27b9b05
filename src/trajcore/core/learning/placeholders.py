"""Numbers that a logger writes when it has no reading, found by how they behave.

A placeholder is one exact value that lies beyond every reading of every run, and that the column
jumps to and from. So each batch need only report its most extreme values, and the decision is the
same however the runs are batched.
"""

import itertools
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

import attrs
import numpy as np

from trajcore.model.values import Array, Indices, Mask, Value, array_field

_DEPTH = 3  # placeholders looked for on each side of the readings
_KEPT = _DEPTH + 2  # with a reading beyond them, and one more to tell a gear from a measurement
_STAGES = 10
_STEPS = 3  # beside an edge, against which it is judged
_JUMP = 4.0  # times the largest of those steps; noise alone seldom gives that
_SUDDEN = 0.8  # of its edges must be jumps
_BRIEF = 3  # rows
_RARE = 0.1  # of all the rows
_APART = 0.2  # of the readings' range
_NOISE = 0.1  # of a negative value: readings that dip less are only noise about zero
_AS_LARGE, _LARGE, _FULL, _FAR, _ABSURD = 0.9, 3.0, 5.0, 10.0, 100.0  # times the largest reading

Finding = Literal["placeholder", "doubtful", "reading"]


class Occurrences(NamedTuple):
    """How one exact value occurs in a column.

    Attributes:
        cells: How many rows have it.
        spells: How many unbroken stretches of it there are.
        runs: How many runs have it.
        edges: How often the column goes between it and another value.
        jumps: How many of those edges dwarf the steps beside them.
        stages: For each tenth of a run, how many runs have it there.
    """

    cells: int
    spells: int
    runs: int
    edges: int
    jumps: int
    stages: list[int]


@attrs.frozen(kw_only=True)
class Extremes(Value):
    """A column's few least and greatest values. Those of two batches add up.

    Attributes:
        values: In rising order.
        counts: For each, its `Occurrences` as one row. Sure readings may go uncounted.
        cells: How many samples the column has.
        runs: How many runs have any.
    """

    values: Array = array_field()
    counts: Indices = array_field(np.intp)
    cells: int
    runs: int

    def __add__(self, other: "Extremes") -> "Extremes":
        values, places = np.unique(np.append(self.values, other.values), return_inverse=True)
        counts = np.zeros((len(values), self.counts.shape[1]), dtype=np.intp)
        np.add.at(counts, places, np.vstack([self.counts, other.counts]))
        outer = np.delete(np.arange(len(values)), np.s_[_KEPT:-_KEPT])
        return Extremes(
            values=values[outer],
            counts=counts[outer],
            cells=self.cells + other.cells,
            runs=self.runs + other.runs,
        )


def extremes_of(column: Array, offsets: Indices) -> Extremes:
    """The extremes of a column, whose run `i` is the rows from `offsets[i]` to the next."""
    if not (sampled := np.isfinite(column)).all():
        column, offsets = column[sampled], np.append(0, np.cumsum(sampled))[offsets]
    # The extremes of a thinned column bound those of the whole, which spares a sort.
    values = np.unique(column[_is_outer(column, np.unique(column[::17]))] + 0.0)
    values = values[_is_outer(values, values)]
    counts = np.zeros((len(values), len(Occurrences._fields) - 1 + _STAGES), dtype=np.intp)
    if _may_hold_placeholders(values.tolist()):
        rows = np.flatnonzero(_is_outer(column, values))
        rows = rows[np.argsort(column[rows], kind="stable")]
        counts = _counts(column, offsets, rows, values.searchsorted(column[rows]), len(values))
    return Extremes(
        values=values,
        counts=counts,
        cells=len(column),
        runs=int(np.count_nonzero(offsets[1:] > offsets[:-1])),
    )


def _may_hold_placeholders(values: Sequence[float]) -> bool:
    """False if the extremes lie so near the rest that `_judge` takes them for readings anyway.

    Other batches can only widen the readings, which brings these values nearer still.
    """
    if len(values) < 2 * _KEPT:
        return True
    least, low, high, most = values[0], values[_DEPTH], values[-1 - _DEPTH], values[-1]
    return (
        max(low - least, most - high) / (high - low) >= _APART
        or max(-least, most) / max(-low, high) >= _LARGE
        or (least < 0 and low > _NOISE * least)
        or high <= 0 < most
    )


def _is_outer(values: Array, distinct: Array) -> Mask:
    if len(distinct) < 2 * _KEPT:
        return np.ones(len(values), dtype=bool)
    return np.asarray((values <= distinct[_KEPT - 1]) | (values >= distinct[-_KEPT]))


def _counts(column: Array, offsets: Indices, rows: Indices, which: Indices, size: int) -> Indices:
    """The `Occurrences` of `size` values, given the rows of each in turn."""
    runs = np.searchsorted(offsets, rows, side="right") - 1
    first, last = offsets[runs], offsets[runs + 1] - 1
    stages = _STAGES * (rows - first) // (last - first + 1)
    new_run, opens, new_stage = np.ones((3, len(rows)), dtype=bool)
    new_run[1:] = (which[1:] != which[:-1]) | (runs[1:] != runs[:-1])
    opens[1:] = new_run[1:] | (rows[1:] - rows[:-1] > 1)
    new_stage[1:] = new_run[1:] | (stages[1:] != stages[:-1])

    entries, exits = (
        np.flatnonzero(opens & (rows > first)),
        np.flatnonzero(np.roll(opens, -1) & (rows < last)),
    )
    edges = np.append(entries, exits)[:, np.newaxis]
    ways = np.repeat([-1, 1], [len(entries), len(exits)])[:, np.newaxis]
    value = column[rows[edges]]
    near = column[np.clip(rows[edges] + ways * np.arange(1, _STEPS + 2), first[edges], last[edges])]
    near = np.where(near == value, near[:, :1], near)
    jumps = np.abs(near - value)[:, 0] > _JUMP * np.abs(np.diff(near)).max(axis=1)

    kinds = (which, which[opens], which[new_run], which[edges[:, 0]], which[edges[jumps, 0]])
    visits = np.bincount((which * _STAGES + stages)[new_stage], minlength=size * _STAGES)
    return np.column_stack(
        [*(np.bincount(k, minlength=size) for k in kinds), visits.reshape(size, _STAGES)]
    )


def find_placeholders(extremes: Extremes) -> Iterator[tuple[float, Finding, Occurrences]]:
    """The values that cannot be readings, and those that may not be."""
    if not extremes.counts.any():
        return
    values = [
        (value, Occurrences._make((*row[:-_STAGES], row[-_STAGES:])))
        for value, row in zip(extremes.values.tolist(), extremes.counts.tolist(), strict=True)
    ]
    # A value that is reached by degrees, as a stop is, is a reading, and so is all within it.
    sudden = [seen.jumps >= _SUDDEN * seen.edges for _, seen in values]
    deepest = ([*side[:_DEPTH], False].index(False) for side in (sudden, sudden[::-1]))
    depths = itertools.product(*(range(depth + 1) for depth in deepest))
    # One placeholder hides another, so the most that can be set aside together are tried first.
    for low, high in sorted(depths, key=sum, reverse=True):
        readings = [value for value, _ in values[low : max(len(values) - high, 0)]]
        if len(readings) < 2:
            continue
        beyond = (*values[:low], *values[len(values) - high :])
        if all(_judge(*each, readings, extremes) != "reading" for each in beyond):
            yield from ((v, _judge(v, seen, readings, extremes), seen) for v, seen in beyond)
            return


def _judge(value: float, seen: Occurrences, readings: Sequence[float], column: Extremes) -> Finding:
    """Whether a value beyond the `readings` is one of them. The nearer it is, the more it takes."""
    low, high = readings[0], readings[-1]
    gap = max(low - value, value - high) / (high - low)
    size = abs(value) / max(abs(low), abs(high))
    # A quantity that is never negative, but for noise about zero, does not dip to -99.
    wrong_sign = (value < 0 < high and low > _NOISE * value) or (low < 0 < value and high <= 0)
    is_discrete = len(column.values) < 2 * _KEPT
    is_brief = seen.cells <= _BRIEF * seen.spells
    # What most runs do at one stage, and not at another, is part of the task.
    is_habit = seen.runs > 1 and max(seen.stages) - min(seen.stages) >= column.runs / 2
    is_accident = not is_habit and (is_brief or seen.cells <= _RARE * column.cells)

    if seen.spells == 1:  # nothing recurs, so only its size and its roundness speak
        if size < _FAR and not wrong_sign:
            return "reading"
        is_round = _decimals(value) <= min(max(map(_decimals, readings)) - 2, 2)
        is_sure = size >= _ABSURD or (wrong_sign and (is_round or gap >= _FAR) and not is_discrete)
        is_sure |= seen.cells > 1 and size >= _FAR and not is_discrete
        is_odd = (is_round or value.is_integer()) and (size >= _FAR or not is_discrete)
    elif is_discrete:  # a gear or a switch, which does nothing but jump
        is_sure, is_odd = size >= _FAR and (wrong_sign or not is_habit), False
    elif wrong_sign:
        is_mirror = value in (-high, -low)  # as a control's two stops are
        is_sure = size >= _LARGE or (is_brief and not is_mirror)
        is_odd = is_accident and not is_mirror
        is_sure |= is_odd and (size >= _AS_LARGE or gap >= _FAR or seen.runs <= column.runs / 2)
    elif size > 1:
        is_sure = size >= _ABSURD and (is_brief or not is_habit)
        is_sure |= is_accident and (size >= _LARGE or (is_brief and gap >= _APART))
        is_odd = size >= _FAR and not is_habit
        if _fills_a_register(value) and seen.cells <= _RARE * column.cells:
            is_sure, is_odd = is_sure or size >= _FULL, gap >= _APART
    else:  # from zero up to the readings: a machine may well stop
        is_odd = is_accident and is_brief and gap >= _FAR
        is_sure = is_odd and value != 0
    return "placeholder" if is_sure else "doubtful" if is_odd else "reading"


def _fills_a_register(value: float) -> bool:
    """Whether every digit is 9, or every bit is 1: as a sensor that is still warming up writes."""
    digits = np.format_float_positional(abs(value), trim="-").replace(".", "")
    bits = f"{int(value):b}" if value.is_integer() else ""
    return (len(digits) >= 3 and set(digits) == {"9"}) or (len(bits) >= 8 and set(bits) == {"1"})


def _decimals(value: float) -> int:
    return len(np.format_float_positional(value, trim="-").partition(".")[2])
