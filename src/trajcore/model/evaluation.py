"""Any function along any trajectory, with the whole-run numbers that it reads."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from trajcore.model.cost import CostModel, evaluate
from trajcore.model.paced import summand
from trajcore.model.space import Space
from trajcore.model.trajectory import Trajectory
from trajcore.model.values import Array
from trajcore.model.whole_run import Integral, Peak, Term, is_total, parts_of

FINEST = 4  # of the refinements of `Space.quadrature`


def usual_refinement(cost: CostModel) -> int:
    """The refinement of `Space.quadrature` to start from."""
    return int(cost.quadratic() is None)


def rule_for(space: Space, term: Term, refinement: int | None = None) -> tuple[Array, Array]:
    """The nodes at which a term reads its function, and their weights.

    Unless a `refinement` is given, an integral's is one that needs no further check.
    """
    if isinstance(term, Peak):
        return space.grid, np.ones(len(space.grid))
    if not isinstance(term, Integral):
        return term.nodes, term.weights
    if refinement is None:
        refinement = (FINEST - 1) * usual_refinement(parts_of(term.function).outer)
    return space.quadrature(refinement)


def soft_maximum(values: Array, width: float) -> tuple[Array, Array]:
    """A smooth maximum along the last axis, and its gradient, which adds up to 1.

    It is the least of t - width * mean(log((t - values) / width) + 1) + width: the epigraph form
    of a maximum under a logarithmic barrier, with its slack variable t eliminated.
    """
    top = values.max(axis=-1, keepdims=True)
    depths = (top - values) / width
    height = np.full(top.shape, 1 / values.shape[-1])
    for _ in range(50):  # Newton's method on the harmonic mean rises to the root from below
        shares = 1 / (height + depths)
        mean = shares.mean(axis=-1, keepdims=True)
        if not (mean > 1 + 1e-13).any():
            break
        height = height + mean * (mean - 1) / (shares**2).mean(axis=-1, keepdims=True)
    barrier = np.log(shares).mean(axis=-1) - 1
    return top[..., 0] + width * (height[..., 0] + barrier), shares / values.shape[-1]


class Runs(NamedTuple):
    """One trajectory, or a stack of them, and the refinement of its outermost integral."""

    space: Space
    coefficients: Array
    durations: ArrayLike
    context: Mapping[str, ArrayLike]
    refinement: int | None = None

    @classmethod
    def of(cls, trajectory: Trajectory, refinement: int | None = None) -> "Runs":
        own = trajectory.coefficients, trajectory.duration, trajectory.context
        return cls(trajectory.space, *own, refinement)

    def inputs(self, function: CostModel, s: Array) -> dict[str, Array]:
        """What the outer part of a function reads, each of shape `(..., len(s))`."""
        outer, terms, *_ = parts_of(function)
        constants = self.context
        if terms:
            inner = self if self.refinement == FINEST else self._replace(refinement=None)
            constants = {**constants, **{name: inner.number(t) for name, t in terms.items()}}
        return self.space.sample(outer.inputs, s, self.coefficients, self.durations, constants)

    def values(self, function: CostModel, s: Array) -> Array:
        """A function at the instants `s`, shape `(..., len(s))`."""
        shape = (*self.coefficients.shape[:-1], len(s))
        flat = {name: column.ravel() for name, column in self.inputs(function, s).items()}
        return evaluate(parts_of(function).outer, flat, math.prod(shape)).reshape(shape)

    def number(self, term: Term) -> Array:
        """A whole-run number, shape `(...)`."""
        nodes, weights = rule_for(self.space, term, self.refinement)
        values = self.values(summand(self.space, term), nodes)
        with np.errstate(all="ignore"):
            if isinstance(term, Peak):
                return soft_maximum(values, term.width)[0] if term.width else values.max(axis=-1)
            total = values @ weights
            return np.asarray(
                np.multiply(total, self.durations) if isinstance(term, Integral) else total
            )


def values_along(function: CostModel, trajectory: Trajectory, s: Array) -> Array:
    """Any function at the fractions `s` of a trajectory. A total is the same at all of them."""
    return Runs.of(trajectory).values(function, s)


def rate_along(cost: CostModel, trajectory: Trajectory, s: Array) -> Array:
    """The cost per unit of time at the fractions `s`. Its integral is the cost.

    A total has no rate of its own. Each of its integrals is counted as it accrues, at what one
    more unit of it would add to the total, and the rest is spread evenly over the run.
    """
    runs = Runs.of(trajectory)
    if not is_total(cost, trajectory.context):
        return runs.values(cost, s)
    outer, terms, *_ = parts_of(cost)
    numbers = runs.inputs(cost, np.ones(1))
    rest, rate = evaluate(outer, numbers, 1)[0], np.zeros(len(s))
    for name, slope in zip(outer.inputs, outer.derivatives(numbers)[0][0], strict=True):
        if isinstance(term := terms.get(name), Integral) and np.isfinite(slope):
            rate += slope * runs.values(term.function, s)
            rest -= slope * numbers[name][0]
    return np.asarray(rate + rest / trajectory.duration)
