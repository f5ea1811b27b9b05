"""Legendre polynomials."""

import attrs
import numpy as np
from scipy.special import legendre_p_all

from trajcore import Array, Basis


@attrs.frozen(kw_only=True)
class Legendre(Basis):
    """Polynomials of degree below `size`, orthonormal on [0, 1]."""

    def evaluate(self, s: Array, derivative: int = 0) -> Array:
        degrees = np.arange(self.size)
        norms = np.sqrt(2 * degrees + 1)
        x = 2 * np.asarray(s, dtype=float) - 1
        if len(x) < 200:  # where the cost of a loop in Python would show
            values = legendre_p_all(self.size - 1, x)[0].T * norms
        else:
            values = np.polynomial.legendre.legvander(x, self.size - 1) * norms
        if derivative:
            # The slope of each is a sum of those of lower degree and the other parity.
            gap = degrees - degrees[:, np.newaxis]
            slopes = 2 * np.outer(norms, norms) * ((gap > 0) & (gap % 2 == 1))
            values = values @ np.linalg.matrix_power(slopes, derivative)
        return np.asarray(values)

    @property
    def nodes_per_piece(self) -> int:
        return self.size + 1

    def gram(self, derivative: int = 0) -> Array:
        return super().gram(derivative) if derivative else np.eye(self.size)
