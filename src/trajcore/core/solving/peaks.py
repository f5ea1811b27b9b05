"""The local maxima of a function on [0, 1], found between the points of a grid."""

from collections.abc import Callable

import numpy as np

from trajcore.model.values import Array

_ZOOM = np.linspace(0, 1, 129)
_MOST_PEAKS = 48
_ZOOMS = 5  # of 32 times each: a peak with a corner needs its instant to 1e-10


def locate_peaks(
    function: Callable[[Array], Array], grid: Array, values: Array, precision: float
) -> tuple[Array, Array]:
    """The instants and heights of the highest peaks, given the `values` on the `grid`.

    Each is closed in on until its sign is plain, or its height is known to `precision`.
    """
    if values[top := int(values.argmax())] == np.inf:
        return grid[top : top + 1], values[top : top + 1]
    steps = np.zeros(len(grid) + 1)
    np.subtract(values[1:], values[:-1], out=steps[1:-1])
    (peaks,) = ((steps[:-1] >= 0) & (steps[1:] <= 0)).nonzero()
    # Between its neighbours, a peak rises by no more than it falls to the lower of them.
    heights, doubts = values[peaks], np.maximum(steps[peaks], -steps[peaks + 1])
    if len(peaks) > _MOST_PEAKS:
        chosen = np.argsort(-(heights + doubts))[:_MOST_PEAKS]
        peaks, heights, doubts = peaks[chosen], heights[chosen], doubts[chosen]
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


def summits(
    function: Callable[[Array], Array], grid: Array, stretches: list[slice]
) -> tuple[Array, Array]:
    """The instant and the height of the highest point in each stretch of the `grid`."""
    values, each = function(grid), np.arange(len(stretches))
    tops = np.array([stretch.start + values[stretch].argmax() for stretch in stretches])
    left = grid[np.maximum(tops - 1, [stretch.start for stretch in stretches])]
    right = grid[np.minimum(tops + 1, [stretch.stop - 1 for stretch in stretches])]
    for _ in range(_ZOOMS):
        s = left[:, np.newaxis] + (right - left)[:, np.newaxis] * _ZOOM[::2]
        values = function(s.ravel()).reshape(s.shape)
        tops = values.argmax(axis=1)
        left, right = s[each, np.maximum(tops - 1, 0)], s[each, np.minimum(tops + 1, len(s.T) - 1)]
    return s[each, tops], values[each, tops]
