"""Sorting the columns of numbers: the motion, and what only accompanies it."""

from collections.abc import Mapping
from enum import Enum
from itertools import permutations

import attrs
import numpy as np

from trajcore.core.learning import extremes_of, find_placeholders, running_total
from trajcore.io.problem.starter import words
from trajcore.io.problem.starter.behaviour import Series, correlation
from trajcore.io.problem.starter.layout import Layout
from trajcore.model.errors import InputError, listed
from trajcore.model.references import ReferenceSet
from trajcore.model.values import Array

_COMPONENTS = 3
_NOISE = 0.5  # of the variance, new at each sample
_MOST_STATES = 8
_NAMED_MOTION = 0.5  # what a name such as "altitude" adds to a likeness of 0 to 1
_SAME = 0.9  # a correlation, both of two columns and of their deviations from the usual run


class Kind(Enum):
    """What a column is, in the words of the starter's comments."""

    SIGNAL = "signals"
    CONSTANT = "constant in each run"
    PATCHY = "not recorded throughout"
    COUNTER = "clocks and counters"
    NOISE = "mostly noise"
    STATE = "states and settings"
    DIRECTION = "directions"
    ROTATION = "a quaternion"
    TOTAL = "running totals"
    CONSUMPTION = "rates of consumption"


@attrs.frozen(kw_only=True, eq=False)
class Signals:
    """Each column's samples and kind, and the few that are proposed as components."""

    series: Mapping[str, Series]
    kinds: Mapping[str, Kind]
    chosen: tuple[str, ...]

    def of(self, *kinds: Kind) -> list[str]:
        """The columns of these kinds, in the files' order."""
        return [name for name, kind in self.kinds.items() if kind in kinds]


def sort_signals(runs: ReferenceSet, layout: Layout) -> Signals:
    """Tell what each column is, and choose the components."""
    owners = runs.owners
    series = {
        name: Series.of(
            values if name in runs.labels else _readings(values, runs), owners, runs.time
        )
        for name, values in runs.columns.items()
        if name not in (*layout.time, layout.run) and "`" not in name
    }
    kinds = {name: _kind(name, each, runs) for name, each in series.items()}
    kinds |= dict.fromkeys(_quaternion(series, kinds), Kind.ROTATION)
    ranked = _ranked({name: series[name] for name in kinds if kinds[name] is Kind.SIGNAL})
    kinds |= dict.fromkeys(_headings(list(ranked)[:6], series), Kind.DIRECTION)
    # With nothing better, anything that varies will do.
    for fit in (
        [Kind.SIGNAL],
        [Kind.TOTAL, Kind.CONSUMPTION, Kind.ROTATION, Kind.DIRECTION],
        [Kind.STATE, Kind.NOISE, Kind.COUNTER],
    ):
        names = [name for name in kinds if kinds[name] in fit and name not in runs.labels]
        if chosen := _choose({name: series[name] for name in names}):
            return Signals(series=series, kinds=kinds, chosen=chosen)
    raise InputError(
        f"No numeric column varies throughout every run; the columns are {listed(runs.columns)}. "
        "Check that these are the recorded runs."
    )


def _readings(values: Array, runs: ReferenceSet) -> Array:
    """A column without placeholders such as -999, which would make it look like noise."""
    found = [value for value, *_ in find_placeholders(extremes_of(values, runs.offsets))]
    return np.where(np.isin(values, found), np.nan, values)


def _kind(name: str, series: Series, runs: ReferenceSet) -> Kind:
    parts, steps = series.runs, series.steps
    if len(parts) < 0.8 * len(runs):
        return Kind.PATCHY
    if np.median([np.ptp(series.values[run]) for run in parts]) == 0:
        return Kind.CONSTANT
    spans = np.array(
        [np.ptp(series.time[run]) / runs.durations[series.run[run][0]] for run in parts]
    )
    if np.quantile(spans, 0.2) < 0.8:
        return Kind.PATCHY
    is_still = np.mean(steps == 0) > 0.8
    if name in runs.labels or (is_still and len(np.unique(series.values)) <= _MOST_STATES):
        return Kind.STATE
    if _counts(name, series) and not words.hints_at(words.MOTION, name):
        return Kind.COUNTER
    if words.hints_at(words.DIRECTION, name) or period(series):
        return Kind.DIRECTION
    consumes = any(
        words.hints_at(each, name) for each in (words.CONSUMPTION, words.VOLTS, words.AMPS)
    )
    if running_total(runs, name) and (consumes or _is_meter(name, series)):
        return Kind.TOTAL
    if consumes:
        return Kind.CONSUMPTION
    return (
        Kind.NOISE if series.roughness() > _NOISE and len(steps) > 4 * len(parts) else Kind.SIGNAL
    )


