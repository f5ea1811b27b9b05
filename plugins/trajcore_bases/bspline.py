"""B-splines."""

from functools import cached_property

import attrs
import numpy as np
from numpy.polynomial.polynomial import polyder

from trajcore import Array, Basis, InputError


@attrs.frozen(kw_only=True)
class BSpline(Basis):
    """Clamped B-splines: polynomials in pieces, for runs with local features.

    Attributes:
        degree: The degree of each piece.
        knots: The `size - degree - 1` joins, as fractions of the duration. By default they are
            evenly spaced.
    """

    degree: int = 3
    knots: tuple[float, ...] | None = attrs.field(
        default=None, converter=attrs.converters.optional(tuple[float, ...])
    )

    def __attrs_post_init__(self) -> None:
        if not 1 <= self.degree <= 9:
            raise InputError(f"The degree of B-splines must be from 1 to 9, not {self.degree}.")
        if self.size <= self.degree:
            raise InputError(
                f"B-splines of degree {self.degree} need a size of at least {self.degree + 1}, "
                f"not {self.size}. Raise the size, or lower the degree."
            )
        if self.knots is not None and self.size != len(self.knots) + self.degree + 1:
            raise InputError(
                f"{len(self.knots)} knots and degree {self.degree} make "
                f"{len(self.knots) + self.degree + 1} B-splines. Set the size to that."
            )
        if not (np.diff(self.breakpoints) > 0).all():
            raise InputError(f"The knots must rise strictly between 0 and 1, unlike {self.knots}.")

    def evaluate(self, s: Array, derivative: int = 0) -> Array:
        # SciPy has this too, but importing it takes longer than most problems do.
        s, values = np.asarray(s, dtype=float), np.zeros((len(s), self.size))
        if derivative <= self.degree:
            edges, table = self._edges, self._polynomials[derivative]
            piece = np.searchsorted(edges[1:-1], s, side="right")
            offset = (s - edges[piece])[:, np.newaxis]
            local = table[-1].take(piece, axis=0)
            for coefficients in table[-2::-1]:
                local = local * offset + coefficients.take(piece, axis=0)
            first = piece + np.arange(0, values.size, self.size)
            values.ravel()[first[:, np.newaxis] + np.arange(self.degree + 1)] = local
        return values

    @cached_property
    def _edges(self) -> Array:
        return self.breakpoints

    @cached_property
    def _polynomials(self) -> list[Array]:
        """For each derivative, coefficients by power of the offset, piece, and spline on it."""
        degree, left = self.degree, self._edges[:-1, np.newaxis]
        knots = np.pad(self._edges, degree, mode="edge")
        table = np.zeros((degree + 1, len(left), degree + 1))
        table[0, :, 0] = 1
        for order in range(1, degree + 1):  # Cox and de Boor's recurrence
            ends = np.arange(len(left))[:, np.newaxis] + degree + 1 + np.arange(order)
            start, end, lower = knots[ends - order], knots[ends], table[..., :order].copy()
            rising = ((left - start) * lower + np.roll(lower, 1, axis=0)) / (end - start)
            table[..., :order] -= rising
            table[..., 1 : order + 1] += rising
        return [np.asarray(polyder(table, order), dtype=float) for order in range(degree + 1)]

    @property
    def breakpoints(self) -> Array:
        if self.knots is None:
            return np.linspace(0, 1, self.size - self.degree + 1)
        return np.array([0.0, *self.knots, 1.0])

    @property
    def nodes_per_piece(self) -> int:
        return self.degree + 1

    @property
    def highest_derivative(self) -> int:
        return self.degree
