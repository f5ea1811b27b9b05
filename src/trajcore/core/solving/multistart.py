"""From several starts to the best local optimum."""

import math
from collections.abc import Iterable, Iterator
from itertools import chain, takewhile

import numpy as np

from trajcore.core.numerics.matrices import unit_rows
from trajcore.core.solving.nlp import Goal
from trajcore.core.solving.search import Outcome, Search
from trajcore.model.constraint import TOLERANCE
from trajcore.model.values import Array

__all__ = ["Search", "multistart"]

_MOST_DETOURS = 12
_FAR = (4, 16, 64, 256)  # standard deviations


def multistart(
    search: Search,
    goal: Goal,
    first: Array,
    others: Iterable[Array] | None = None,
    enough: float = -math.inf,
) -> Outcome | None:
    """The lowest of the local optima found from `first` and, if need be, from other starts.

    They are not needed if the first is proved global, or has a value of at most `enough`.
    """
    sides = search.by_sides(goal, first)
    best = search.settle(goal, start := next(sides, first))
    if best is not None and (best.is_global or best.iterate.value <= enough):
        return best
    optima = [] if best is None else [best.iterate]
    # Where the first descents ended, before their audits: a start that gets there is no news.
    visited = [best.rough.x] if best and best.rough else []
    if others is None:
        if start is first:
            sides = search.by_sides(goal, search.origin)
        others = chain(sides, _starts(search, goal, best and best.z))

    def starts() -> Iterator[Array]:
        yield from others
        centre = None
        while best is not None and best is not centre:  # until no hop finds a better one
            centre = best
            yield from takewhile(lambda _: best is centre, search.hops(best.iterate.x))  # noqa: B023

    for start in starts():
        known = tuple(optimum.x for optimum in optima)
        rough = search.rough(goal, start, (*known, *visited))
        if rough is None or (rough.violation > TOLERANCE and not search.rounds_kinks):
            continue
        visited.append(rough.x)
        # More nodes can only make a point worse, so one that is no better yet is dropped.
        if best is None or rough.value < best.iterate.value - 1e-9:
            found = search.audited(goal, rough, known)
            if found is None:
                continue
            rough = found.iterate
            best = found if best is None or rough.value < best.iterate.value else best
        optima.append(rough)
    if best is None:
        return None
    worse = [each for each in optima if each.converged and each.value > best.iterate.value + 1e-3]
    return best._replace(rivals=len(worse))


def _starts(search: Search, goal: Goal, found: Array | None) -> Iterator[Array]:
    """Points that no change of units or of order would alter."""
    if found is None:  # a function with hidden kinks may be flat, and show no way out
        for direction in unit_rows(search.nodes.off_plateaus(search.origin)):
            yield from (sign * far * direction for far in _FAR for sign in (1, -1))
        found = search.origin
    reach = min(goal.radius, max(2.0, 2 * float(np.linalg.norm(found))))
    if goal.weight:
        axes = np.linalg.eigh(goal.expand(search.origin)[2])[1].T
        yield from (reach * axes[0], -reach * axes[0])
        others = [share * reach * axis for axis in axes[1:7] for share in (-1, -0.5, 0.5, 1)]
        values = np.nan_to_num([goal.value(point) for point in others], nan=np.inf)
        yield from (others[index] for index in np.argsort(values)[:2])
    # A curved constraint that is in the way may be an obstacle, with a way round either side.
    detours = search.nodes.detours(search.origin, found)
    for direction in unit_rows(detours)[:_MOST_DETOURS]:
        if direction.any():
            yield from (reach * direction, -reach * direction)
