"""Meters that count: a running total, freed of its rollovers, resets and refills, and its rate."""

import itertools

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from trajcore.model.references import ReferenceSet
from trajcore.model.values import Array, Mask

_BACKWARD = 3.0  # times the fastest steady count: more than any brake or generator gives back
_FORWARD = 20.0  # the same, forwards, where a burst of consumption is real
_BESIDE = 3  # steps on each side of a break, whose rate stands in for its own
_SMALLEST_REGISTER = 64
_LONGEST_REFILL = 0.25  # of a run
_FEWEST_CHANGES = 5  # that tell a running total from a switch
_NOISY = 0.2  # share of the steps that turn back from the one before


def running_total(runs: ReferenceSet, column: str) -> int:
    """1 if a column only rises in nearly every run, -1 if it only falls, and otherwise 0."""
    ways = directions(runs, runs.column(column))
    return next((way for way in (1, -1) if len(ways) and np.mean(ways == way) >= 0.9), 0)


def directions(runs: ReferenceSet, column: Array) -> Array:
    """For each run, 1 if the column rises but for a rare break, -1 if it falls, or else 0."""
    sampled = np.isfinite(column)
    owners, steps = runs.owners[sampled], np.diff(column[sampled])
    inside = owners[1:] == owners[:-1]
    rises, falls = (
        np.bincount(owners[1:][inside & moves], minlength=len(runs))
        for moves in (steps > 0, steps < 0)
    )
    most, fewest = np.maximum(rises, falls), np.minimum(rises, falls)
    is_steady = (most >= _FEWEST_CHANGES) & (fewest <= np.minimum(most // 20, 2))
    return np.asarray(np.sign(rises - falls) * is_steady, dtype=float)


def counted(runs: ReferenceSet, column: Array, way: int) -> Array:
    """A meter's count since its first reading, in every row from that to its last reading.

    Args:
        runs: The runs.
        column: The readings; NaN where there is none.
        way: 1 for a meter that consumption turns up, and -1 for a level that it draws down.
    """
    count = np.full(len(column), np.nan)
    for start, stop in itertools.pairwise(runs.offsets.tolist()):
        time, readings = runs.time[start:stop], column[start:stop]
        sampled = np.isfinite(readings)
        at, readings = time[sampled], readings[sampled]
        # Of readings at one time the last stands, except that the count begins with the first.
        stands = np.append(at[1:] > at[:-1], True)[: len(at)]
        if np.count_nonzero(stands) > 1:
            at, readings = at[stands], np.append(readings[0], readings[stands][1:])
            at, readings = _changes(*_without_dropouts(at, readings))
            steps = _centred(_mended(at, readings, way))
            total = _smoothed(at, np.append(0, np.cumsum(steps)))
            count[start:stop] = np.interp(time, at, total, left=np.nan, right=np.nan)
    return count


def rate_of(runs: ReferenceSet, count: Array) -> Array:
    """Central differences of a count, whose trapezoid sum over each run is exactly its rise."""
    owners, time = runs.owners, runs.time
    fresh = np.append(True, (np.diff(time) > 0) | (np.diff(owners) > 0))
    rows = np.flatnonzero(fresh & np.isfinite(count))
    joined = np.diff(owners[rows]) == 0
    rises, spans = (np.pad(np.diff(values[rows]) * joined, 1) for values in (count, time))
    rate = np.full(len(count), np.nan)
    if len(rows):
        with np.errstate(invalid="ignore"):
            rate[rows] = (rises[1:] + rises[:-1]) / (spans[1:] + spans[:-1])
    return rate[np.maximum.accumulate(np.where(fresh, np.arange(len(count)), 0))]


def _without_dropouts(time: Array, readings: Array) -> tuple[Array, Array]:
    """The readings, less those where the meter falls to its lowest and comes straight back."""
    lowest = readings.min()
    others = np.flatnonzero(readings > lowest)
    before, after = readings[others[:-1]], readings[others[1:]]
    returns = np.abs(after - before) < np.minimum(before, after) - lowest
    kept = np.ones(len(readings), dtype=bool)
    for index in np.flatnonzero(returns & (np.diff(others) > 1)):
        kept[others[index] + 1 : others[index + 1]] = False
    return time[kept], readings[kept]


def _changes(time: Array, readings: Array) -> tuple[Array, Array]:
    """The readings without the repeats of a coarse or slow meter, which was counting all along."""
    steps = np.diff(readings)
    if steps.all() or not steps.any():
        return time, readings
    moves = np.flatnonzero(steps)
    waited = np.diff(moves, prepend=-1) > 1
    # A meter that sets off at speed after standing still really was at rest.
    sets_off = np.diff(moves, append=-1) == 1
    rested = waited & sets_off & (np.abs(steps[moves]) > 1.5 * np.abs(steps[moves]).min())
    kept = np.unique(np.concatenate([[0, len(steps)], moves + 1, moves[rested]]))
    return time[kept], readings[kept]


def _mended(time: Array, readings: Array, way: int) -> Array:
    """The steps between readings, with the rate on either side in place of each break."""
    steps, spans = np.diff(readings), np.diff(time)
    broken = _breaks(way * steps, spans, may_refill=way < 0)
    broken[1:-1] |= broken[:-2] & broken[2:] & (steps[1:-1] == 0)  # stuck while it was cut off
    if not broken.any() or broken.all():
        return np.where(broken, 0, steps)
    sound, places = np.flatnonzero(~broken), np.flatnonzero(broken)
    reach = max(_BESIDE, np.bincount(np.cumsum(~broken)).max() - 1)  # as long as the longest break
    beside = np.searchsorted(sound, places)[:, np.newaxis] + np.arange(-reach, reach)
    beside = sound[np.clip(beside, 0, len(sound) - 1)]
    guesses = spans[places] * steps[beside].sum(axis=1) / spans[beside].sum(axis=1)
    # A register wraps at a power of 2 or of 10 just above its reading. Then the step is exact.
    top = np.maximum(np.maximum(readings[places], readings[places + 1]), _SMALLEST_REGISTER)
    wraps = np.array([2 ** np.ceil(np.log2(top)), 10 ** np.ceil(np.log10(top))])
    exact = steps[places] - np.sign(steps[places]) * wraps
    exact = np.choose(np.abs(exact - guesses).argmin(axis=0), exact)
    fastest = np.abs(steps[beside] / spans[beside]).max(axis=1)
    plausible = 2 * fastest * spans[places]
    guesses = np.where(np.abs(exact) <= plausible, exact, guesses)
    # So is the whole of a break that undoes itself, as when the meter drops out for a moment.
    spell = np.cumsum(np.diff(places, prepend=-2) > 1) - 1
    net, span, most = (
        np.bincount(spell, v)[spell] for v in (steps[places], spans[places], plausible)
    )
    undone = (np.abs(net) <= most) & (np.bincount(spell)[spell] > 1) & (way * net >= 0)
    steps[places] = np.where(undone, net * spans[places] / span, guesses)
    return steps


def _centred(steps: Array) -> Array:
    """Share the first step with the last, if the meter stood still at the end.

    A coarse meter is on average half a step behind, so its first step overstates what was used
    before it by as much as its last reading understates the rest.
    """
    if len(steps) > 2 and steps[-1] == 0 and abs(steps[0]) <= 1.5 * np.abs(steps[:-1]).min():
        return np.concatenate([steps[:1] / 2, steps[1:-1], steps[:1] / 2])
    return steps


def _breaks(steps: Array, spans: Array, *, may_refill: bool) -> Mask:
    """Which steps are no consumption, nor its real reverse. Consumption is positive."""
    rates = steps / spans
    window = min(5, len(steps) - 1 + len(steps) % 2)
    fastest = np.sort(sliding_window_view(np.abs(rates), window))[:, window // 2].max()
    broken = rates < -_BACKWARD * fastest
    if may_refill and broken.any():  # a refill starts and stops between two readings
        broken |= (steps < 0) & (np.convolve(broken, np.ones(3))[1:-1] > 0)
    # A leap forwards undoes a break, or dwarfs all else, as when a meter is swapped.
    leaps = rates > _BACKWARD * fastest
    if leaps.any():
        undoes = np.isclose(steps[:, np.newaxis], -steps[broken], rtol=0.2).any(axis=1)
        dwarfs = (rates > _FORWARD * fastest) & (steps > np.abs(steps[~leaps & ~broken]).sum())
        broken |= leaps & (undoes | dwarfs)

    # In a meter that otherwise never turns back, any lone drop that stands out is a break.
    back = np.flatnonzero((steps < 0) & ~broken)
    if len(back):
        before, after = np.pad(rates, 1)[back], np.pad(rates, 1)[back + 2]
        is_lone = (before >= 0) & (after >= 0)
        if (is_lone & (rates[back] < -1.5 * np.maximum(before, after))).all():
            broken[back] = True
        elif may_refill:
            broken |= _refills(np.where(broken, 0, steps), spans)
    return np.asarray(broken)


def _refills(steps: Array, spans: Array) -> Mask:
    """Stretches in which a level rises far faster than it ever falls over as long."""
    total, time = np.append(0, np.cumsum(steps)), np.append(0, np.cumsum(spans))
    refills, lag = np.zeros(len(steps), dtype=bool), 2
    while lag <= _LONGEST_REFILL * len(steps):
        rates = (total[lag:] - total[:-lag]) / (time[lag:] - time[:-lag])
        if rates.max() >= 0:
            refills |= np.convolve(rates < -_BACKWARD * rates.max(), np.ones(lag)) > 0
        lag *= 2
    if spans[refills & (steps < 0)].sum() > _LONGEST_REFILL * time[-1]:
        return np.zeros_like(refills)  # it really does rise, as on a long descent
    # Each stretch is trimmed to run from the lowest level in it to the highest.
    for start, stop in np.flatnonzero(np.diff(refills, prepend=0, append=0)).reshape(-1, 2):
        refills[start:stop] = False
        part = total[start : stop + 1]
        refills[max(start + part.argmax() - 1, 0) : start + part.argmin() + 1] = True
    return refills


def _smoothed(time: Array, total: Array) -> Array:
    """A noisy level as the stiffest cubic spline that leaves only noise; any other as it is."""
    steps = np.diff(total)
    if np.mean(steps[1:] * steps[:-1] < 0 if len(steps) > 1 else 0) < _NOISY:
        return total
    from scipy.interpolate import make_lsq_spline

    noise, pieces = np.diff(total, 2).std() / np.sqrt(6), 8
    while 8 * pieces <= len(time) and pieces <= 128:
        knots = time[np.linspace(0, len(time) - 1, pieces + 1).astype(int)]
        smooth = make_lsq_spline(time, total, np.pad(knots, 3, "edge"))(time)
        if (total - smooth).std() <= 1.1 * noise:
            return np.asarray(smooth - smooth[0])
        pieces *= 2
    return total
