"""Split the runs where a gap between them is too wide to be chance.

A mixture of Gaussians needs more runs in each cluster than there are coefficients, and a random
start. Gaps along the principal axes need neither.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import betainc

from trajcore.core.numerics.statistics import mean_of
from trajcore.model.errors import InputError
from trajcore.model.values import Array, Indices

_AXES = 3
_CHANCE = 1e-3  # of so wide a gap among evenly spread runs, the least favourable single cluster
_NARROWEST = 0.1  # of the runs' range along the axis
_MOST_CLUSTERS = 10


class _Split(NamedTuple):
    chance: float
    low: Indices
    high: Indices


def split_at_gaps(points: Array, views: list[slice], count: int | None) -> list[Indices]:
    """`count` clusters, or as many as are plain to see in any of the `views` of the points."""
    clusters = [np.arange(len(points))]
    while len(clusters) < (count or _MOST_CLUSTERS):
        splits = [_widest_gap(points, cluster, views) for cluster in clusters]
        index = int(np.argmin([split.chance for split in splits]))
        split = splits[index]
        if split.chance > _CHANCE:
            if count is None:
                break
            index, split = _halved(points, clusters, count)
        clusters[index : index + 1] = split.low, split.high
    return clusters


def _scores(points: Array, views: list[slice]) -> Array:
    """The points along the first principal axes of each view's coordinates."""
    centred, scores = points - mean_of(points), []
    scatter = centred.T @ centred
    for view in views:
        variances, axes = np.linalg.eigh(scatter[view, view])
        leading = int(np.count_nonzero(variances[-_AXES:] >= variances[-1] / 25))
        scores.append(centred[:, view] @ axes[:, -max(leading, 1) :])
    return np.concatenate(scores, axis=1)


def _widest_gap(points: Array, cluster: Indices, views: list[slice]) -> _Split:
    count = len(cluster)
    least = max(3, count // 10)
    if count < 2 * least:
        return _Split(1.0, cluster, cluster)
    scores = _scores(points[cluster], views)
    ordered = np.sort(scores, axis=0)
    # Among many runs a few lie in any gap, so a gap may hold `span` - 1 of them.
    span, trim = 1 + count // 100, count // 20
    gaps = ordered[least - 1 + span : count - least + 1] - ordered[least - 1 : -least - span + 1]
    extent = ordered[count - 1 - trim] - ordered[trim]
    shares = gaps / np.where(extent > 1e-9, extent, np.inf)
    place, axis = np.unravel_index(shares.argmax(), shares.shape)
    share = float(shares[place, axis])
    # Between uniform points, `span` successive spacings add up to a beta variable.
    chance = shares.size * float(betainc(count - 1 - 2 * trim - span, span, 1 - share))
    if share <= _NARROWEST or chance > _CHANCE:
        return _Split(1.0, cluster, cluster)
    inside = ordered[least - 1 + place : least + place + span, axis]
    cut = least + int(place) + int(np.diff(inside).argmax())
    low, high = np.split(cluster[np.argsort(scores[:, axis])], [cut])
    return _Split(chance, np.sort(low), np.sort(high))


def _halved(points: Array, clusters: list[Indices], count: int) -> tuple[int, _Split]:
    """With no plain gap: the cut along a first axis that most reduces the scatter."""
    best = None
    for index, cluster in enumerate(clusters):
        if len(cluster) < 4:
            continue
        scores = _scores(points[cluster], [slice(None)])[:, -1]
        order, sizes = np.argsort(scores), np.arange(2, len(cluster) - 1)
        gains = np.cumsum(scores[order])[sizes - 1] ** 2 * len(cluster) / (sizes * sizes[::-1])
        if best is None or gains.max() > best[0]:
            low, high = np.split(cluster[order], [sizes[gains.argmax()]])
            best = gains.max(), index, _Split(1.0, np.sort(low), np.sort(high))
    if best is None:
        raise InputError(
            f"The runs do not split into {count} clusters of two or more. Ask for fewer."
        )
    return best[1:]
