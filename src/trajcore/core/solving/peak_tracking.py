"""Walls that move along the run, to stay where a constraint is tightest.

A run can slip a small obstacle between any two fixed instants, however many are added, by passing
it a little earlier or later. A wall that follows the peak of the excess leaves no such gap.
"""

import itertools

import numpy as np

from trajcore.core.solving.audit import Auditor
from trajcore.core.solving.discretisation import Discretisation
from trajcore.core.solving.peaks import summit
from trajcore.model.values import Array

_STENCIL = 3e-6 * np.array([-1.0, 0.0, 1.0])
_MOST_CRESTS = 12


class _Crest:
    """The greatest excess of one side of one constraint, over a stretch of the run."""

    def __init__(self, alone: Auditor, side: int, s: Array) -> None:
        self._alone, self._side, self._s = alone, side, s

    def top(self, z: Array) -> tuple[float, float]:
        """When it is, and how high."""
        excess = self._alone.excess_along(self._side, z)
        return summit(excess, self._s, excess(self._s))

    def expand(self, z: Array, multiplier: float) -> tuple[Array, Array]:
        """The gradient, and the Hessian times `multiplier`."""
        at = self.top(z)[0]
        walls = Discretisation(self._alone, np.clip(at + _STENCIL, 0, 1))
        own = np.flatnonzero(walls.side_of == self._side)
        rows, hessian = walls.expand(z, multiplier * (np.arange(len(walls)) == own[1]))
        before, height, after = walls.excess(z)[own]
        row, bend = rows[own[1]], 2 * height - before - after
        if self._s[0] + _STENCIL[2] < at < self._s[-1] - _STENCIL[2] and bend > abs(after - before):
            # The peak gives way as z moves, which takes back the curvature across the obstacle.
            drift = (rows[own[2]] - rows[own[0]]) / 2
            hessian += multiplier * np.outer(drift, drift) / bend
            row = row + drift * (after - before) / (2 * bend)
        return row, hessian


class TrackedPeaks:
    """`walls`, and after them one on each peak that these `sides` have at z.

    `tightest` is the instant of each side's highest, from the audit.
    """

    def __init__(self, walls: Discretisation, sides: list[int], z: Array, tightest: Array) -> None:
        auditor = walls.auditor
        self._walls, self._crests, self.side_of = walls, [], walls.side_of
        for index in sides:
            side = auditor.sides[index]
            alone = Auditor(auditor.subspace, [auditor.constraints[side.constraint]])
            twin = [each.sign for each in alone.sides].index(side.sign)
            grid = auditor.subspace.space.grid
            if np.abs(grid - tightest[index]).min() > 1e-6:  # a narrow peak may not show on it
                grid = np.union1d(grid, tightest[index])
            for stretch in _hills(alone.excess_along(twin, z)(grid)):
                self._crests.append(_Crest(alone, twin, grid[stretch]))
                self.side_of = np.append(self.side_of, index)

    def __len__(self) -> int:
        return len(self.side_of)

    def excess(self, z: Array) -> Array:
        """As for `Discretisation`."""
        return np.append(self._walls.excess(z), [crest.top(z)[1] for crest in self._crests])

    def expand(self, z: Array, multipliers: Array) -> tuple[Array, Array]:
        """As for `Discretisation`."""
        fixed, moving = np.split(multipliers, [len(self._walls)])
        pairs = zip(self._crests, moving.tolist(), strict=True)
        parts = [self._walls.expand(z, fixed), *(crest.expand(z, pull) for crest, pull in pairs)]
        return np.vstack([rows for rows, _ in parts]), np.sum([bend for _, bend in parts], axis=0)


def _hills(excess: Array) -> list[slice]:
    """The stretches from valley to valley that have the highest peaks."""
    rises = np.diff(excess) > 0
    edges = [0, *(np.flatnonzero(~rises[:-1] & rises[1:]) + 1).tolist(), len(excess) - 1]
    hills = [slice(left, right + 1) for left, right in itertools.pairwise(edges)]
    return sorted(hills, key=lambda hill: -excess[hill].max())[:_MOST_CRESTS]
