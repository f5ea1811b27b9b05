"""Variables at fixed instants as functions of z, and the chain rule through them.

A cost or a constraint is differentiated only in its few inputs, at all instants at once. The
probe carries that to z, so the number of calls does not grow with the number of coefficients.
"""

from typing import NamedTuple

import numpy as np

from trajcore.core.numerics.integration import linear_parts
from trajcore.model.cost import CostModel, evaluate
from trajcore.model.program import Subspace
from trajcore.model.values import Array


class Reading(NamedTuple):
    """k variables at n instants, with their derivatives in z."""

    values: Array  # (n, k)
    jacobian: Array  # (n, k, dimension)
    # Second derivatives come only from the duration: they are mixed·ℓᵀ + ℓ·mixedᵀ, where ℓ is
    # the gradient of the log-duration.
    mixed: Array | None


class Probe:
    """Each variable is (base + slope z + bends r(T)) / T^power."""

    def __init__(self, subspace: Subspace, variables: tuple[str, ...], s: Array) -> None:
        matrix, offset, self._power = linear_parts(subspace.space, variables, s, subspace.context)
        unit = subspace.duration**-self._power
        flat = (matrix * unit[:, np.newaxis]).reshape(-1, subspace.space.size)
        self._base = (flat @ subspace.centre[:-1]).reshape(offset.shape) + offset * unit
        self._slope = (flat @ subspace.factor[:-1]).reshape(*offset.shape, subspace.dimension)
        self._bends = (flat @ subspace.bends).reshape(*offset.shape, len(subspace.powers))
        self._powers = subspace.powers
        self.stretch = subspace.factor[-1] if subspace.stretches else None

    def values(self, z: Array) -> Array:
        """The variables, `(n, k)`."""
        shape = self._base.shape
        values = self._base + (self._slope.reshape(self._base.size, len(z)) @ z).reshape(shape)
        if self.stretch is None:
            return values
        growth = self.stretch @ z
        if len(self._powers):
            values += self._bends @ (np.expm1(growth * self._powers) - growth * self._powers)
        return np.asarray(values * np.exp(-growth * self._power))

    def read(self, z: Array) -> Reading:
        """The variables and their derivatives."""
        values = self.values(z)
        if self.stretch is None:
            return Reading(values, self._slope, None)
        growth, power, powers = self.stretch @ z, self._power, self._powers
        shrink = np.exp(-growth * power)
        slope = self._slope * shrink[:, np.newaxis]
        first = self._bends @ (powers * np.expm1(growth * powers)) * shrink
        second = self._bends @ (powers**2 * np.exp(growth * powers)) * shrink
        along = (second - 2 * power * first + power**2 * values) / 2
        return Reading(
            values,
            slope + (first - power * values)[..., np.newaxis] * self.stretch,
            along[..., np.newaxis] * self.stretch - power[:, np.newaxis] * slope,
        )

    def hessian(
        self, jacobian: Array, mixed: Array | None, gradients: Array, hessians: Array | None
    ) -> Array:
        """The Hessian in z of a sum over instants, from its terms' derivatives in the variables."""
        flat = jacobian.reshape(gradients.size, jacobian.shape[-1])
        total = np.zeros((flat.shape[1], flat.shape[1]))
        if hessians is not None:
            total += flat.T @ (hessians @ jacobian).reshape(flat.shape)
        if mixed is not None and self.stretch is not None:
            cross = np.outer(gradients.ravel() @ mixed.reshape(flat.shape), self.stretch)
            total += cross + cross.T
        return total


def differentiate(function: CostModel, values: Array) -> tuple[Array, Array]:
    """The function's derivatives at rows of inputs; 0 at a cusp, where there are none."""
    count, size = values.shape
    if not size:
        return np.zeros((count, 0)), np.zeros((count, 0, 0))
    gradient, hessian = function.derivatives(dict(zip(function.inputs, values.T, strict=True)))
    return (
        np.where(np.isfinite(gradient), gradient, 0.0),
        np.where(np.isfinite(hessian), hessian, 0.0),
    )


class Objective:
    """The cost F(z) = T Σ w f, by quadrature."""

    def __init__(self, subspace: Subspace, cost: CostModel, refinement: int) -> None:
        nodes, weights = subspace.space.quadrature(refinement)
        self._cost = cost
        self._probe = Probe(subspace, cost.inputs, nodes)
        self._weights = subspace.duration * weights

    def _terms(self, z: Array, values: Array) -> tuple[float, Array]:
        stretch = self._probe.stretch
        weights = self._weights if stretch is None else self._weights * np.exp(stretch @ z)
        inputs = dict(zip(self._cost.inputs, values.T, strict=True))
        return float(evaluate(self._cost, inputs, len(weights)) @ weights), weights

    def value(self, z: Array) -> float:
        """F."""
        return self._terms(z, self._probe.values(z))[0]

    def expand(self, z: Array) -> tuple[float, Array, Array]:
        """F, its gradient and its Hessian."""
        values, jacobian, mixed = self._probe.read(z)
        total, weights = self._terms(z, values)
        gradients, hessians = differentiate(self._cost, values)
        gradients = gradients * weights[:, np.newaxis]
        hessians = hessians * weights[:, np.newaxis, np.newaxis]
        gradient = gradients.ravel() @ jacobian.reshape(gradients.size, len(z))
        hessian = self._probe.hessian(jacobian, mixed, gradients, hessians)
        if (stretch := self._probe.stretch) is not None:
            cross = np.outer(gradient + total * stretch / 2, stretch)
            gradient, hessian = gradient + total * stretch, hessian + cross + cross.T
        return total, gradient, (hessian + hessian.T) / 2
