"""B-splines."""

from functools import cached_property
from typing import Any

import attrs
import numpy as np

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
        return np.asarray(self._splines(s, nu=derivative))

    @cached_property
    def _splines(self) -> Any:
        from scipy import interpolate  # slow to import, and most problems do without it

        knots = np.pad(self.breakpoints, self.degree, mode="edge")
        return interpolate.BSpline(knots, np.eye(self.size), self.degree)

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
