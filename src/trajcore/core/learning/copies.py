"""Runs that were recorded once and are there twice, perhaps renamed or saved with fewer digits."""

from collections.abc import Collection

import numpy as np

from trajcore.core.numerics.scaling import spreads, to_scaled
from trajcore.core.numerics.statistics import deviation, mean_of
from trajcore.model.projection import Projection
from trajcore.model.values import Array, Indices, Mask

_NEAR = 1e-3  # of the spread between runs
_SAME = 1e-9
_SHARED_NOISE = 0.05  # of the misfit; two recordings of one motion differ by more
_CHANCE = 1e-4  # of any two different runs being so near
_NEIGHBOURS = 8


def without_copies(projection: Projection, kept: Collection[str]) -> Projection:
    """Keep one of each set of copies: one that is `kept`, or else the one of the plainest name."""
    if len(projection) < 3 or len(kept) == len(projection):
        return projection
    names, sets = projection.names, dict[int, list[int]]()
    for one, other in _pairs(projection).tolist():
        large, small = sorted((sets.get(one, [one]), sets.get(other, [other])), key=len)[::-1]
        if large is not small:
            large += small
            sets |= dict.fromkeys((large[0], *small), large)
    reasons: dict[int, str] = {}
    for runs in (runs for first, runs in sets.items() if first == runs[0]):
        original = min(runs, key=lambda i: (names[i] not in kept, len(names[i]), names[i]))
        copies = (run for run in runs if run != original and names[run] not in kept)
        reasons |= dict.fromkeys(copies, f'copy: it is the same as "{names[original]}"')
    # If there is only one run, that it cannot vary is said elsewhere.
    return projection.without(reasons) if len(reasons) < len(projection) - 1 else projection


def _pairs(projection: Projection) -> Indices:
    """Pairs of copies, enough to link each set. Sorting along one axis brings them together."""
    space = projection.space
    states = np.column_stack([projection.coefficients, np.log(projection.durations)])
    spread = spreads(space, states)
    shapes = to_scaled(space, spread, states - mean_of(states))
    points = np.hstack([shapes, _meter_and_context(projection)])
    axis = np.cos(np.arange(points.shape[1]) ** 2)
    keys = points @ axis / np.linalg.norm(axis)
    order, found = np.argsort(keys), [np.empty((0, 2), dtype=np.intp)]
    for lag in range(1, min(_NEIGHBOURS + 1, len(order))):
        close = np.flatnonzero(keys[order[lag:]] - keys[order[:-lag]] < _NEAR)
        if not len(close):
            break
        pairs = np.column_stack([order[close], order[close + lag]])
        for column in points.T[:: 1 + points.shape[1] // 4]:  # a cheap first sieve
            pairs = pairs[np.abs(column[pairs[:, 0]] - column[pairs[:, 1]]) < _NEAR]
        if len(pairs):
            found.append(pairs[_are_copies(projection, spread, points, pairs)])
    return np.concatenate(found)


def _meter_and_context(projection: Projection) -> Array:
    rates = projection.rates[:, :: 1 + projection.rates.shape[1] // 8]
    columns = np.column_stack([rates, *projection.context.values()])
    scale = np.maximum(deviation(columns), 1e-3 * np.abs(columns).max(axis=0))
    return np.asarray((columns - mean_of(columns)) / np.where(scale > 0, scale, 1))


def _are_copies(projection: Projection, spread: Array, points: Array, pairs: Indices) -> Mask:
    space, squares = projection.space, (points[pairs[:, 0]] - points[pairs[:, 1]]) ** 2
    distances = np.sqrt(squares.sum(axis=1))
    starts = [block.start for block in space.blocks.values()]
    apart = np.sqrt(np.add.reduceat(squares[:, : space.size], starts, axis=1)) * spread[:-1]
    noise = _SHARED_NOISE * projection.misfit[pairs].max(axis=1) + 1e-2 * _NEAR * spread[:-1]
    alike = (apart <= noise)[:, : len(space.components)].all(axis=1)
    # Runs that differ in only one or two ways come this near by chance.
    widths = np.sqrt(np.abs(np.linalg.eigvalsh(points.T @ points / len(points))))
    within = distances[:, np.newaxis] / np.maximum(widths, _SAME)
    chance = len(points) ** 2 * np.minimum(within, 1).prod(axis=1)
    return np.asarray((distances < _SAME) | ((distances < _NEAR) & alike & (chance < _CHANCE)))
