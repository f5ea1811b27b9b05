"""Enforce a path constraint at its worst instants, which move as the trajectory changes.

A run can slip a small obstacle, or the edge of a zone, between any two fixed nodes, by passing it
a little earlier or later. A row that follows the peak of the excess leaves no such gap.
"""

from collections.abc import Sequence

import numpy as np

from trajcore.core.numerics.collocation import Collocation, Expansion
from trajcore.core.solving.audit import Auditor
from trajcore.core.solving.nlp import Block, Constraints
from trajcore.core.solving.peaks import summits
from trajcore.model.cost import CostModel
from trajcore.model.values import Array, Indices, Mask

_STEP = 3e-6
_STENCIL = _STEP * np.array([-2.0, -1.0, 0.0, 1.0, 2.0])
SLOTS = np.linspace(0, 1, 257)
_NEAR = 0.01  # of the run: a node this close to a peak would only hold it in its place
_LEVEL = 1e-2  # a slope of the excess below which a run follows its limit, and needs every node


class TrackedPeaks:
    """The local maxima of one side's excess, which are looked for on `grid`.

    Peaks come, go and move, but rows must keep their places. So there is a row for each of many
    instants, which reads the peak that is nearest to it. A step heeds one row for each peak.
    """

    def __init__(self, auditor: Auditor, side: int, function: CostModel, grid: Array) -> None:
        self._auditor, self._side, self._function, self._grid = auditor, side, function, grid
        self.sides, self.equal = np.full(len(SLOTS), side, np.intp), np.zeros(len(SLOTS), bool)
        self._last: tuple[bytes, tuple[Array, Array, Indices]] | None = None

    def _peaks(self, x: Array) -> tuple[Array, Array, Indices]:
        """The instant and the height of each peak, and the peak of each row."""
        if self._last is None or self._last[0] != x.tobytes():
            z = x[: self._auditor.subspace.dimension]
            at, heights = summits(
                self._auditor.excess_along(self._side, z, self._function), self._grid
            )
            nearest = np.abs(SLOTS[:, np.newaxis] - at).argmin(axis=1)
            order = np.argsort(heights)  # of several peaks at one row, the highest has it
            nearest[_home(at[order])] = order
            self._last = x.tobytes(), (at, heights, nearest)
        return self._last[1]

    def instants(self, x: Array) -> Array:
        at, _, nearest = self._peaks(x)
        return at[nearest]

    def excess(self, x: Array) -> Array:
        _, heights, nearest = self._peaks(x)
        return heights[nearest]

    def ignored(self, x: Array, nodes: Array, excess: Array) -> tuple[Mask, Mask]:
        """The rows that repeat another, and the `nodes` that lie on the slope just below a peak."""
        at, heights, _ = self._peaks(x)
        inside = (at > _STENCIL[-1]) & (at < 1 - _STENCIL[-1])  # the ends have nodes
        at, heights, repeated = at[inside], heights[inside], np.ones(len(SLOTS), bool)
        repeated[_home(at)] = False
        distances = np.abs(nodes[:, np.newaxis] - at)
        near = distances < _NEAR * np.sqrt(4 * at * (1 - at))
        below = heights - excess[:, np.newaxis] > _LEVEL * distances
        return repeated, (near & below).any(axis=1) & (nodes > 0) & (nodes < 1)

    def expand(self, x: Array) -> Expansion:
        """The derivatives of each peak's height, whether it is rounded or has a corner.

        The slopes in time on its two sides weigh the gradients there, so that its drift cancels.
        """
        subspace, side = self._auditor.subspace, self._auditor.sides[self._side]
        at, heights, nearest = self._peaks(x)
        s = np.clip(at[:, np.newaxis] + _STENCIL, 0, 1)
        values, jacobian, second = Collocation(subspace, self._function, s.ravel()).expand(
            x[: subspace.dimension]
        )
        gain = side.sign / side.scale
        excess, rows = gain * values.reshape(s.shape), gain * jacobian.reshape(*s.shape, -1)
        rise, fall = excess[:, 1] - excess[:, 0], excess[:, 4] - excess[:, 3]
        # Otherwise the peak is at an end of the run, or on a jump, and stays where it is.
        jump = np.abs(excess[:, 3] - excess[:, 1]) > 2 * (rise - fall)
        drifts = (rise > 0) & (fall < 0) & ~jump & (s[:, 0] > 0) & (s[:, 4] < 1)
        turn = np.where(drifts, rise - fall, 1.0)
        before, after = drifts * -fall / turn, drifts * rise / turn
        shares = np.column_stack([before / 2, before / 2, ~drifts, after / 2, after / 2])
        drift = (rows[:, 3] + rows[:, 4] - rows[:, 0] - rows[:, 1]) / 2 / turn[:, np.newaxis]
        twist = before[:, np.newaxis] * (rows[:, 1] - rows[:, 0])
        twist += after[:, np.newaxis] * (rows[:, 4] - rows[:, 3])
        rounded = np.abs(2 * excess[:, 2] - excess[:, 1] - excess[:, 3]) < 0.7 * turn

        def hessian(loads: Array) -> Array:
            multipliers = np.bincount(nearest, loads, len(at))
            # The peak moves by drift @ dz steps of the stencil, and each turns the row by twist.
            cross = twist.T @ (drift * (multipliers * np.where(rounded, 0.5, 1.0))[:, np.newaxis])
            own = second(gain * (multipliers[:, np.newaxis] * shares).ravel())
            return np.asarray(own + cross + cross.T)

        return Expansion(heights[nearest], (shares[:, np.newaxis] @ rows)[nearest, 0], hessian)


class WithPeaks(Constraints):
    """Rows at nodes, then tracked peaks, each of which stands in for the nodes next to it."""

    def __init__(self, fixed: Sequence[Block], peaks: Sequence[TrackedPeaks]) -> None:
        super().__init__([*fixed, *peaks])
        self._fixed, self._peaks = Constraints(fixed), peaks

    def ignored(self, x: Array, excess: Array) -> Mask:
        nodes, s, slots = np.zeros(len(self._fixed), bool), self._fixed.instants(x), []
        for peaks in self._peaks:
            repeated, near = peaks.ignored(x, s, excess[: len(s)])
            nodes |= near & (self._fixed.sides == peaks.sides[0])
            slots.append(repeated)
        return np.concatenate([nodes, *slots])


def _home(at: Array) -> Indices:
    return np.rint(at * (len(SLOTS) - 1)).astype(np.intp)
