"""Variables at fixed instants, as functions of z."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from trajcore.core.numerics.chained import Chained
from trajcore.core.numerics.integration import linear_parts
from trajcore.model.program import Subspace
from trajcore.model.values import Array


class Reading(NamedTuple):
    """k variables at n instants, with their derivatives in z."""

    values: Array  # (n, k)
    jacobian: Array  # (n, k, dimension)
    # From weights (n, k) to the Hessian of the weighted sum. None if the variables are affine.
    curvature: Callable[[Array], Array] | None


class Variables(Protocol):
    """k variables at n instants."""

    @property
    def are_affine(self) -> bool:
        """Whether they are affine in z."""

    def values(self, z: Array) -> Array:
        """The variables, `(n, k)`."""

    def read(self, z: Array) -> Reading:
        """The variables and their derivatives."""


def variables_at(subspace: Subspace, names: tuple[str, ...], s: Array) -> Variables:
    """These variables at the instants `s`."""
    return (_Stretched if subspace.space.is_linear else _OnProgress)(subspace, names, s)


class _OnProgress(Chained):
    """Where the runs are aligned, or have a rotation."""

    are_affine = False

    def read(self, z: Array) -> Reading:
        return Reading(*self.expand(z))


class _Stretched:
    """On an evenly stretched clock, each variable is (base + slope z + bends r(T)) / T^power."""

    def __init__(self, subspace: Subspace, names: tuple[str, ...], s: Array) -> None:
        matrix, offset, self._power = linear_parts(subspace.space, names, s, subspace.context)
        unit = subspace.duration**-self._power
        flat = (matrix * unit[:, np.newaxis]).reshape(-1, subspace.space.size)
        self._base = (flat @ subspace.centre[:-1]).reshape(offset.shape) + offset * unit
        self._slope = (flat @ subspace.factor[:-1]).reshape(*offset.shape, subspace.dimension)
        self._flat = self._slope.reshape(offset.size, subspace.dimension)
        self._bends = (flat @ subspace.bends).reshape(*offset.shape, len(subspace.powers))
        self._powers, self._stretch = subspace.powers, subspace.factor[-1]
        self.are_affine = not (subspace.stretches and (self._power.any() or self._bends.any()))

    def values(self, z: Array) -> Array:
        values = self._base + (self._flat @ z).reshape(self._base.shape)
        if self.are_affine:
            return values
        growth = self._stretch @ z
        if len(self._powers):
            values += self._bends @ (np.expm1(growth * self._powers) - growth * self._powers)
        return np.asarray(values * np.exp(-growth * self._power))

    def read(self, z: Array) -> Reading:
        values = self.values(z)
        if self.are_affine:
            return Reading(values, self._slope, None)
        stretch, power, powers = self._stretch, self._power, self._powers
        growth = stretch @ z
        shrink = np.exp(-growth * power)
        first = self._bends @ (powers * np.expm1(growth * powers)) * shrink

        def curvature(weights: Array) -> Array:
            # Second derivatives come only from the duration, so they have a rank of two.
            second = self._bends @ (powers**2 * np.exp(growth * powers)) * shrink
            along = (weights * (second - 2 * power * first + power**2 * values)).sum() / 2
            mixed = along * stretch - (weights * (power * shrink)).ravel() @ self._flat
            cross = np.outer(mixed, stretch)
            return np.asarray(cross + cross.T)

        jacobian = self._slope * shrink[:, np.newaxis]
        jacobian += (first - power * values)[..., np.newaxis] * stretch
        return Reading(values, jacobian, curvature)
