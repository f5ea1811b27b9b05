"""From several starts to the best local optimum."""

import math
from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np

from trajcore.core.numerics.matrices import unit_rows
from trajcore.core.solving.nlp import Goal
from trajcore.core.solving.search import Outcome, Search
from trajcore.model.constraint import TOLERANCE
from trajcore.model.values import Array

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
    if others is None:
        sides = search.by_sides(goal, search.origin) if start is first else sides
        others = chain(sides, _starts(search, goal, best and best.z))
    optima = _Optima(search, goal, best)
    for start in others:
        optima.improved_from(start)
    while optima.best and any(map(optima.improved_from, search.hops(optima.best.iterate.x))):
        pass
    return optima.best and optima.best._replace(rivals=optima.rivals)


class _Optima:
    """The local optima so far."""

    def __init__(self, search: Search, goal: Goal, best: Outcome | None) -> None:
        self._search, self._goal, self.best = search, goal, best
        self._found = [] if best is None else [best.iterate]
        # Where the first descents ended, before their audits: a start that gets there is no news.
        self._visited = [best.rough.x] if best and best.rough else []

    @property
    def _least(self) -> float:
        return math.inf if self.best is None else self.best.iterate.value

    @property
    def rivals(self) -> int:
        """How many are clearly worse than the best."""
        return sum(bool(e.converged and e.value > self._least + 1e-3) for e in self._found)

    def improved_from(self, start: Array) -> bool:
        """Descend from one more start, and say whether that gave a new best."""
        search, known = self._search, tuple(optimum.x for optimum in self._found)
        rough = search.rough(self._goal, start, (*known, *self._visited))
        if rough is None or (rough.violation > TOLERANCE and not search.rounds_kinks):
            return False
        self._visited.append(rough.x)
        # More nodes can only make a point worse, so one that is no better yet is dropped.
        if self.best is not None and not rough.value < self._least - 1e-9:
            self._found.append(rough)
        elif (found := search.audited(self._goal, rough, known)) is not None:
            self._found.append(found.iterate)
            if found.iterate.value < self._least:
                self.best = found
                return True
        return False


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
