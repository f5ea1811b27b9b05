"""Elastic constraints that cannot all hold: a quadratic penalty on them joins the objective."""

from collections.abc import Sequence

import numpy as np

from trajcore.core.solving.audit import Auditor
from trajcore.core.solving.discretisation import Discretisation
from trajcore.core.solving.nlp import Iterate
from trajcore.core.solving.search import Outcome
from trajcore.model.constraint import Averages
from trajcore.model.program import Subspace
from trajcore.model.values import Array

STIFFNESSES = (1e1, 1e3, 1e5)  # in turn, against an objective whose slope is about 1


class Breach:
    """Half of `stiffness` times the sum of the squared violations, each times its weight."""

    def __init__(self, subspace: Subspace, averages: Sequence[Averages]) -> None:
        self.auditor, self.stiffness = Auditor(subspace, averages), STIFFNESSES[0]
        self._rows = Discretisation(self.auditor).constraints()
        owners = [self.auditor.constraints[side.constraint] for side in self.auditor.sides]
        weights = [owner.elastic for owner in owners if isinstance(owner, Averages)]
        self._weights = np.array(weights, dtype=float)[self._rows.sides]

    def _violations(self, z: Array) -> Array:
        excess = self._rows.excess(z)
        return np.where(self._rows.equal, excess, np.maximum(excess, 0))

    def value(self, z: Array) -> float:
        return self.stiffness * float(self._weights @ self._violations(z) ** 2) / 2

    def expand(self, z: Array) -> tuple[float, Array, Array]:
        violations, (rows, curvature) = self._violations(z), self._rows.expand(z)
        weights, broken = self.stiffness * self._weights, (violations != 0) | self._rows.equal
        forces = weights * violations
        hessian = rows[broken].T @ (weights[broken, np.newaxis] * rows[broken]) + curvature(forces)
        return float(forces @ violations) / 2, forces @ rows, hessian

    def outcome(self, z: Array) -> Outcome:
        """How far they are broken at z, with the forces of the penalty for multipliers."""
        forces = self.stiffness * self._weights * self._violations(z)
        return Outcome(z, Iterate(z, forces), self.auditor.inspect(z), self._rows)
