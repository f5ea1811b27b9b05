"""Waypoints without a time. The instant of each is one more variable of the program."""

from collections.abc import Sequence

import numpy as np

from trajcore.core.numerics.collocation import Collocation, Expansion
from trajcore.core.solving.audit import Auditor
from trajcore.model.constraint import Passage
from trajcore.model.values import Array

_STEP = 1e-5  # of the differences in time


class Passages:
    """The rows of each passage at its own instant, then those that keep the instants in order.

    The auditor must have the passages' constraints as its last.
    """

    def __init__(self, auditor: Auditor, passages: Sequence[Passage]) -> None:
        self._auditor, self._passages = auditor, passages
        self._size, count = auditor.subspace.dimension, len(passages)
        owners = [number for number, each in enumerate(passages) for _ in each.constraints]
        first = len(auditor.constraints) - len(owners)
        meet = [np.all(limit.lower == limit.upper) for limit in auditor.constraints]
        rows = [
            (number, owners[side.constraint - first], meet[side.constraint])
            for number, side in enumerate(auditor.sides)
            if side.constraint >= first and (side.sign > 0 or not meet[side.constraint])
        ]
        sides, owned, equal = zip(*rows, strict=True)
        self._own, self._owners = list(sides), list(owned)
        self._earliest = np.array([each.earliest for each in passages])
        self._latest = np.array([each.latest for each in passages])
        self._order = np.vstack([-np.eye(count), np.eye(count), -np.diff(np.eye(count), axis=0)])
        self._bounds = np.concatenate([-self._earliest, self._latest, np.zeros(count - 1)])
        self.sides = np.array([*sides, *[-1] * len(self._bounds)], np.intp)
        self.equal = np.array([*equal, *[False] * len(self._bounds)])

    def start(self, z: Array) -> Array:
        """z, with the instants, in order, at which it misses the waypoints least."""
        grid = self._auditor.subspace.space.grid
        misses = np.zeros((len(self._passages), len(grid)))
        for side, owner, equal in zip(self._own, self._owners, self.equal, strict=False):
            excess = self._auditor.excess_along(side, z)(grid)
            misses[owner] += (excess if equal else np.maximum(excess, 0)) ** 2
        outside = np.abs(grid - np.clip(grid, self._earliest[:, None], self._latest[:, None]))
        misses += 1e6 * outside
        for number in range(1, len(misses)):  # dynamic programming: the best way up to each
            misses[number] += np.minimum.accumulate(misses[number - 1])
        place, instants = len(grid) - 1, []
        for row in misses[::-1]:
            place = int(row[: place + 1].argmin())
            instants.append(grid[place])
        return np.append(z, instants[::-1])

    def instants(self, x: Array) -> Array:
        return np.append(np.clip(x[self._size :], 0, 1)[self._owners], np.zeros(len(self._bounds)))

    def excess(self, x: Array) -> Array:
        z, times = x[: self._size], x[self._size :]
        own = [
            self._auditor.excess_along(side, z)(np.clip(times[[owner]], 0, 1))[0]
            for side, owner in zip(self._own, self._owners, strict=True)
        ]
        return np.append(own, self._order @ times - self._bounds)

    def expand(self, x: Array) -> Expansion:
        size, auditor = self._size, self._auditor
        rows = np.zeros((len(self.sides), len(x)))
        rows[len(self._own) :, size:] = self._order
        hessians = np.zeros((len(self._own), len(x), len(x)))
        for row, (number, owner) in enumerate(zip(self._own, self._owners, strict=True)):
            side, time = auditor.sides[number], size + owner
            around = np.clip(x[time], _STEP, 1 - _STEP) + _STEP * np.array([-1, 0, 1])
            function = auditor.constraints[side.constraint].function
            s = np.append(around, np.clip(x[time], 0, 1))
            values, jacobian, second = Collocation(auditor.subspace, function, s).expand(x[:size])
            rows[row, :size], rows[row, time] = jacobian[3], (values[2] - values[0]) / (2 * _STEP)
            hessian = hessians[row]
            hessian[:size, :size] = second(np.array([0.0, 0.0, 0.0, 1.0]))
            hessian[time, :size] = hessian[:size, time] = (jacobian[2] - jacobian[0]) / (2 * _STEP)
            hessian[time, time] = (values[0] - 2 * values[1] + values[2]) / _STEP**2
            rows[row] *= side.sign / side.scale
            hessian *= side.sign / side.scale
        return Expansion(
            self.excess(x), rows, lambda loads: np.tensordot(loads[: len(hessians)], hessians, 1)
        )
