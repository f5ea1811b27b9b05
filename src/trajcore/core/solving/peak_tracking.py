"""Enforce a path constraint at its worst instants, which move as the trajectory changes.

A run can slip a small obstacle, or the edge of a zone, between any two fixed nodes, by passing it
a little earlier or later. A row that follows the peak of the excess leaves no such gap.
"""

import itertools
from collections.abc import Sequence

import numpy as np

from trajcore.core.numerics.collocation import Collocation, Expansion
from trajcore.core.solving.audit import Auditor
from trajcore.core.solving.nlp import Block, Constraints
from trajcore.core.solving.peaks import summits
from trajcore.model.cost import CostModel
from trajcore.model.values import Array, Mask

_STEP = 3e-6
_STENCIL = _STEP * np.array([-2.0, -1.0, 0.0, 1.0, 2.0])
_MOST_PEAKS = 24
_NEAR = 0.25  # of the time that one function of the basis covers


class TrackedPeaks:
    """A row for each of the highest peaks that one side has at z, each in its own stretch of time.

    `function` is the constraint's, and `tightest` the instant of the highest peak, from the audit.
    """

    def __init__(
        self, auditor: Auditor, side: int, function: CostModel, z: Array, tightest: float
    ) -> None:
        self._auditor, self._side, self._function = auditor, side, function
        self._grid = auditor.subspace.space.grid
        if np.abs(self._grid - tightest).min() > 1e-6:  # a narrow peak may not show on it
            self._grid = np.union1d(self._grid, tightest)
        self._stretches = _stretches(auditor.excess_along(side, z, function)(self._grid))
        self.sides = np.full(len(self._stretches), side, np.intp)
        self.equal = np.zeros(len(self.sides), bool)
        self._last: tuple[bytes, tuple[Array, Array]] | None = None

    def _peaks(self, x: Array) -> tuple[Array, Array]:
        if self._last is None or self._last[0] != x.tobytes():
            z = x[: self._auditor.subspace.dimension]
            excess = self._auditor.excess_along(self._side, z, self._function)
            self._last = x.tobytes(), summits(excess, self._grid, self._stretches)
        return self._last[1]

    def instants(self, x: Array) -> Array:
        return self._peaks(x)[0]

    def excess(self, x: Array) -> Array:
        return self._peaks(x)[1]

    def exact(self, z: Array) -> Array:
        """The heights for the constraint's own function, whose kinks are not rounded."""
        return summits(self._auditor.excess_along(self._side, z), self._grid, self._stretches)[1]

    def covers(self, x: Array, s: Array) -> Mask:
        """Which instants lie so close to a peak that a row there would only hinder it."""
        reach = _NEAR / self._auditor.subspace.space.largest
        near = np.abs(s[:, np.newaxis] - self.instants(x)) < reach
        return np.asarray(near.any(axis=1) & (s > 0) & (s < 1))

    def expand(self, x: Array) -> Expansion:
        """The derivatives of each peak's height, whether it is rounded or has a corner.

        The slopes in time on its two sides weigh the gradients there, so that its drift cancels.
        """
        subspace, side = self._auditor.subspace, self._auditor.sides[self._side]
        at, heights = self._peaks(x)
        s = np.clip(at[:, np.newaxis] + _STENCIL, 0, 1)
        values, jacobian, second = Collocation(subspace, self._function, s.ravel()).expand(
            x[: subspace.dimension]
        )
        gain = side.sign / side.scale
        excess, rows = gain * values.reshape(s.shape), gain * jacobian.reshape(*s.shape, -1)
        rise, fall = excess[:, 1] - excess[:, 0], excess[:, 4] - excess[:, 3]
        # Otherwise the peak is at the end of its stretch, or on a jump, and stays where it is.
        jump = np.abs(excess[:, 3] - excess[:, 1]) > 2 * (rise - fall)
        drifts = (rise > 0) & (fall < 0) & ~jump & (s[:, 0] > 0) & (s[:, 4] < 1)
        turn = np.where(drifts, rise - fall, 1.0)
        before, after = drifts * -fall / turn, drifts * rise / turn
        shares = np.column_stack([before / 2, before / 2, ~drifts, after / 2, after / 2])
        drift = (rows[:, 3] + rows[:, 4] - rows[:, 0] - rows[:, 1]) / 2 / turn[:, np.newaxis]
        twist = before[:, np.newaxis] * (rows[:, 1] - rows[:, 0])
        twist += after[:, np.newaxis] * (rows[:, 4] - rows[:, 3])
        rounded = np.abs(2 * excess[:, 2] - excess[:, 1] - excess[:, 3]) < 0.7 * turn

        def hessian(multipliers: Array) -> Array:
            # The peak moves by drift @ dz steps of the stencil, and each turns the row by twist.
            cross = twist.T @ (drift * (multipliers * np.where(rounded, 0.5, 1.0))[:, np.newaxis])
            own = second(gain * (multipliers[:, np.newaxis] * shares).ravel())
            return np.asarray(own + cross + cross.T)

        return Expansion(heights, (shares[:, np.newaxis] @ rows)[:, 0], hessian)


class WithPeaks(Constraints):
    """Rows at nodes, then tracked peaks, each of which stands in for the nodes next to it."""

    def __init__(
        self, fixed: Sequence[Block], peaks: Sequence[TrackedPeaks], shift: Array | float = 0.0
    ) -> None:
        super().__init__([*fixed, *peaks], shift)
        self._fixed, self._peaks = Constraints(fixed), peaks

    def ignored(self, x: Array) -> Mask:
        ignored, s = np.zeros(len(self), bool), self._fixed.instants(x)
        for peaks in self._peaks:
            ignored[: len(s)] |= (self._fixed.sides == peaks.sides[0]) & peaks.covers(x, s)
        return ignored


def _stretches(excess: Array) -> list[slice]:
    """The stretches from valley to valley that have the highest peaks."""
    rises = np.diff(excess) > 0
    edges = [0, *(np.flatnonzero(~rises[:-1] & rises[1:]) + 1).tolist(), len(excess) - 1]
    hills = [slice(left, right + 1) for left, right in itertools.pairwise(edges)]
    return sorted(hills, key=lambda hill: -excess[hill].max())[:_MOST_PEAKS]
