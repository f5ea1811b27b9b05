"""Waypoints without a time. The instant of each is one more variable of the program."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from trajcore.core.numerics.collocation import Collocation, Expansion
from trajcore.core.solving.audit import Auditor
from trajcore.core.solving.nlp import Iterate
from trajcore.model.constraint import TOLERANCE, Passage
from trajcore.model.values import Array

_STEP = 1e-5  # of the differences in time
_ABOUT = np.linspace(-0.01, 0.01, 5)  # of the run: more than a step of the grid
_CLOSE = 1e-3  # an excess that a single step corrects
_FIRST_REACH, _LEAST_REACH = 0.04, 1e-3  # of the run
_MOST_MOVES = 40
_APART = 0.3  # of the way to even spacing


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
        """z, with the instants, in order, at which it misses the waypoints least.

        A run that does not pass them misses them least all at once, or at one of its ends, where
        none can meet them. Its instants are therefore drawn apart.
        """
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
        x = np.append(z, instants[::-1])
        if not self._are_passed(x):
            shares = np.linspace(0, 1, len(instants) + 2)[1:-1]
            even = self._earliest + shares * (self._latest - self._earliest)
            x[self._size :] += _APART * (even - x[self._size :])
        return x

    def _are_passed(self, x: Array) -> bool:
        """Whether the run meets each waypoint at about the instant that x gives it."""
        z, times = x[: self._size], x[self._size :]
        for side, owner, equal in zip(self._own, self._owners, self.equal, strict=False):
            excess = self._auditor.excess_along(side, z)(np.clip(times[owner] + _ABOUT, 0, 1))
            if excess.min() > _CLOSE or (equal and excess.max() < -_CLOSE):
                return False
        return True

    def descend(self, x: Array, solve: Callable[["Passages", Iterate], Iterate]) -> Iterate:
        """Lower the cost by a trust-region method on the instants, which are fixed at first.

        A step of the SQP could throw them far, since the slope in time holds only close by.
        """
        best, reach = solve(self._near(x, 0.0), Iterate(x)), _FIRST_REACH
        for _ in range(_MOST_MOVES):
            trial = solve(self._near(best.x, reach), Iterate(best.x))
            if _rank(trial) > _rank(best):
                if (reach := reach / 4) < _LEAST_REACH:
                    break
                continue
            moved, best = np.abs(trial.x - best.x)[self._size :].max(), trial
            if moved < 0.99 * reach:
                break
        return best

    def _near(self, x: Array, reach: float) -> "Passages":
        """The same rows, with each instant kept within `reach` of where it is."""
        times = x[self._size :]
        ends = np.clip([times - reach, times + reach], self._earliest, self._latest).T.tolist()
        pairs = zip(self._passages, ends, strict=True)
        return Passages(self._auditor, [Passage(each.constraints, *own) for each, own in pairs])

    def hops(self, x: Array) -> Iterator[Array]:
        """x with one instant moved on or back by a knot, as each knot may hold a local optimum."""
        hop = 1 / max(basis.size for basis in self._auditor.subspace.space.bases.values())
        for move in hop * np.eye(len(x))[self._size :]:
            for point in (x + move, x - move):
                if (self._order @ point[self._size :] < self._bounds).all():
                    yield point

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


def _rank(iterate: Iterate) -> tuple[float, float]:
    """Admissible points come first, the cheapest of them foremost."""
    return max(iterate.violation, TOLERANCE), iterate.value
