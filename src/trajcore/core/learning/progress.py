"""What the components are, judged by how they behave: measures of progress, and controls."""

import math

import numpy as np

from trajcore.core.learning.smoothing import Smoothed
from trajcore.model.support import Way
from trajcore.model.values import Array
from trajcore.model.variables import PROGRESS, derivative_name

_FRACTIONS = np.linspace(0, 1, 97)
_ONE_WAY = 0.97  # of a variable's movement that is in its one direction; the rest is noise
_COMMON_END = 0.1  # of the way, by which the runs may differ at the end where they agree best
_FIXED_TOTAL = 0.1  # of what the runs' spread could make of an integral
_SAME_COURSE = 0.9995  # the correlation at which an integral only repeats a component
# A stop holds at least so many bins, within so much of the range, and is denser than its surrounds.
_FEWEST_AT_STOP, _STOP_WIDTHS, _PILE_UP = 8, (0.004, 0.015), 4.0


def running_integrals(smoothed: Smoothed) -> tuple[str, ...]:
    """The running integrals that end alike in all runs, as a speed's does on a fixed route."""
    runs, means, found = smoothed.runs, smoothed.means, []
    for index, name in enumerate(runs.space.components if runs.space.is_linear else ()):
        totals = means[:, index].mean(axis=1) * runs.durations
        spread = math.sqrt(means[:, index].var(axis=0).mean()) * runs.durations.mean()
        if not totals.std() < _FIXED_TOTAL * min(spread, abs(totals.mean()) / 5):
            continue
        course = (means[:, index].cumsum(axis=1) * runs.durations[:, np.newaxis]).ravel()
        others = (means[:, other].ravel() for other in range(means.shape[1]))
        if all(not np.ptp(y) or abs(np.corrcoef(course, y)[0, 1]) < _SAME_COURSE for y in others):
            found.append(derivative_name(name, -1))
    return tuple(found)


def way_of(smoothed: Smoothed) -> Way:
    """What runs are compared along: their alignment, else `steadiest`, else the time's fraction."""
    way = steadiest(smoothed) if smoothed.runs.space.clock is None else None
    return way or Way(PROGRESS, 0.0, 1.0)


def steadiest(smoothed: Smoothed) -> Way | None:
    """The variable that rises, or falls, most evenly in every run."""
    candidates, ways = (*smoothed.runs.space.components, *running_integrals(smoothed)), {}
    for name, course in smoothed.sample(candidates, _FRACTIONS).items():
        if (unevenness := _unevenness(course)) < math.inf:
            ends = course[:, [0, -1]]
            ways[Way(name, float(ends.min()), float(ends.max()))] = unevenness
    return min(ways, key=lambda way: round(ways[way], 6), default=None)


def _unevenness(course: Array) -> float:
    """The share of the way that is gone in the quickest quarter of the time."""
    steps = np.diff(course) * np.sign(np.median(course[:, -1] - course[:, 0]))
    whole = steps.sum(axis=1)
    if not whole.min() > 1e-9 * np.abs(course).max():
        return math.inf
    one_way = np.quantile(whole / np.abs(steps).sum(axis=1), 0.2) > _ONE_WAY
    overlap = course[:, [0, -1]].std(axis=0).min() < _COMMON_END * whole.mean()
    quickest = np.sort(steps, axis=1)[:, -steps.shape[1] // 4 :].sum(axis=1) / whole
    return float(quickest.mean()) if one_way and overlap else math.inf


def stops_of(smoothed: Smoothed) -> dict[str, tuple[float, float]]:
    """The levels at which a component's samples pile up, with none beyond."""
    stops, way = {}, way_of(smoothed)
    for index, name in enumerate(smoothed.runs.space.components):
        means, noise = smoothed.means[:, index], float(smoothed.noise[index])
        levels = -_upper_stop(-means, noise), _upper_stop(means, noise)
        if name != way.variable and min(map(abs, levels)) < math.inf:
            stops[name] = levels
    return stops


def _upper_stop(means: Array, noise: float) -> float:
    extent, edge = float(np.ptp(means)), means.shape[1] // 16
    width = float(np.clip(4 * noise, *np.multiply(_STOP_WIDTHS, extent)))
    inner = means[:, edge:-edge]  # runs also gather where they start and end, which is no stop
    depths = means.max() - inner
    at_stop = depths < width
    nearby = np.count_nonzero((depths >= width) & (depths < 4 * width)) / 3
    piled = at_stop.sum() >= max(_FEWEST_AT_STOP, _PILE_UP * nearby)
    # A smooth peak that every run shares piles up too, but no run stays on it.
    flat = (at_stop[:, 1:] & at_stop[:, :-1]).any(axis=1).sum() >= 2
    return float(np.median(inner[at_stop])) if piled and flat else math.inf
