"""Fourier series."""

import attrs
import numpy as np
from numpy.polynomial import polynomial

from trajcore import Array, Basis

_TREND = np.array([[1.0, -1.0, 1.0], [0.0, 2.0, -6.0], [0.0, 0.0, 6.0]])  # columns, by power of s


@attrs.frozen(kw_only=True)
class Fourier(Basis):
    """Sines and cosines, after a parabola that lets the ends differ in value and in slope.

    Attributes:
        periodic: Leave the parabola out, so that every trajectory ends as it starts.
    """

    periodic: bool = False

    def evaluate(self, s: Array, derivative: int = 0) -> Array:
        trends = 1 if self.periodic else min(3, self.size)
        trend = polynomial.polyval(s, polynomial.polyder(_TREND[:, :trends], derivative)).T
        waves = np.arange(self.size - trends)
        frequencies = 2 * np.pi * (waves // 2 + 1)
        phases = np.pi / 2 * (waves % 2 + derivative)
        series = np.sqrt(2) * frequencies**derivative * np.sin(np.outer(s, frequencies) + phases)
        return np.hstack([trend, series])

    @property
    def nodes_per_piece(self) -> int:
        return 2 * self.size + 16
