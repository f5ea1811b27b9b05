"""The inequality constraints at nodes, and their tangents, which the proposals reflect off."""

from typing import NamedTuple

import numpy as np

from trajcore.core.sampling.density import Density
from trajcore.core.solving import Discretisation
from trajcore.model.constraint import TOLERANCE
from trajcore.model.values import Array
from trajcore.model.variables import TIME, split_variable


class Tangents(NamedTuple):
    """The constraints near `anchor`, as `rows @ (z - anchor) <= slack`."""

    anchor: Array
    rows: Array
    slack: Array


class Boundary:
    """The edge of the admissible set, as rows whose excess must not be positive.

    Attributes:
        nodes: The constraints that it is made from.
        owners: The constraint that each row belongs to.
        pairs: A number that the two bounds of one value share.
    """

    def __init__(self, density: Density, path: Array) -> None:
        auditor, self._target = density.auditor, density.target
        self.nodes = Discretisation(auditor, path)
        self._rows, self._stretch = self.nodes.constraints(), auditor.subspace.factor[-1]
        owners = np.array([side.constraint for side in auditor.sides], np.intp)[self._rows.sides]
        learnt = np.arange(len(self._target.bounds))
        self.owners = np.append(owners, np.full(len(learnt), len(auditor.constraints)))
        places = np.concatenate([*(block.places for block in self.nodes.blocks), learnt])
        self.pairs = self.owners * (places.max(initial=0) + 1) + places
        # The power of the duration that, multiplying each row, leaves it flattest: a bound on a
        # rate, x′/T - b, bends with the product of two changes, where x′ - b T hardly bends.
        powers = []
        for limit in auditor.constraints:
            orders = {-0.5 if v == TIME else split_variable(v)[1] for v in limit.function.inputs}
            powers.append(orders.pop() if len(orders) == 1 else 0)
        self._powers = np.array([*powers, 0], dtype=float)[self.owners]

    def excess(self, z: Array) -> Array:
        return np.append(self._rows.excess(z), self._target.rows @ z - self._target.bounds)

    def gradients(self, z: Array) -> Array:
        return np.vstack([self._rows.expand(z)[0], self._target.rows])

    def tangents(self, anchor: Array) -> Tangents:
        """The rows, linearised. One that is linear is matched exactly."""
        excess = self.excess(anchor) - TOLERANCE
        rows = self.gradients(anchor) + np.outer(excess * self._powers, self._stretch)
        known = np.isfinite(excess) & np.isfinite(rows).all(axis=1)
        rows, slack = np.where(known[:, np.newaxis], rows, 0.0), np.where(known, -excess, 1.0)
        return Tangents(anchor, rows, slack)

    def overreach(self, tangents: Tangents, points: Array) -> Array:
        """The most by which each tangent overstates its row's excess at these points."""
        moves = points - tangents.anchor
        growth = np.outer(moves @ self._stretch, self._powers)
        true = (np.array([self.excess(point) for point in points]) - TOLERANCE) * np.exp(growth)
        error = moves @ tangents.rows.T - tangents.slack - true
        return np.asarray(np.where(np.isfinite(error), error, 0.0).max(axis=0, initial=0))
