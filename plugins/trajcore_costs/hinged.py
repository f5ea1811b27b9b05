"""A polynomial with hinges: the rate p₀ + Σ fⱼ max(gⱼ, 0), where p₀, fⱼ and gⱼ are polynomials."""

import math
from collections.abc import Mapping
from functools import cached_property

import attrs
import numpy as np

from trajcore import Array, CostModel, Quadratic
from trajcore_costs.monomials import Monomials, differentiated, divisors, evaluated

# The half-width of a rounded corner, in standard deviations of the hinge's argument. A sharp
# corner stalls Newton's method. Saved parameters rely on this value.
_ROUNDING = 0.02
_DEGREES = ("constant", "linear", "quadratic", "cubic")


def hinge(argument: Array) -> tuple[Array, Array]:
    """max(argument, 0) with its corner rounded, and the slope of that."""
    radius = np.sqrt(argument**2 + _ROUNDING**2)
    value = (argument + radius) / 2
    return value, value / radius


@attrs.frozen(repr=False)
class HingedPolynomial(CostModel):
    """What `Auto` learns.

    Attributes:
        inputs: The variables, which enter the polynomials as (x - `centre`) * `scale`.
        monomials: The terms that the polynomials share.
        weights: A row for p₀, then for each hinge one for its argument g and one for its factor f.
    """

    inputs: tuple[str, ...]
    centre: tuple[float, ...]
    scale: tuple[float, ...]
    monomials: Monomials
    weights: tuple[tuple[float, ...], ...]

    def __repr__(self) -> str:
        return f"<Learnt cost of {', '.join(self.inputs) or 'no input'}: {self.form}>"

    @property
    def form(self) -> str:
        """In words, such as "quadratic with a kink in torque*d(angle)"."""
        leading = [self._leading(row) for row in self.weights]
        if len(leading) == 3 and not leading[0] and not leading[2] and self.weights[2][0] > 0:
            return f"{_DEGREES[len(leading[1])]} above a floor"
        kinks = ["*".join(self.inputs[index] for index in factors) for factors in leading[1::2]]
        if not kinks:
            return _DEGREES[len(leading[0])]
        count = "a kink" if len(kinks) == 1 else f"{len(kinks)} kinks"
        return f"{_DEGREES[len(leading[0])]} with {count} in {', '.join(dict.fromkeys(kinks))}"

    def _leading(self, row: tuple[float, ...]) -> tuple[int, ...]:
        return self.monomials[max(np.flatnonzero(row), default=0)]

    def parameters(self, among: tuple[str, ...]) -> Array:
        """The model as one flat array, which refers to its inputs by their place in `among`."""
        powers = [[m.count(index) for index in range(len(self.inputs))] for m in self.monomials]
        places = [among.index(name) for name in self.inputs]
        parts = [len(self.inputs), len(self.monomials)], places, self.centre, self.scale
        return np.concatenate([*parts, np.ravel(powers), np.ravel(self.weights)], dtype=float)

    @staticmethod
    def from_parameters(among: tuple[str, ...], parameters: Array) -> "HingedPolynomial":
        """The inverse of `parameters`, less the inputs and the monomials that have no weight."""
        size, count = (int(number) for number in parameters[:2])
        ends = np.cumsum([size, size, size, size * count])
        places, centre, scale, powers, weights = np.split(parameters[2:], ends)
        powers, weights = powers.reshape(count, size).astype(int), weights.reshape(-1, count)
        weighted = weights.any(axis=0)
        used = powers[weighted].any(axis=0)
        own = {
            tuple(np.arange(used.sum()).repeat(row[used]).tolist()): column
            for row, column in zip(powers[weighted], weights.T[weighted], strict=True)
        }
        monomials = sorted({()}.union(*map(divisors, own)), key=lambda m: (len(m), m))
        columns = np.array([own.get(factors, np.zeros(len(weights))) for factors in monomials])
        return HingedPolynomial(
            tuple(among[int(place)] for place in places[used]),
            tuple(centre[used].tolist()),
            tuple(scale[used].tolist()),
            tuple(monomials),
            tuple(map(tuple, columns.T.tolist())),
        )

    def _terms(self, values: Mapping[str, Array]) -> Array:
        shifts = zip(self.inputs, self.centre, self.scale, strict=True)
        x = [(values[name] - centre) * scale for name, centre, scale in shifts]
        return evaluated(self.monomials, x, np.shape(next(iter(values.values()), 0.0)))

    @cached_property
    def _by_order(self) -> tuple[Array, Array, Array]:
        """The weights of the polynomials, their gradients and their Hessians, monomials first."""
        weights = np.array(self.weights).T
        slopes = differentiated(self.monomials, weights, self.scale)
        return weights, slopes, differentiated(self.monomials, slopes, self.scale)

    def rate(self, values: Mapping[str, Array]) -> Array:
        parts = self._by_order[0].T @ self._terms(values)
        return np.asarray(parts[0] + (parts[2::2] * hinge(parts[1::2])[0]).sum(axis=0))

    def derivatives(self, values: Mapping[str, Array]) -> tuple[Array, Array]:
        terms = self._terms(values).reshape(len(self.monomials), -1).T
        parts, slopes, bends = (np.tensordot(terms, weights, 1) for weights in self._by_order)
        argument, factor = parts[:, 1::2], parts[:, 2::2]
        value, slope = hinge(argument)
        bend = _ROUNDING**2 / 2 / (argument**2 + _ROUNDING**2) ** 1.5
        # The chain rule, with the rate as a function of the polynomials' values.
        outer = np.ones(parts.shape)
        outer[:, 1::2], outer[:, 2::2] = factor * slope, value
        across = (factor * bend / 2)[..., np.newaxis] * slopes[:, 1::2]
        half = slopes[:, 1::2].mT @ (across + slope[..., np.newaxis] * slopes[:, 2::2])
        hessian = np.einsum("np,npij->nij", outer, bends) + half + half.mT
        return np.einsum("np,npi->ni", outer, slopes), hessian

    @property
    def polynomial_degree(self) -> float:
        return math.inf if len(self.weights) > 1 else len(self.monomials[-1])

    def quadratic(self) -> Quadratic | None:
        return self._quadratic if self.polynomial_degree <= 2 else None

    @cached_property
    def _quadratic(self) -> Quadratic:
        origin = dict.fromkeys(self.inputs, np.zeros(1))
        gradient, hessian = self.derivatives(origin)
        return Quadratic(hessian[0] / 2, gradient[0], self.rate(origin).item())
