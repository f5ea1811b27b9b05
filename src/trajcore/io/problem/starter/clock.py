"""Which column is the time."""

from collections.abc import Collection

import numpy as np

from trajcore.io.problem.starter import words
from trajcore.io.problem.starter.behaviour import Series, correlation
from trajcore.io.problem.starter.sample import Sample
from trajcore.model.values import Indices

_EPOCH = 1e8  # a number beyond this counts from a calendar's origin
_COUNTDOWN = 1.55  # a falling number may be the time still to go, so any sound rising clock wins


def best_clock(
    sample: Sample, owner: Indices, besides: Collection[str | None] = (), *, restarts: bool = False
) -> str | None:
    """The column that behaves most like a clock, if any does. The rows are in order of `owner`.

    With `restarts`, it may go back now and then, as it does in a table of several runs.
    """
    scores = {}
    for name, values in {**sample.stamps, **sample.numbers}.items():
        series = Series.of(values, owner)
        if name in besides or 2 * len(series.values) <= len(values):
            continue
        steps, is_stamp = series.steps, name in sample.stamps
        named = is_stamp or words.names_time(name)
        forwards, backwards = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
        if falls := named and backwards > forwards:  # the newest row comes first
            forwards, backwards = backwards, forwards
        # A clock may slip, or be set; but not in most runs.
        slips = forwards / 4 if restarts else max(len(series.runs) / 2, named * forwards / 200)
        if backwards > slips or (backwards and not restarts and _starts_again(series)):
            continue
        if forwards >= len(series.runs) and (score := _score(name, series, is_stamp)):
            scores[name] = score - _COUNTDOWN * (falls and not is_stamp)
    return max(scores, key=scores.__getitem__, default=None)


def _starts_again(series: Series) -> bool:
    """Whether most runs go back over much of their range, and then over the same ground again."""
    again = 0
    for run in series.runs:
        values = series.values[run]
        fall = int(np.diff(values, prepend=values[0]).argmin())
        before, after = values[:fall], values[fall:]
        if len(before) > 1 and len(after) > 1 and before[0] < before[-1] and after[0] < after[1]:
            overlap = min(before.max(), after.max()) - max(before.min(), after.min())
            again += overlap > np.ptp(before) / 2
    return 2 * again > len(series.runs)


def _score(name: str, series: Series, is_stamp: bool) -> float:
    """How surely a rising column is the time, and not a counter or a distance; 0 if it is not."""
    steps = series.steps
    ticking = float(np.mean(steps != 0))
    if is_stamp:
        return 1.5 + 2 * ticking
    named = words.names_time(name)
    is_counter = series.is_whole and words.hints_at(words.COUNTER, name)
    if not named and (ticking < 0.5 or is_counter or words.hints_at(words.MOTION, name)):
        return 0
    usual = np.median(steps[steps != 0])
    # Each run may have been logged at its own rate.
    own = (np.diff(series.values[run]) for run in series.runs)
    steps = np.concatenate([each / (np.median(each) or usual) for each in own if len(each)])
    even = np.mean(np.abs(steps - 1) < 0.002) > 0.9
    # Steps of a motion change smoothly, while those of a clock only jitter.
    tame = np.clip(steps, 0, 3)
    smooth = 0 if even else max(0, correlation(tame[1:], tame[:-1]))
    starts = series.ends[0]
    anchored = (starts == 0).all() or (starts > _EPOCH).all()
    steady = np.mean(np.abs(steps - 1) < 0.1) > 0.9
    if not (named or even or (smooth < 0.3 and (anchored or steady))):
        return 0
    counts_rows = even and usual == 1
    regular = ticking - smooth / 2 + 0.2 * even + 0.1 * anchored - 0.45 * counts_rows
    return float(1.5 * named + regular)
