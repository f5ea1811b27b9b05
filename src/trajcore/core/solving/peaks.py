"""The local maxima of a function on [0, 1], found between the points of a grid."""

from collections.abc import Callable

import numpy as np

from trajcore.model.values import Array

_ZOOM = np.linspace(0, 1, 129)
_MOST_PEAKS = 48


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


def summit(function: Callable[[Array], Array], s: Array, values: Array) -> tuple[float, float]:
    """The instant and height of the highest point, given the `values` at the instants `s`."""
    for _ in range(3):
        top = int(values.argmax())
        left, right = s[max(top - 1, 0)], s[min(top + 1, len(s) - 1)]
        s = left + (right - left) * _ZOOM
        values = function(s)
    return float(s[values.argmax()]), float(values.max())
