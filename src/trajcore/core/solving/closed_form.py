"""A quadratic cost without constraints: one eigendecomposition serves every ν and radius."""

import math

import numpy as np

from trajcore.model.cost import Quadratic
from trajcore.model.values import Array


class Spectrum:
    """F = zᵀHz + gᵀz + F₀, in the axes of H."""

    def __init__(self, form: Quadratic) -> None:
        curvatures, self._axes = np.linalg.eigh(form.matrix)
        slopes = form.vector @ self._axes
        # What is only rounding must not send the answer anywhere.
        noise = 1e-13 * max(
            np.abs(curvatures).max(initial=0), np.abs(slopes).max(initial=0), abs(form.constant)
        )
        self._curvatures = np.where(np.abs(curvatures) > noise, curvatures, 0.0)
        self._slopes = np.where(np.abs(slopes) > noise, slopes, 0.0)
        self._least = float(self._curvatures.min(initial=0))
        self.convex_limit = -1 / self._least if self._least < 0 else math.inf

    def at_nu(self, nu: float | Array) -> Array:
        """z = -(ν/2)(I + νH)⁻¹g, for ν below the convex limit; a row for each of a column of ν."""
        return np.asarray((-nu / 2 * self._slopes / (1 + nu * self._curvatures)) @ self._axes.T)

    def shapes(self, nu: float) -> Array:
        """Columns in which ν F + |z|² is the squared distance from `at_nu`, plus a constant."""
        return np.asarray(self._axes / np.sqrt(1 + nu * self._curvatures))

    def in_ball(self, radius: float) -> tuple[Array, float | None]:
        """The global minimiser with |z| ≤ `radius`, and its ν; None if the ball does not bind."""
        gaps, moving = self._curvatures - self._least, self._slopes != 0
        half, gap = self._slopes[moving] / 2, gaps[moving]
        z = np.zeros(len(gaps))
        # The shift is 1/ν less its least possible value. Newton's method on 1/|z| rises to the
        # root from below, so it starts where one axis alone fills the ball.
        shift = max(0.0, float((np.abs(half) / radius - gap).max(initial=0)))
        for _ in range(100):
            point = -half / (gap + shift)
            length = math.sqrt(point @ point)
            if length <= radius * (1 + 1e-14):
                break
            shift += (length / radius - 1) * length**2 / float(point**2 @ (1 / (gap + shift)))
        z[moving] = point
        if shift == 0 and self._least < 0:
            # The hard case: the gradient has no part along the most concave axis.
            z[0] += math.sqrt(max(radius**2 - length**2, 0))
        multiplier = shift - self._least
        return self._axes @ z, 1 / multiplier if multiplier > 0 else None
