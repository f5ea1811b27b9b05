"""Where a cost rate may have a corner: at a value of an input, or where a product changes sign."""

from collections.abc import Iterator

import attrs
import numpy as np

from trajcore import Array
from trajcore_costs.weak_form import Design, Form

_KNOTS = (0.15, 0.3, 0.5, 0.7, 0.85)  # quantiles of an input, from which a knot starts to move
_LEAST_CROSSING = 0.1  # how far a product must pass zero, in its standard deviations
_FLOOR = 0.05  # the quantile of the rate from which a floor starts to move
_RIDGE = 1e-6  # for each run: a hinge that repeats the form's own terms explains nothing


@attrs.frozen(eq=False)
class Kinks:
    """The hinges that could be added to a form.

    Attributes:
        design: The runs.
        arguments: The weights of each hinge's argument, `(hinges, monomials)`.
        averages: Each hinge times 1 and times each input, `(hinges, 1 + inputs, all windows)`.
    """

    design: Design
    arguments: Array
    averages: Array

    @staticmethod
    def of(design: Design) -> "Kinks":
        """Every candidate, with an argument of unit variance."""
        candidates = [*_at_values(design), *_of_products(design)]
        values = map(design.polynomial, candidates)
        # The runs say which side is positive, so that no sign convention can sway the choice.
        scales = [np.copysign(each.std(), each.mean()) for each in values]
        arguments = [weights / scale for weights, scale in zip(candidates, scales, strict=True)]
        averages = [np.concatenate(design.hinged(argument)).T for argument in arguments]
        return Kinks(design, np.array(arguments), np.array(averages))

    def added_to(self, form: Form) -> Iterator[Form]:
        """`form` with the hinge that helps most, times a constant and times a linear factor."""
        if not len(self.arguments):
            return
        rows = form.jacobian.reshape(form.residuals.size, -1)
        flat = self.averages.reshape(-1, len(rows))
        unexplained = (flat - flat @ rows @ form.covariance @ rows.T).reshape(self.averages.shape)
        for terms in (1, 1 + len(form.frame.inputs)):
            new = unexplained[:, :terms]
            gram = new @ new.mT + _RIDGE * len(form.residuals) * np.eye(terms)
            moments = new @ form.residuals.reshape(-1, 1)
            best = (moments * np.linalg.solve(gram, moments)).sum(axis=(1, 2)).argmax()
            weights = np.vstack([form.weights, self.arguments[best], 0 * self.arguments[best]])
            free = np.pad(form.free, [(0, 2), (0, 0)])
            free[-1, :terms] = True
            yield self.design.fitted(weights, free)


def with_knots_moved(design: Design, form: Form) -> Form:
    """`form` with the knots of its hinges of one input fitted too, and then held in place."""
    free = form.free.copy()
    free[1::2, 0] = np.count_nonzero(form.weights[1::2, 1:], axis=1) == 1
    return design.fitted(design.fitted(form.weights, free).weights, form.free)


def mirrored(design: Design, form: Form, row: int) -> Form:
    """`form` with the hinge whose argument is in `row` facing the other way."""
    weights = form.weights.copy()
    weights[row] *= -1
    return design.fitted(weights, form.free)


def floored(design: Design, polynomial: Form) -> Form:
    """The form c + max(p, 0), fitted from a plain polynomial with the terms of p."""
    floor = np.quantile(design.rates, _FLOOR)
    weights = np.pad(polynomial.weights, [(1, 1), (0, 0)])
    weights[:, 0] += floor, -floor, 1
    free = np.pad(polynomial.free, [(1, 1), (0, 0)])
    free[0, 0] = True
    return design.fitted(weights, free)


def _at_values(design: Design) -> Iterator[Array]:
    """Knots across each input that varies within runs, and one where it changes sign."""
    frame = design.frame
    for index, zero in enumerate(-frame.centre * frame.scale):
        values = design.terms[1 + index]
        if np.ptp(values, axis=1).any():
            crossing = [zero] if abs(zero) < 1 - _LEAST_CROSSING else []
            for knot in (*crossing, *np.quantile(values, _KNOTS)):
                weights = np.zeros(len(frame.monomials))
                weights[[0, 1 + index]] = -knot, 1
                yield weights


def _of_products(design: Design) -> Iterator[Array]:
    """Each product of two inputs that changes sign, as torque times speed does."""
    frame = design.frame
    zero = -frame.centre * frame.scale
    pairs = [m for m in frame.monomials if len(m) == len(set(m)) == 2]
    for i, j in pairs:
        product = (design.terms[1 + i] - zero[i]) * (design.terms[1 + j] - zero[j])
        if min(-product.min(), product.max()) > _LEAST_CROSSING * product.std():
            weights = np.zeros(len(frame.monomials))
            places = [0, 1 + i, 1 + j, frame.monomials.index((i, j))]
            weights[places] = zero[i] * zero[j], -zero[j], -zero[i], 1
            yield weights
