"""Clusters of runs, which are optimised apart or warned of."""

from collections.abc import Mapping
from functools import partial
from itertools import compress
from typing import Literal

import numpy as np

from trajcore.core.learning.gaps import split_at_gaps
from trajcore.core.learning.likeness import are_other_sizes, shapes_of
from trajcore.core.learning.prior import estimate_prior
from trajcore.core.numerics.scaling import to_scaled
from trajcore.core.numerics.statistics import mean_of, median
from trajcore.model.cost import CostModel
from trajcore.model.errors import InputError
from trajcore.model.fit import Ranking
from trajcore.model.prior import Prior
from trajcore.model.projection import Projection
from trajcore.model.settings import Covariance, Weights
from trajcore.model.values import Array, Indices

_MOST_REPEATS = 15  # of one recipe; more are a way of working
_FEWEST_RECIPES = 6  # fewer are clusters
_MOST_LINKED = 2000  # among more runs, a few repeats make no gap
_NEAR = 0.2  # of the distance between neighbouring recipes
_TIGHT = 0.5  # of the spacing of the dearest cluster
_CHEAP = 0.2  # the share of that cluster which may be cheaper


def rank_by_cluster(
    projection: Projection,
    cost: CostModel,
    *,
    clusters: int | Literal["auto"],
    best: int | None,
    weights: Weights,
    covariance: Covariance,
    context: Mapping[str, float],
) -> Ranking:
    """The prior of all the runs, and that of each cluster that is to be optimised apart."""
    prior_of = partial(
        estimate_prior, cost=cost, weights=weights, covariance=covariance, context=context
    )
    whole = prior_of(projection, best=best)
    found = find_clusters(projection, whole, None if clusters in (1, "auto") else int(clusters))
    priors, ignored = [whole], []
    if len(found) > 1 and clusters == 1:
        # What lies between tasks of different sizes is a task of a size between.
        sized = [are_other_sizes(projection, runs).mean() > 0.5 for runs in found]
        ignored = [len(runs) for runs in found] if sum(sized) < len(found) - 1 else []
    elif len(found) > 1:
        priors = [
            prior_of(projection.take(runs), best=best and min(best, len(runs))) for runs in found
        ]
    return Ranking(cost=cost, whole=whole, groups=tuple(priors), ignored_groups=tuple(ignored))


def find_clusters(projection: Projection, prior: Prior, count: int | None) -> list[Indices]:
    """The runs of each cluster, largest first: `count` of them, or as many as are plain to see."""
    total, space = len(prior.names), prior.space
    if count is not None and 2 * count > total:
        raise InputError(
            f"{total} runs cannot make {count} clusters of two or more. Ask for fewer."
        )
    # Timing is left out: a coarse clock makes gaps that are no clusters.
    blocks = [space.blocks[each.name] for each in shapes_of(projection) if not each.is_flat]
    scaled = to_scaled(space, prior.spread, prior.states - prior.mean)
    points = np.zeros((total, space.size))
    for block in blocks:
        points[:, block] = scaled[:, block]
    # Beside a gap in one component, the noise of the others can turn the joint axes any way.
    views = [slice(None), *blocks * (len(blocks) > 1)]
    clusters = split_at_gaps(points, views, count)
    if count is None and len(clusters) > 1:
        # Gaps mean something only between independent runs, so each recipe counts once.
        recipes = _recipes(points)
        _, first, members = np.unique(recipes, return_index=True, return_inverse=True)
        if len(first) < total:
            means = np.array([mean_of(points[recipes == recipe]) for recipe in recipes[first]])
            found = split_at_gaps(means, views, None)
            clusters = [np.flatnonzero(np.isin(members, cluster)) for cluster in found]
        clusters = _with_answers_merged(clusters, points, prior.costs)
    return sorted(clusters, key=lambda cluster: (-len(cluster), prior.costs[cluster].min()))


def _recipes(points: Array) -> Indices:
    """A number for each run, shared by a few that are far nearer than neighbours usually are."""
    own = np.arange(len(points))
    if not _FEWEST_RECIPES < len(points) <= _MOST_LINKED:
        return own
    from scipy.cluster.hierarchy import fcluster, linkage  # slow to import, and seldom needed

    tree = linkage(points, "single")
    linked = fcluster(tree, _NEAR * tree[1 - _FEWEST_RECIPES, 2], "distance")
    return np.where(np.bincount(linked)[linked] <= _MOST_REPEATS, len(points) + linked, own)


def _with_answers_merged(clusters: list[Indices], points: Array, costs: Array) -> list[Indices]:
    """A few cheap runs close together are earlier answers, and join the nearest cluster."""
    typical = [float(median(costs[cluster])) for cluster in clusters]
    dearest = clusters[int(np.argmax(typical))]
    cheap, spacing = np.quantile(costs[dearest], _CHEAP), _spacing(points[dearest])
    answers = [
        cost < cheap
        and len(cluster) <= max(_MOST_REPEATS, len(costs) // 4)
        and _spacing(points[cluster]) < _TIGHT * spacing
        for cost, cluster in zip(typical, clusters, strict=True)
    ]
    others = [cluster for cluster, answer in zip(clusters, answers, strict=True) if not answer]
    centres = np.array([mean_of(points[cluster]) for cluster in others])
    for cluster in compress(clusters, answers):
        nearest = int(np.linalg.norm(centres - mean_of(points[cluster]), axis=1).argmin())
        others[nearest] = np.union1d(others[nearest], cluster)
    return others


def _spacing(points: Array) -> float:
    """The usual distance from a run to its nearest neighbour, among a few dozen of them."""
    some = points[np.argsort(points.sum(axis=1))[:: 1 + len(points) // 64]]
    distances = np.linalg.norm(some[:, np.newaxis] - some, axis=2)
    return float(median(np.sort(distances, axis=1)[:, 1]))
