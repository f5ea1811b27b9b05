"""The contract of a basis."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar, Self

import attrs
import numpy as np

from trajcore.model.limits import MOST_DERIVATIVE, MOST_FUNCTIONS
from trajcore.model.quadrature import piecewise_gauss
from trajcore.model.values import Array, Value, frozen_map, whole

_SETTLED = 1e-10  # a relative change in the integrals that no cost would show
_NOISE = 1e-5  # one that is let be once it stops falling, as with a table or with differences
_MOST_DOUBLINGS = 4


def _checked_size(size: int) -> int:
    return whole(size, "The size of a basis", 1, MOST_FUNCTIONS)


@attrs.frozen(kw_only=True)
class Basis(Value, ABC):
    """Independent, continuous functions of the stretched time s = t / T in [0, 1].

    Subclass it with `@attrs.frozen(kw_only=True)` and write `evaluate`; further fields become
    options in the problem file. The functions need not be orthogonal.

    Attributes:
        size: The number of functions.
        adapted_fields: The fields that `adapted` fills in. Each is None until then, and
            afterwards holds numbers or tuples of them, which a saved fit keeps.
    """

    adapted_fields: ClassVar[tuple[str, ...]] = ()

    size: int = attrs.field(converter=_checked_size)

    @abstractmethod
    def evaluate(self, s: Array, derivative: int = 0) -> Array:
        """Each function's derivative of this order with respect to s, of shape `(len(s), size)`."""

    def adapted(self, runs: Sequence[tuple[Array, Array]]) -> Self:
        """A copy that suits these runs, with those of `adapted_fields` that are None filled in.

        Args:
            runs: For a sample of the runs, the stretched times s and the component's values.
        """
        return self

    @property
    def breakpoints(self) -> Array:
        """The edges of the pieces on which all the functions are smooth, from 0 to 1."""
        return np.array([0.0, 1.0])

    @property
    def nodes_per_piece(self) -> int:
        """How many Gauss nodes integrate a product of two of the functions on one piece.

        By default they are doubled until the integrals settle.
        """
        return self._settled_nodes

    @cached_property
    def _settled_nodes(self) -> int:
        pieces, orders = len(self.breakpoints) - 1, range(min(self.highest_derivative, 2) + 1)
        count, last = max(2, math.ceil((2 * self.size + 16) / pieces)), np.inf
        coarse = np.array([_gram(self, order, count) for order in orders])
        for _ in range(_MOST_DOUBLINGS):
            fine = np.array([_gram(self, order, 2 * count) for order in orders])
            scale = np.abs(fine).max(axis=(1, 2), keepdims=True) + np.abs(fine[0]).max()
            change = (np.abs(fine - coarse) / np.where(scale > 0, scale, 1)).max()
            if change < _SETTLED or _NOISE > change > last / 10:
                break
            count, coarse, last = 2 * count, fine, change
        return count

    @property
    def highest_derivative(self) -> int:
        """The highest derivative that is a bounded function. It may jump at the breakpoints."""
        return MOST_DERIVATIVE

    def gram(self, derivative: int = 0) -> Array:
        """The integrals of the products of the functions' derivatives, shape `(size, size)`."""
        return _gram(self, derivative, self.nodes_per_piece)


def _gram(basis: Basis, derivative: int, count: int) -> Array:
    nodes, weights = piecewise_gauss(basis.breakpoints, count)
    values = basis.evaluate(nodes, derivative)
    return values.T @ (weights[:, np.newaxis] * values)


@attrs.frozen
class UnsizedBasis(Value):
    """A kind of basis whose size is to be chosen from the runs.

    Attributes:
        kind: The subclass of `Basis`.
        options: Its arguments, other than `size`.
    """

    kind: type[Basis]
    options: Mapping[str, Any] = attrs.field(factory=dict, converter=frozen_map)

    def sized(self, size: int) -> Basis:
        """The basis of this kind with `size` functions."""
        return self.kind(size=size, **self.options)


def as_fitted(asked: Basis | UnsizedBasis, held: Mapping[str, Any]) -> Basis:
    """`asked`, with what it leaves to the runs taken from `held`, the options of a fit's basis."""
    basis = asked.sized(held["size"]) if isinstance(asked, UnsizedBasis) else asked
    learnt = {
        name: _tuples(held[name])
        for name in basis.adapted_fields
        if name in held and getattr(basis, name) is None
    }
    return attrs.evolve(basis, **learnt) if learnt else basis


def _tuples(value: Any) -> Any:
    return tuple(map(_tuples, value)) if isinstance(value, list) else value
