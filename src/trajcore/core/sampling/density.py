"""The density itself, for many points at once. All else in the sampler only proposes."""

import numpy as np

from trajcore.core.numerics.collocation import Objective
from trajcore.core.numerics.integration import FINEST
from trajcore.core.sampling.linearisation import Target
from trajcore.core.solving import Auditor, limits_of
from trajcore.model.constraint import TOLERANCE
from trajcore.model.evaluation import Runs
from trajcore.model.values import Array, Mask
from trajcore.model.whole_run import cost_term

_ENERGY_ERROR = 0.05  # by how much the quadrature's error may vary from point to point


class Density:
    """exp(-energy) on the admissible set, where the energy is ν F(z) + |z|².

    F is integrated at the given `refinement` of `Space.quadrature`, and `fine` is the audit's.
    """

    def __init__(self, target: Target, nu: float, refinement: int, *, fine: bool = False) -> None:
        self.target, self.nu, self.refinement, self.fine = target, nu, refinement, fine
        self.program = program = target.program
        self.auditor = Auditor(program.subspace, limits_of(program), fine=fine)
        self._objective = Objective(program.subspace, program.cost, refinement)

    @property
    def is_quadratic(self) -> bool:
        """Whether the energy is a quadratic in z."""
        return self.program.reduced is not None or not self.nu

    @property
    def is_gaussian(self) -> bool:
        """Whether the density is a proper Gaussian, but for the constraints."""
        limit = self.program.convex_limit
        return not self.nu or (limit is not None and self.nu < limit * (1 - 1e-9))

    def energy(self, z: Array) -> Array:
        """The energy of each row. It is infinite where the cost has no value."""
        energy = (z**2).sum(axis=1)
        if self.nu:
            energy += self.nu * self._costs(z)
        if self.nu and self.target.penalty is not None:
            energy += self.nu * self.target.penalty(z)
        return np.where(np.isnan(energy), np.inf, energy)

    def _costs(self, z: Array) -> Array:
        program, subspace = self.program, self.program.subspace
        if program.reduced is not None:
            return program.reduced(z)
        runs = Runs(subspace.space, *subspace.locate(z), subspace.context, self.refinement)
        return runs.number(cost_term(program.cost, subspace.context))

    def resolving(self, z: Array) -> "Density":
        """This density, or a finer one if these rows show that the cost slips between its nodes."""
        if not (self.nu and self.refinement):
            return self
        finest, density = Density(self.target, self.nu, FINEST).energy(z), self
        while density.refinement < FINEST:
            if np.std(density.energy(z) - finest) < _ENERGY_ERROR:
                break
            density = Density(self.target, self.nu, density.refinement + 1, fine=self.fine)
        return density

    def expand(self, z: Array) -> tuple[Array, Array]:
        """The gradient and the Hessian of the energy at one point."""
        gradient, hessian = 2 * z, 2 * np.eye(len(z))
        if not self.nu:
            return gradient, hessian
        _, slope, bend = self._objective.expand(z)
        if (penalty := self.target.penalty) is not None:
            slope, bend = slope + penalty.vector + 2 * penalty.matrix @ z, bend + 2 * penalty.matrix
        return gradient + self.nu * slope, hessian + self.nu * bend

    def admits(self, z: Array) -> Mask:
        """Whether each row keeps to every limit at every instant."""
        excess = (z @ self.target.rows.T - self.target.bounds).max(axis=1, initial=0)
        admitted = np.asarray(excess <= TOLERANCE)
        if self.auditor.sides:
            admitted[admitted] = [self.auditor.inspect(y).worst <= TOLERANCE for y in z[admitted]]
        return admitted
