"""The local maxima of a function on [0, 1], found between the points of a grid."""

from collections.abc import Callable

import numpy as np

from trajcore.model.values import Array, Indices

_ZOOM = np.linspace(0, 1, 129)
_MOST_PEAKS = 48
_RELEVANT = 0.1
_FLAT = 1e-10  # a peak that stands out less is rounding on a plateau
_ZOOMS = 6  # of 16 times each: a peak with a corner needs its instant to 1e-10


def locate_peaks(
    function: Callable[[Array], Array], grid: Array, values: Array, precision: float
) -> tuple[Array, Array]:
    """The instants and heights of the highest peaks, given the `values` on the `grid`.

    Each is closed in on until its sign is plain, or its height is known to `precision`.
    """
    if values[top := int(values.argmax())] == np.inf:
        return grid[top : top + 1], values[top : top + 1]
    peaks, doubts = _local_maxima(values)
    heights = values[peaks]
    instants = grid[peaks]
    left, right = grid[np.maximum(peaks - 1, 0)], grid[np.minimum(peaks + 1, len(grid) - 1)]
    for _ in range(6):
        (unsure,) = ((np.abs(heights) < 2 * doubts) & (doubts > precision)).nonzero()
        if not len(unsure):
            break
        s = left[unsure, np.newaxis] + (right - left)[unsure, np.newaxis] * _ZOOM
        closer = function(s.ravel()).reshape(s.shape)
        for peak, at, seen in zip(unsure.tolist(), s, closer, strict=True):
            top = int(seen.argmax())
            before, after = max(top - 1, 0), min(top + 1, len(seen) - 1)
            if seen[top] > heights[peak]:
                instants[peak], heights[peak] = at[top], seen[top]
            left[peak], right[peak] = at[before], at[after]
            doubts[peak] = min(seen[top], 1e300) - min(seen[before], seen[after])
    return instants, heights


def summits(function: Callable[[Array], Array], grid: Array) -> tuple[Array, Array]:
    """The instants and heights of the highest peaks. Those that come near 0 are found exactly."""
    values = function(grid)
    peaks, doubts = _local_maxima(values)
    real = ~(doubts < _FLAT) | (np.arange(len(peaks)) == 0)
    peaks, doubts = peaks[real], doubts[real]
    instants, heights = grid[peaks], values[peaks]
    (close,) = (heights + doubts > -_RELEVANT).nonzero()
    left, right = (
        grid[np.maximum(peaks - 1, 0)][close],
        grid[np.minimum(peaks + 1, len(grid) - 1)][close],
    )
    each = np.arange(len(close))
    for _ in range(_ZOOMS if len(close) else 0):
        s = left[:, np.newaxis] + (right - left)[:, np.newaxis] * _ZOOM[::4]
        values = function(s.ravel()).reshape(s.shape)
        tops = values.argmax(axis=1)
        instants[close], heights[close] = s[each, tops], values[each, tops]
        left, right = s[each, np.maximum(tops - 1, 0)], s[each, np.minimum(tops + 1, len(s.T) - 1)]
    return instants, heights


def _local_maxima(values: Array) -> tuple[Indices, Array]:
    """Where the highest are, and by how much each may rise between its neighbours."""
    steps = np.zeros(len(values) + 1)
    np.subtract(values[1:], values[:-1], out=steps[1:-1])
    (peaks,) = (~(steps[:-1] < 0) & ~(steps[1:] > 0)).nonzero()
    doubts = np.maximum(steps[peaks], -steps[peaks + 1])  # no more than it falls to the lower one
    chosen = np.argsort(-(values[peaks] + doubts), kind="stable")[:_MOST_PEAKS]
    return peaks[chosen], doubts[chosen]
