"""The contract of a cost model."""

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping

import attrs
import numpy as np

from trajcore.model.errors import InputError
from trajcore.model.values import Array, Value, array_field

Values = Mapping[str, Array]


@attrs.frozen
class Quadratic(Value):
    """The function xᵀ `matrix` x + `vector`ᵀ x + `constant`, with a symmetric matrix."""

    matrix: Array = array_field()
    vector: Array = array_field()
    constant: float = attrs.field(default=0.0, converter=float)

    def __call__(self, x: Array) -> Array:
        """The value at each point along the last axis of `x`."""
        return np.asarray(np.vecdot(x @ self.matrix + self.vector, x) + self.constant)


class CostModel(Value, ABC):
    """The cost per unit of time at one instant. A run's cost is its integral.

    Subclass it with `@attrs.frozen`, and write `inputs` and `rate`; fields become options in the
    problem file. The function that a `Constraint` bounds meets this contract too.
    """

    __slots__ = ()

    @property
    @abstractmethod
    def inputs(self) -> tuple[str, ...]:
        """What the rate depends on: components, derivatives such as "d(x)", context, or "t"."""

    @abstractmethod
    def rate(self, values: Mapping[str, Array]) -> Array:
        """The rate at n instants, shape `(n,)`, given an array of n values for each input."""

    def quadratic(self) -> Quadratic | None:
        """The rate as a quadratic in the inputs, if it is one. That allows the exact solve."""
        return None

    @property
    def polynomial_degree(self) -> float:
        """At least its degree, if it is a polynomial. A low one spares a limit the finest audit."""
        return math.inf if self.quadratic() is None else 2

    def derivatives(self, values: Mapping[str, Array]) -> tuple[Array, Array]:
        """The gradient `(n, k)` and the Hessian `(n, k, k)` in the k inputs, at n instants.

        By default they come from `quadratic`, or else from central differences, in one call.
        """
        if (form := self.quadratic()) is None:
            return self.differences(values, 1e-4)
        points, hessian = np.array([values[name] for name in self.inputs]).T, 2 * form.matrix
        return points @ hessian + form.vector, hessian[np.newaxis].repeat(len(points), axis=0)

    def differences(self, values: Mapping[str, Array], step: float) -> tuple[Array, Array]:
        """`derivatives` by central differences, with steps of this share of each input's range."""
        points = np.stack([values[name] for name in self.inputs], axis=1)
        count, size = points.shape
        extent = np.maximum(np.ptp(points, axis=0), 1e-4 * np.abs(points).max(axis=0))
        steps = step * np.where(extent > 0, extent, 1.0)
        pairs = list(itertools.combinations(range(size), 2))
        axes = np.diag(steps)
        moves = np.array([*axes, *(axes[i] + axes[j] for i, j in pairs)])
        stencil = np.concatenate([np.zeros((1, size)), moves, -moves])[:, np.newaxis] + points
        columns = dict(zip(self.inputs, stencil.reshape(-1, size).T, strict=True))
        rates = evaluate(self, columns, len(stencil) * count).reshape(-1, count)
        ahead, behind = np.split(rates[1:], 2)
        with np.errstate(invalid="ignore"):
            slope = (ahead - behind)[:size] / 2
            bend = ahead + behind - 2 * rates[0]
            # On the edge of the rate's domain, only one side can be used.
            slope = np.where(np.isfinite(slope), slope, ahead[:size] - rates[0])
            slope = np.where(np.isfinite(slope), slope, rates[0] - behind[:size])
            hessian = np.empty((count, size, size))
            hessian[:, range(size), range(size)] = bend[:size].T
            for both, (i, j) in zip(bend[size:], pairs, strict=True):
                hessian[:, i, j] = hessian[:, j, i] = (both - bend[i] - bend[j]) / 2
        return slope.T / steps, hessian / np.outer(steps, steps)


def evaluate(function: CostModel, values: Values, count: int) -> Array:
    """`function.rate` at `count` instants, with its shape checked. NaN marks no value."""
    with np.errstate(all="ignore"):
        rates = np.asarray(function.rate(values), dtype=float)
    if rates.shape == (count,):
        return rates
    if rates.ndim:
        raise InputError(
            f"{function!r:.80} returned shape {rates.shape} for {count} instants. "
            "It must return one number for each instant."
        )
    return np.full(count, rates)


@attrs.frozen
class Variable(CostModel):
    """One variable, as a function to be bounded."""

    variable: str

    @property
    def inputs(self) -> tuple[str, ...]:
        return (self.variable,)

    def rate(self, values: Values) -> Array:
        return values[self.variable]

    def quadratic(self) -> Quadratic:
        return _IDENTITY


_IDENTITY = Quadratic(np.zeros((1, 1)), np.ones(1), 0.0)


@attrs.frozen
class Function(CostModel):
    """A Python function of a mapping of arrays."""

    function: Callable[[Values], Array]
    inputs: tuple[str, ...]

    def rate(self, values: Values) -> Array:
        return self.function(values)
