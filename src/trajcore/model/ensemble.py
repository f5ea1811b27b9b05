"""A function of a few variables, learnt several times over, each time from other runs."""

import enum
import itertools
from functools import cached_property

import attrs
import numpy as np

from trajcore.model.cost import CostModel, Values
from trajcore.model.values import Array, Indices, array_field, as_tuple


class Shape(enum.IntEnum):
    """A function of one scaled input u."""

    ONE = 0
    LINEAR = 1
    SQUARE = 2
    CUBE = 3
    STEP = 4  # tanh u
    BUMP = 5  # exp(-u² / 2)


def _shaped(shape: int, u: Array, order: int) -> Array:
    if shape == Shape.STEP:
        step = np.tanh(u)
        return step if order == 0 else (1 - step * step) * (1 if order == 1 else -2 * step)
    if shape == Shape.BUMP:
        return np.asarray(np.exp(-u * u / 2) * (1, -u, u * u - 1)[order])
    power = np.full(u.shape, float(np.prod(shape - np.arange(order))))
    for _ in range(shape - order):
        power *= u
    return power


@attrs.frozen(kw_only=True, repr=False)
class Ensemble(CostModel):
    """Weighted sums of shared terms. Its value is the mean of its members'.

    A term is a product of factors, and a factor is a `Shape` of (input - centre) / width.

    Attributes:
        inputs: The variables.
        sources: Which input each factor reads.
        shapes: Each factor's shape.
        centres: Each factor's centre, in the unit of its input.
        widths: Each factor's width, likewise.
        terms: The factors of each term, a row a term.
        members: Each member's weight on each term, a row a member.
        inflation: The variance of the mean over the variance between the members. It is the
            number of runs that a member learnt from over the number that it did not.
    """

    inputs: tuple[str, ...] = attrs.field(converter=as_tuple)
    sources: Indices = array_field(np.intp)
    shapes: Indices = array_field(np.intp)
    centres: Array = array_field()
    widths: Array = array_field()
    terms: Indices = array_field(np.intp)
    members: Array = array_field()
    inflation: float = 1.0

    def __repr__(self) -> str:
        return f"<Ensemble of {len(self.members)} in {', '.join(self.inputs)}>"

    def features(self, values: Values) -> Array:
        """Each term at each instant, `(terms, n)`."""
        factors = self._factors(values, 0)
        product = factors[self.terms[:, 0]]
        for column in self.terms.T[1:]:
            product *= factors[column]
        return product

    def rate(self, values: Values) -> Array:
        return self._weights @ self.features(values)

    def deviations(self, values: Values) -> Array:
        """Each member less the mean, scaled so that their sum of squares is the mean's variance."""
        scale = np.sqrt(self.inflation / len(self.members))
        return np.asarray(scale * (self.members - self._weights) @ self.features(values))

    def member_values(self, values: Values) -> Array:
        """Each member, `(members, n)`."""
        return self.members @ self.features(values)

    def member_gradients(self, values: Values) -> Array:
        """Each member's gradient, `(n, members, k)`."""
        return self._gradients(self.members, values)

    def gradient(self, values: Values) -> Array:
        """The gradient `(n, k)` alone."""
        return self._gradients(self._weights[np.newaxis], values)[:, 0]

    def derivatives(self, values: Values) -> tuple[Array, Array]:
        plain, slopes, bends = (self._factors(values, order)[self.terms.T] for order in range(3))
        size, count = len(self.inputs), plain.shape[-1]
        half = np.zeros((size * size, count))
        for (i, j), scatter in self._pair_scatter.items():
            varied = bends[i] / 2 if i == j else slopes[i] * slopes[j]
            half += scatter @ _product(varied, plain, i, j)
        upper = half.T.reshape(count, size, size)
        return self.gradient(values), upper + upper.transpose(0, 2, 1)

    def pruned(self, members: Array) -> "Ensemble":
        """With these weights, and only the terms, factors and inputs that they use."""
        kept = np.count_nonzero(members, axis=0) > 0
        kept[0] = True
        factors, terms = np.unique(self.terms[kept], return_inverse=True)
        is_read = self.shapes[factors] != Shape.ONE
        inputs = np.unique(self.sources[factors[is_read]]) if is_read.any() else np.zeros(1, int)
        return attrs.evolve(
            self,
            inputs=[self.inputs[index] for index in inputs],
            sources=np.searchsorted(inputs, self.sources[factors]) * is_read,
            shapes=self.shapes[factors],
            centres=self.centres[factors],
            widths=self.widths[factors],
            terms=terms.reshape(kept.sum(), -1),
            members=members[:, kept],
        )

    def _gradients(self, weights: Array, values: Values) -> Array:
        plain, slopes = (self._factors(values, order)[self.terms.T] for order in range(2))
        parts = (
            (weights[:, np.newaxis] * owners).reshape(-1, len(self.terms))
            @ _product(slopes[place], plain, place)
            for place, owners in enumerate(self._owners)
        )
        return np.asarray(sum(parts)).T.reshape(-1, len(weights), len(self.inputs))

    def _factors(self, values: Values, order: int) -> Array:
        inputs = np.array([values[name] for name in self.inputs])
        widths = self.widths[:, np.newaxis]
        factors = (inputs[self.sources] - self.centres[:, np.newaxis]) / widths
        for shape, rows in self._by_shape.items():
            factors[rows] = _shaped(shape, factors[rows], order)
        return np.asarray(factors / widths**order if order else factors)

    @cached_property
    def _by_shape(self) -> dict[int, Indices]:
        return {shape: np.flatnonzero(self.shapes == shape) for shape in set(self.shapes.tolist())}

    @cached_property
    def _weights(self) -> Array:
        return np.asarray(self.members.mean(axis=0))

    @cached_property
    def _owners(self) -> Array:
        """For each place in a term, and each input, the terms that have that input there."""
        owners = self.sources[self.terms.T][:, np.newaxis]
        return np.asarray(owners == np.arange(len(self.inputs))[:, np.newaxis], dtype=float)

    @cached_property
    def _pair_scatter(self) -> dict[tuple[int, int], Array]:
        """For each two places, what sums the weighted terms by the inputs that stand there."""
        size, owners = len(self.inputs), self.sources[self.terms.T]
        entries = np.arange(size * size)[:, np.newaxis]
        pairs = itertools.combinations_with_replacement(range(len(owners)), 2)
        return {(i, j): (owners[i] * size + owners[j] == entries) * self._weights for i, j in pairs}


def _product(start: Array, factors: Array, *skipped: int) -> Array:
    for place, factor in enumerate(factors):
        if place not in skipped:
            start = start * factor
    return start
