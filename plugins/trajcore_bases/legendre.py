"""Legendre polynomials."""

from functools import cached_property

import attrs
import numpy as np
from scipy.special import eval_legendre

from trajcore import Array, Basis

_FEW_POINTS = 40  # below this, a loop over the degrees in Python costs more than it saves


@attrs.frozen(kw_only=True)
class Legendre(Basis):
    """Polynomials of degree below `size`, orthonormal on [0, 1]."""

    def evaluate(self, s: Array, derivative: int = 0) -> Array:
        x = 2 * np.asarray(s, dtype=float) - 1
        if len(x) < _FEW_POINTS:
            values = eval_legendre(np.arange(self.size), x[:, np.newaxis]) * self._norms
        else:
            values = _by_recurrence(x, self.size).T * self._norms
        for _ in range(derivative):
            values = values @ self._slopes
        return np.asarray(values)

    @cached_property
    def _norms(self) -> Array:
        return np.asarray(np.sqrt(np.arange(1.0, 2 * self.size, 2)))

    @cached_property
    def _slopes(self) -> Array:
        """The slope of each is a sum of those of lower degree and the other parity."""
        gap = np.arange(self.size) - np.arange(self.size)[:, np.newaxis]
        return np.asarray(2 * self._norms[:, np.newaxis] * self._norms * (np.maximum(gap, 0) % 2))

    @property
    def nodes_per_piece(self) -> int:
        return self.size + 1

    def gram(self, derivative: int = 0) -> Array:
        return super().gram(derivative) if derivative else np.eye(self.size)


def _by_recurrence(x: Array, size: int) -> Array:
    """A row for each degree, by Bonnet's recurrence."""
    rows = np.empty((size, len(x)))
    rows[0], rows[1:2] = 1, x
    for degree in range(2, size):
        raised = x * rows[degree - 1]
        np.add(raised, (1 - 1 / degree) * (raised - rows[degree - 2]), out=rows[degree])
    return rows
