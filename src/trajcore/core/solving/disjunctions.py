"""Starts for constraints with an `or`, each of which meets one of its sides.

Left alone, each instant makes for the side that is nearest, which may be no way for the run as a
whole: none can leave out a stretch of road because it has a speed limit.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from trajcore.core.solving.audit import Auditor
from trajcore.core.solving.discretisation import NodeRows
from trajcore.model.constraint import TOLERANCE
from trajcore.model.cost import CostModel
from trajcore.model.values import Array
from trajcore.model.whole_run import Structured

Descend = Callable[[Sequence[NodeRows], Array], Array | None]

_MOST_SIDES = 8
_MOST_ROUNDS = 30
_WIDEN = np.ones(3)  # a node more at each end of a breach, so that the rounds come to an end


class Disjunctions:
    """The auditor's constraints that have an `or`, by their index, with their alternatives."""

    def __init__(self, auditor: Auditor) -> None:
        self._auditor = auditor
        self.alternatives: dict[int, tuple[CostModel, ...]] = {
            index: own
            for index, limit in enumerate(auditor.constraints)
            if isinstance(limit.function, Structured) and (own := limit.function.alternatives())
        }
        self.sides = [
            number
            for number, side in enumerate(auditor.sides)
            if side.constraint in self.alternatives
        ]

    def starts(self, z: Array, descend: Descend) -> Iterator[Array]:
        """Points that keep to them, if z does not. `descend` solves under the rows given."""
        count = max(map(len, self.alternatives.values()), default=0)
        for choice in range(min(count, _MOST_SIDES)):
            if (start := self._meeting(choice, z, descend)) is z:
                return
            if start is not None:
                yield start

    def _meeting(self, choice: int, z: Array, descend: Descend) -> Array | None:
        """Hold one alternative wherever the constraint has been broken, until it no longer is."""
        auditor, held = self._auditor, dict[int, Array]()
        for _ in range(_MOST_ROUNDS):
            before = sum(map(len, held.values()))
            for side in self.sides:
                index = auditor.sides[side].constraint
                s = auditor.places[index]
                s = auditor.subspace.space.grid if s is None else s
                if (broken := auditor.excess_along(side, z)(s) > TOLERANCE).any():
                    widened = np.convolve(broken, _WIDEN)[1:-1] > 0
                    held[index] = np.union1d(held.get(index, []), s[widened])
            if sum(map(len, held.values())) == before:
                break
            rows = [
                NodeRows(auditor, index, own[choice % len(own)], held[index])
                for index, own in self.alternatives.items()
                if index in held
            ]
            if (found := descend(rows, z)) is None:
                return None
            z = found
        return z
