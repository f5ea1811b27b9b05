"""Functions at fixed instants, and whole-run numbers, with exact derivatives in z.

A function is differentiated only in its few inputs, at all instants at once. The chain rule
carries that to z, so the number of calls does not grow with the number of coefficients.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from trajcore.core.numerics.variables import variables_at
from trajcore.model.cost import CostModel, Variable, evaluate
from trajcore.model.evaluation import rule_for, soft_maximum
from trajcore.model.paced import summand
from trajcore.model.program import Subspace
from trajcore.model.values import Array
from trajcore.model.whole_run import Integral, Peak, Term, cost_term, parts_of


class Expansion(NamedTuple):
    """n values, their Jacobian, and what gives the Hessian of their sum under any weights."""

    values: Array
    jacobian: Array
    hessian: Callable[[Array], Array]


class Collocation:
    """A function at the instants `s`, as a function of z."""

    def __init__(self, subspace: Subspace, function: CostModel, s: Array) -> None:
        self._outer, terms, *_ = parts_of(function)
        own = tuple(name for name in self._outer.inputs if name not in terms)
        self._variables = variables_at(subspace, own, s)
        self._numbers = [Functional(subspace, term) for term in terms.values()]
        self._names, self._count = (*own, *terms), len(s)
        self._order = np.array([self._outer.inputs.index(name) for name in self._names], np.intp)
        form = self._outer.quadratic()
        # The slopes of a function that is linear in its inputs.
        self._slopes = None if form is None or form.matrix.any() else form.vector[self._order]

    @property
    def is_curved(self) -> bool:
        """Whether it is not linear in its inputs."""
        return self._slopes is None

    @property
    def is_affine(self) -> bool:
        """Whether it is affine in z."""
        inputs = self._variables.are_affine and all(each.is_affine for each in self._numbers)
        return inputs and not self.is_curved

    @property
    def is_quadratic(self) -> bool:
        """Whether it is at most quadratic in z."""
        inputs = self._variables.are_affine and all(each.is_affine for each in self._numbers)
        if self.is_curved:
            return inputs and self._outer.quadratic() is not None
        return self._variables.are_affine and all(each.is_quadratic for each in self._numbers)

    def values(self, z: Array) -> Array:
        """The function at each instant."""
        inputs = self._variables.values(z)
        if self._numbers:
            inputs = _beside(inputs, np.array([number.value(z) for number in self._numbers]))
        return self._apply(inputs)

    def _apply(self, inputs: Array) -> Array:
        if isinstance(self._outer, Variable):
            return inputs[:, 0]
        return evaluate(self._outer, dict(zip(self._names, inputs.T, strict=True)), self._count)

    def sensitivities(self, z: Array) -> Array:
        """The gradient of each variable that it reads, `(n, k, dimension)`."""
        return self._variables.read(z).jacobian

    def expand(self, z: Array) -> Expansion:
        """The function at each instant, with its derivatives."""
        inputs, jacobian, curvature = self._variables.read(z)
        own, numbers = inputs.shape[1], [number.expand(z) for number in self._numbers]
        if numbers:
            inputs = _beside(inputs, np.array([value for value, _, _ in numbers]))
            jacobian = _beside(jacobian, np.array([gradient for _, gradient, _ in numbers]))
        gradients, hessians = self._differentiate(inputs)

        def hessian(weights: Array) -> Array:
            total = np.zeros((len(z), len(z)))
            if hessians is not None and len(loaded := np.flatnonzero(weights)):
                used = jacobian if len(loaded) == len(weights) else jacobian[loaded]
                bent = (hessians[loaded] * weights[loaded, np.newaxis, np.newaxis]) @ used
                shape = len(loaded) * inputs.shape[1], len(z)
                total += used.reshape(shape).T @ bent.reshape(shape)
            weighted = gradients * weights[:, np.newaxis]
            if curvature is not None:
                total += curvature(weighted[:, :own])
            for weight, (_, _, inner) in zip(weighted[:, own:].sum(axis=0), numbers, strict=True):
                total += weight * inner
            return total

        if isinstance(self._outer, Variable):
            return Expansion(inputs[:, 0], jacobian[:, 0], hessian)
        return Expansion(self._apply(inputs), (gradients[:, np.newaxis] @ jacobian)[:, 0], hessian)

    def _differentiate(self, inputs: Array) -> tuple[Array, Array | None]:
        """The derivatives in the inputs; 0 at a cusp, where there are none."""
        if self._slopes is not None or not self._names:
            return np.zeros(inputs.shape) + (0 if self._slopes is None else self._slopes), None
        gradients, hessians = self._outer.derivatives(dict(zip(self._names, inputs.T, strict=True)))
        if self._numbers:
            order = self._order
            gradients, hessians = gradients[:, order], hessians[:, order[:, np.newaxis], order]
        return (
            np.where(np.isfinite(gradients), gradients, 0.0),
            np.where(np.isfinite(hessians), hessians, 0.0),
        )


def _beside(varying: Array, constant: Array) -> Array:
    """More inputs, which are the same at every instant."""
    return np.hstack([varying, np.broadcast_to(constant, (len(varying), *constant.shape))])


class Functional:
    """A whole-run number, as a function of z."""

    def __init__(self, subspace: Subspace, term: Term, refinement: int | None = None) -> None:
        nodes, self._weights = rule_for(subspace.space, term, refinement)
        self._term = term
        self._function = Collocation(subspace, summand(subspace.space, term), nodes)
        self._stretch = None  # the gradient of the log-duration, by which an integral grows
        if isinstance(term, Integral):
            self._weights = subspace.duration * self._weights
            self._stretch = subspace.factor[-1] if subspace.stretches else None
        is_sum = self._stretch is None and not isinstance(term, Peak)
        self.is_affine: bool = is_sum and self._function.is_affine
        self.is_quadratic: bool = is_sum and self._function.is_quadratic

    def _reduce(self, z: Array, values: Array) -> tuple[float, Array]:
        """The number, and its derivative in each of the values."""
        if not isinstance(self._term, Peak):
            weights = self._weights
            weights = weights if self._stretch is None else weights * np.exp(self._stretch @ z)
            return float(values @ weights), weights
        if not self._term.width:
            return float(values.max()), 1.0 * (np.arange(len(values)) == values.argmax())
        peak, weights = soft_maximum(values, self._term.width)
        return float(peak), weights

    def value(self, z: Array) -> float:
        """The number."""
        return self._reduce(z, self._function.values(z))[0]

    def expand(self, z: Array) -> tuple[float, Array, Array]:
        """The number, its gradient and its Hessian."""
        values, jacobian, second = self._function.expand(z)
        total, weights = self._reduce(z, values)
        gradient, hessian = weights @ jacobian, second(weights)
        if isinstance(self._term, Peak) and self._term.width:
            stiffness = len(weights) * weights**2 / self._term.width
            centred = jacobian - stiffness @ jacobian / stiffness.sum()
            hessian += centred.T @ (stiffness[:, np.newaxis] * centred)
        if (stretch := self._stretch) is not None:
            cross = np.outer(gradient + total * stretch / 2, stretch)
            gradient, hessian = gradient + total * stretch, hessian + cross + cross.T
        return total, gradient, (hessian + hessian.T) / 2


class Objective(Functional):
    """The cost F(z)."""

    def __init__(self, subspace: Subspace, cost: CostModel, refinement: int) -> None:
        super().__init__(subspace, cost_term(cost, subspace.context), refinement)
