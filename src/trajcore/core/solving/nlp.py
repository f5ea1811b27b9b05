"""The nonlinear program that the SQP solves: a scaled objective, and blocks of constraints.

Its variables x are z, and after that the instant of each waypoint that has no time.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from trajcore.core.numerics.collocation import Expansion, Functional
from trajcore.model.values import Array, Indices, Mask


class Unbounded(Exception):
    """The objective falls without limit."""


class Smooth(Protocol):
    """A function of z."""

    def value(self, z: Array) -> float: ...

    def expand(self, z: Array) -> tuple[float, Array, Array]:
        """The value, the gradient and the Hessian."""


class Goal(NamedTuple):
    """Minimise `weight` F(z) + `penalty` |z|², with |z| ≤ `radius`. Slopes are of about 1.

    `extras` are further terms, each with its weight. A gain below `negligible` ends the search.
    """

    objective: Functional
    weight: float
    penalty: float
    radius: float
    dimension: int
    smoothed: Callable[[float], Functional] | None = None  # F with its kinks rounded, if it has any
    extras: tuple[tuple[float, Smooth], ...] = ()
    negligible: float = 0.0

    def _terms(self) -> list[tuple[float, Smooth]]:
        return [term for term in ((self.weight, self.objective), *self.extras) if term[0]]

    def value(self, x: Array) -> float:
        z = x[: self.dimension]
        cost = sum(weight * term.value(z) for weight, term in self._terms())
        return cost + self.penalty * float(z @ z)

    def expand(self, x: Array) -> tuple[float, Array, Array]:
        own = slice(self.dimension)
        z, gradient, hessian = x[own], np.zeros(len(x)), np.zeros((len(x), len(x)))
        value = self.penalty * float(z @ z)
        gradient[own], hessian[own, own] = 2 * self.penalty * z, 2 * self.penalty * np.eye(len(z))
        for weight, term in self._terms():
            cost, slope, bend = term.expand(z)
            value += weight * cost
            gradient[own] += weight * slope
            hessian[own, own] += weight * bend
        return value, gradient, hessian

    def offset(self, x: Array) -> Array:
        """x from the centre of the ball, which does not bound the instants."""
        return x * (np.arange(len(x)) < self.dimension)

    def into_ball(self, x: Array) -> Array:
        """The nearest point of the ball."""
        offset = self.offset(x)
        length = math.sqrt(offset @ offset)
        return x if length <= self.radius else x - offset * (1 - self.radius / length)


class Block(Protocol):
    """Rows whose *excess* must not be positive, or must be zero. An excess has no unit.

    Attributes:
        sides: The side that each row belongs to, as the auditor counts them; -1 for none.
        equal: Which rows are equalities.
    """

    sides: Indices
    equal: Mask

    def excess(self, x: Array) -> Array: ...

    def expand(self, x: Array) -> Expansion:
        """The excess, with its derivatives in the first so many entries of x."""

    def instants(self, x: Array) -> Array:
        """When each row applies."""


class Constraints:
    """Blocks, one after another, with `shift` added to their excess."""

    def __init__(self, blocks: Sequence[Block]) -> None:
        self.blocks = tuple(blocks)
        self.shift: Array | float = 0.0
        self.sides = np.concatenate([np.empty(0, np.intp), *(block.sides for block in blocks)])
        self.equal = np.concatenate([np.empty(0, bool), *(block.equal for block in blocks)])
        ends = np.cumsum([len(block.sides) for block in blocks]).tolist()
        self._slices = [slice(*pair) for pair in zip([0, *ends], ends, strict=False)]

    def __len__(self) -> int:
        return len(self.sides)

    def excess(self, x: Array) -> Array:
        """The excess of every row. An infinite margin is merely a large one."""
        parts = (block.excess(x) for block in self.blocks)
        return np.maximum(np.concatenate([np.empty(0), *parts]) + self.shift, -1e30)

    def violation(self, excess: Array) -> Array:
        """By how much each row is broken; negative where an inequality has room."""
        return np.where(self.equal, np.abs(excess), excess)

    def ignored(self, x: Array, excess: Array) -> Mask:
        """The rows that a step from x need not heed, as others imply them."""
        return np.zeros(len(self), bool)

    def loaded(self, multipliers: Array, least: float) -> list[Block]:
        """The blocks that have a multiplier above `least`."""
        pairs = zip(self.blocks, self._slices, strict=True)
        return [block for block, own in pairs if (np.abs(multipliers[own]) > least).any()]

    def instants(self, x: Array) -> Array:
        """When each row applies."""
        return np.concatenate([np.empty(0), *(block.instants(x) for block in self.blocks)])

    def expand(self, x: Array) -> tuple[Array, Callable[[Array], Array]]:
        """The gradient of every row, and what gives the Hessian of their weighted sum."""
        expansions = [block.expand(x) for block in self.blocks]
        rows = np.zeros((len(self), len(x)))
        for own, (_, jacobian, _) in zip(self._slices, expansions, strict=True):
            rows[own, : jacobian.shape[1]] = jacobian

        def hessian(multipliers: Array) -> Array:
            total = np.zeros((len(x), len(x)))
            for own, expansion in zip(self._slices, expansions, strict=True):
                if multipliers[own].any():
                    part = expansion.hessian(multipliers[own])
                    total[: len(part), : len(part)] += part
            return total

        return rows, hessian


class Iterate(NamedTuple):
    """A point, with the multipliers of the constraints and of the ball."""

    x: Array
    multipliers: Array = np.empty(0)
    ball: float = 0.0
    value: float = math.inf
    violation: float = math.inf
    converged: bool = False
    curvature: float = -math.inf  # the least of the Lagrangian's, along the equalities

    @property
    def z(self) -> Array:
        return self.x
