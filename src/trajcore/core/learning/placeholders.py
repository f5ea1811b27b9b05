"""Numbers that a logger writes when it has no reading, found by how they behave.

A placeholder is one exact value that lies beyond every reading of every run, and that the column
jumps to and from. So each batch need only report its most extreme values, and the decision is the
same however the runs are batched.
"""

import itertools
from collections.abc import Iterator, Sequence
from typing import Literal

import attrs
import numpy as np

from trajcore.model.values import Array, Indices, Value, array_field

_DEPTH = 3  # placeholders looked for on each side of the readings
_KEPT = _DEPTH + 2  # with a reading beyond them, and one more to tell a gear from a measurement
_STAGES = 10
_STEPS = 3  # beside an edge, against which it is judged
_JUMP = 4.0  # times the largest of those steps; noise alone seldom gives that
_BRIEF = 3  # rows
_RARE = 0.1  # of all the rows
_APART = 0.2  # of the readings' range
_LARGE, _FAR, _ABSURD = 3.0, 10.0, 100.0  # times the largest reading

Finding = Literal["placeholder", "doubtful", "reading"]


@attrs.frozen
class Occurrences(Value):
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
    stages: Array = array_field()

    def __add__(self, other: "Occurrences") -> "Occurrences":
        return Occurrences(*map(np.add, attrs.astuple(self), attrs.astuple(other)))


@attrs.frozen
class Extremes(Value):
    """A column's few least and greatest values, in rising order, and its samples and runs."""

    values: tuple[tuple[float, Occurrences], ...]
    cells: int
    runs: int

    def __add__(self, other: "Extremes") -> "Extremes":
        merged = dict(self.values)
        for value, seen in other.values:
            merged[value] = merged[value] + seen if value in merged else seen
        ordered = sorted(merged.items())
        del ordered[_KEPT:-_KEPT]
        return Extremes(tuple(ordered), self.cells + other.cells, self.runs + other.runs)


def extremes_of(column: Array, offsets: Indices) -> Extremes:
    """The extremes of a column, whose run `i` is the rows from `offsets[i]` to the next."""
    if not (sampled := np.isfinite(column)).all():
        column, offsets = column[sampled], np.append(0, np.cumsum(sampled))[offsets]
    found = {sign * value for sign in (1, -1) for value in _least(sign * column)}
    values = tuple((value, _occurrences(column, offsets, value)) for value in sorted(found))
    return Extremes(values, len(column), int(np.count_nonzero(np.diff(offsets))))


def _least(column: Array) -> list[float]:
    """The few least distinct values. Those of a thinned column bound them, which spares a sort."""
    thinned = np.unique(column[::64])
    candidates = column[column <= thinned[_KEPT - 1]] if len(thinned) >= _KEPT else column
    least: list[float] = (np.unique(candidates)[:_KEPT] + 0.0).tolist()
    return least


def _occurrences(column: Array, offsets: Indices, value: float) -> Occurrences:
    rows = np.flatnonzero(column == value)
    runs = np.searchsorted(offsets, rows, side="right") - 1
    first, last = offsets[runs], offsets[runs + 1] - 1
    opens = (np.diff(rows, prepend=-2) > 1) | (rows == first)
    closes = np.append(opens[1:], True)
    edges = jumps = 0
    for way, ends in ((-1, opens & (rows > first)), (1, closes & (rows < last))):
        beside = rows[ends, np.newaxis] + way * np.arange(1, _STEPS + 2)
        near = column[np.clip(beside, first[ends, np.newaxis], last[ends, np.newaxis])]
        near = np.where(near == value, near[:, :1], near)
        steps = np.abs(np.diff(near)).max(axis=1)
        edges += len(near)
        jumps += int(np.count_nonzero(np.abs(near[:, 0] - value) > _JUMP * steps))
    stages = runs * _STAGES + _STAGES * (rows - first) // (last - first + 1)
    visits = np.bincount(stages[np.diff(stages, prepend=-1) > 0] % _STAGES, minlength=_STAGES)
    count = int(np.count_nonzero(np.diff(runs))) + 1
    return Occurrences(len(rows), int(opens.sum()), count, edges, jumps, 1.0 * visits)


def find_placeholders(extremes: Extremes) -> Iterator[tuple[float, Finding, Occurrences]]:
    """The values that cannot be readings, and those that may not be."""
    values = extremes.values
    depths = itertools.product(range(_DEPTH + 1), repeat=2)
    # One placeholder hides another, so the most that can be set aside together are tried first.
    for low, high in sorted(depths, key=sum, reverse=True):
        readings = [value for value, _ in values[low : max(len(values) - high, 0)]]
        if len(readings) < 2:
            continue
        beyond = (*values[:low], *values[len(values) - high :])
        found = [(value, _judge(value, seen, readings, extremes), seen) for value, seen in beyond]
        if all(finding != "reading" for _, finding, _ in found):
            yield from found
            return


def _judge(value: float, seen: Occurrences, readings: Sequence[float], column: Extremes) -> Finding:
    """Whether a value beyond the `readings` is one of them. The nearer it is, the more it takes."""
    if seen.jumps < 0.8 * seen.edges:
        return "reading"  # it is reached by degrees, as a stop is
    low, high = readings[0], readings[-1]
    gap = max(low - value, value - high) / (high - low)
    size = abs(value) / max(abs(low), abs(high))
    # A quantity that is never negative, but for noise about zero, does not dip to -99.
    wrong_sign = (value < 0 < high and low > 0.1 * value) or (low < 0 < value and high <= 0)
    is_discrete = len(column.values) < 2 * _KEPT
    is_brief = seen.cells <= _BRIEF * seen.spells
    # What most runs do at one stage, and not at another, is part of the task.
    is_habit = seen.runs > 1 and np.ptp(seen.stages) >= column.runs / 2
    is_accident = not is_habit and (is_brief or seen.cells <= _RARE * column.cells)

    if seen.spells == 1:  # nothing recurs, so only its size and its roundness speak
        is_round = _decimals(value) < min(max(map(_decimals, readings)), 3)
        is_sure = size >= _ABSURD or (is_round and wrong_sign and size >= 0.9)
        is_sure |= seen.cells > 1 and size >= _FAR and not is_discrete
        is_odd = size >= _FAR and (is_round or value.is_integer())
    elif is_discrete:  # a gear or a switch, which does nothing but jump
        is_sure, is_odd = size >= _FAR and (wrong_sign or not is_habit), False
    elif wrong_sign:
        is_mirror = value in (-high, -low)  # as a control's two stops are
        is_sure = size >= _LARGE or (is_brief and not is_mirror)
        is_sure |= is_accident and not is_mirror and (size >= 0.9 or seen.runs <= column.runs / 2)
        is_odd = is_accident and not is_mirror
    elif size > 1:
        is_sure = size >= _ABSURD and (is_brief or not is_habit)
        is_sure |= is_accident and (size >= _LARGE or (is_brief and gap >= _APART))
        is_odd = size >= _FAR and not is_habit
    else:  # from zero up to the readings: a machine may well stop
        is_sure, is_odd = False, is_accident and is_brief and gap >= _FAR
    return "placeholder" if is_sure else "doubtful" if is_odd else "reading"


def _decimals(value: float) -> int:
    return len(np.format_float_positional(value, trim="-").partition(".")[2])
