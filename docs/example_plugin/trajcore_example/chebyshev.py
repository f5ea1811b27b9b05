import attrs
import numpy as np
from numpy.polynomial import chebyshev

import trajcore as tc


@attrs.frozen(kw_only=True)
class Chebyshev(tc.Basis):
    """Chebyshev polynomials of degree below `size`."""

    def evaluate(self, s: tc.Array, derivative: int = 0) -> tc.Array:
        # They live on [-1, 1], so each derivative with respect to s brings a factor of 2.
        series = chebyshev.chebder(np.eye(self.size), derivative, scl=2)
        return np.asarray(chebyshev.chebval(2 * s - 1, series).T, dtype=float)

    @property
    def nodes_per_piece(self) -> int:
        return self.size + 1  # n Gauss nodes are exact up to degree 2n - 1