def _counts(name: str, series: Series) -> bool:
    """Whether a column goes up by the same amount in each row, or in each unit of time."""
    steps = series.steps
    spans = np.diff(series.time)[np.diff(series.run) == 0]
    rates = steps[spans > 0] / spans[spans > 0]
    if np.mean(steps >= 0) > 0.9 and series.is_whole and words.hints_at(words.COUNTER, name):
        return not words.hints_at(words.CONSUMPTION, name)
    if np.mean(steps >= 0) > 0.99 and words.names_time(name):
        return True
    return any(
        len(each) and (usual := np.median(each)) and np.mean(np.abs(each / usual - 1) < 1e-4) > 0.9
        for each in (steps, rates)
    )


def period(series: Series) -> float | None:
    """The full turn, if a column is an angle that wraps round."""
    for turn in (2 * np.pi, 360.0):
        within = np.abs(series.values).max() <= 1.001 * turn >= np.ptp(series.values)
        leaps = np.abs(series.steps) > turn / 2
        if within and leaps.any() and np.mean(leaps) < 0.1:
            return turn if np.median(np.abs(series.steps[leaps])) > 0.9 * turn else None
    return None


def _is_meter(name: str, series: Series) -> bool:
    """A position goes from one place to another. A meter carries on, or ends anywhere."""
    first, last = series.ends
    rise = np.median(np.abs(last - first))
    carries_on, from_zero = first.std() > rise / 2, not first.any() and last.std() > rise / 50
    from_full = (last < first).all() and last.std() > max(rise / 50, 5 * first.std())
    return bool(carries_on or from_zero or from_full) and not words.hints_at(words.MOTION, name)


def _quaternion(series: Mapping[str, Series], kinds: Mapping[str, Kind]) -> list[str]:
    names = [name for name in kinds if kinds[name] is not Kind.PATCHY]
    for four in zip(names, names[1:], names[2:], names[3:], strict=False):
        parts = [series[name].values for name in four]
        varied = len(set(map(len, parts))) == 1 and all(np.ptp(part) for part in parts)
        if varied and np.allclose(np.linalg.norm(parts, axis=0), 1, atol=0.01):
            return list(four)
    return []


def _headings(names: list[str], series: Mapping[str, Series]) -> set[str]:
    """The columns that give the direction in which two others move, in degrees."""
    found = set()
    for name, east, north in permutations(names, 3):
        angle, across, along = (series[each] for each in (name, east, north))
        if len({len(each.values) for each in (angle, across, along)}) > 1:
            continue
        moving = (across.steps != 0) | (along.steps != 0)
        middle = (angle.values[1:] - np.diff(angle.values) / 2)[np.diff(angle.run) == 0][moving]
        course = np.degrees(np.arctan2(across.steps, along.steps))[moving]
        miss = np.quantile(np.abs((middle - course + 180) % 360 - 180), 0.75)
        if np.abs(angle.values).max() <= 360 and miss < min(10, middle.std()):
            found.add(name)
    return found


def _ranked(series: Mapping[str, Series]) -> dict[str, float]:
    """The columns by how much of them is the task, which every run repeats; the best first."""
    scores = {
        name: round(each.likeness(), 2) + _NAMED_MOTION * words.hints_at(words.MOTION, name)
        for name, each in series.items()
    }
    return dict(sorted(scores.items(), key=lambda item: -item[1]))


def _choose(series: Mapping[str, Series]) -> tuple[str, ...]:
    """The best few. Of columns that measure one thing, as twin sensors do, only the first."""
    ranked = _ranked(series)
    good = [name for name, score in ranked.items() if score >= max(ranked.values()) / 2][:40]
    profiles = {name: series[name].profiles() for name in good}
    deviations = {name: each - each.mean(axis=0) for name, each in profiles.items()}

    def are_twins(one: str, other: str) -> bool:
        if len(profiles[one]) < 3 or words.hints_at(words.COORDINATE, other):
            return False
        return all(abs(correlation(of[one], of[other])) > _SAME for of in (profiles, deviations))

    order = list(series)
    chosen: set[str] = set()
    covered: set[str] = set()
    for name in good:
        if name not in covered and len(chosen) < _COMPONENTS:
            covered |= (same := {name, *(other for other in good if are_twins(name, other))})
            chosen.add(min((n for n in same if ranked[n] > ranked[name] - 0.2), key=order.index))
    return tuple(sorted(chosen, key=order.index))
