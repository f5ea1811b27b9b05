"""A polynomial cost rate, learnt from the runs by least squares."""

import math
from collections.abc import Iterator, Mapping
from functools import cached_property

import attrs
import numpy as np

from trajcore import Array, CostLearner, CostModel, InputError, Quadratic, Training
from trajcore_costs.monomials import differentiated, evaluated, up_to

_MOST_TERMS = 500
_RIDGE = 1e-11  # just enough to settle terms that repeat each other, such as a constant input


@attrs.frozen(kw_only=True)
class Polynomial(CostLearner):
    """A polynomial in the inputs, fitted to the measured rate.

    Attributes:
        degree: Its total degree.
    """

    degree: int = 2

    def __attrs_post_init__(self) -> None:
        if not 1 <= self.degree <= 10:
            raise InputError(f"The degree of a polynomial cost is 1 to 10, not {self.degree}.")

    def learn(self, training: Training) -> Array:
        frame = self._frame(training)
        normal = self._normal_equations(training, frame)
        return np.concatenate([frame.centre, frame.scale, _solved(normal)])

    def model(self, inputs: tuple[str, ...], parameters: Array) -> CostModel:
        centre, scale, weights = np.split(parameters, [len(inputs), 2 * len(inputs)])
        terms = _Terms(inputs, self.degree, tuple(centre.tolist()), tuple(scale.tolist()))
        return LearntPolynomial(terms, tuple(weights.tolist()))

    def left_out(self, training: Training) -> Array:
        """Every run is left out in turn, by taking its own sums from the totals."""
        frame = self._frame(training)
        normal = self._normal_equations(training, frame)
        return np.concatenate(
            [
                (_solved(normal - own)[:, np.newaxis] @ terms)[:, 0]
                for terms, own in _sums(training, frame)
            ]
        )

    def _frame(self, training: Training) -> "_Terms":
        """Terms in inputs that are shifted and scaled to [-1, 1]."""
        count = math.comb(len(training.inputs) + self.degree, self.degree)
        if count > _MOST_TERMS:
            raise InputError(
                f"A polynomial of degree {self.degree} in {len(training.inputs)} inputs has "
                f"{count} terms, and the limit is {_MOST_TERMS}. Lower `degree`, or list `inputs`."
            )
        extremes = np.array(
            [
                [(values[name].min(), values[name].max()) for name in training.inputs]
                for values, _, _ in training.batches()
            ]
        )
        lowest, highest = extremes[..., 0].min(axis=0), extremes[..., 1].max(axis=0)
        centre, half = (highest + lowest) / 2, (highest - lowest) / 2
        varies = half > 1e-10 * np.abs(centre)
        scale = np.divide(1, half, out=np.zeros(len(half)), where=varies)
        return _Terms(training.inputs, self.degree, tuple(centre), tuple(scale))

    @staticmethod
    def _normal_equations(training: Training, frame: "_Terms") -> Array:
        return np.asarray(sum(own.sum(axis=0) for _, own in _sums(training, frame)))


def _sums(training: Training, frame: "_Terms") -> Iterator[tuple[Array, Array]]:
    """For each batch, the terms `(runs, p, points)` and each run's [XᵀWX | XᵀWy]."""
    for values, measured, weights in training.batches():
        terms = frame(values).transpose(1, 0, 2)
        weighted = terms * weights[:, np.newaxis]
        moments = weighted @ measured[..., np.newaxis]
        yield terms, np.concatenate([weighted @ terms.transpose(0, 2, 1), moments], axis=2)


def _solved(normal: Array) -> Array:
    gram, moments = normal[..., :-1], normal[..., -1:]
    ridge = _RIDGE * gram[..., :1, :1] * np.eye(gram.shape[-1])
    return np.asarray(np.linalg.solve(gram + ridge, moments)[..., 0])


@attrs.frozen
class _Terms:
    inputs: tuple[str, ...]
    degree: int
    centre: tuple[float, ...]
    scale: tuple[float, ...]

    def __call__(self, values: Mapping[str, Array]) -> Array:
        """Every monomial, along a new first axis."""
        shifts = zip(self.inputs, self.centre, self.scale, strict=True)
        x = [(values[name] - centre) * scale for name, centre, scale in shifts]
        return evaluated(up_to(self.degree, len(x)), x, x[0].shape)

    def differentiate(self, weights: Array) -> Array:
        """The weights of the derivative in each input, along a new last axis."""
        return differentiated(up_to(self.degree, len(self.inputs)), weights, self.scale)


@attrs.frozen(repr=False)
class LearntPolynomial(CostModel):
    """What `Polynomial` learns."""

    terms: _Terms
    weights: tuple[float, ...]

    def __repr__(self) -> str:
        return f"<Polynomial of degree {self.terms.degree} in {', '.join(self.inputs)}>"

    @property
    def inputs(self) -> tuple[str, ...]:
        return self.terms.inputs

    def rate(self, values: Mapping[str, Array]) -> Array:
        return np.asarray(self.weights @ self.terms(values))

    @cached_property
    def _derived(self) -> tuple[Array, Array]:
        slopes = self.terms.differentiate(np.array(self.weights))
        return slopes, self.terms.differentiate(slopes)

    def derivatives(self, values: Mapping[str, Array]) -> tuple[Array, Array]:
        terms, (slopes, bends) = self.terms(values).T, self._derived
        hessian = terms @ bends.reshape(len(bends), -1)
        return terms @ slopes, hessian.reshape(-1, *bends.shape[1:])

    def quadratic(self) -> Quadratic | None:
        return self._form

    @cached_property
    def _form(self) -> Quadratic | None:
        if self.terms.degree > 2:
            return None
        origin = dict.fromkeys(self.inputs, np.zeros(1))
        gradient, hessian = self.derivatives(origin)
        return Quadratic(hessian[0] / 2, gradient[0], self.rate(origin)[0])
