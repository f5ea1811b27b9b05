"""Functional principal components."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import ClassVar, Self

import attrs
import numpy as np

from trajcore import Array, Basis, InputError
from trajcore_bases.bspline import BSpline

_STIFFNESS = 1e-9  # bridges gaps between samples, and damps the finest of 32 splines by a tenth
_NEGLIGIBLE = 1e-6  # of the largest deviation: a smaller one is rounding, or the stiffness
_ROUNDING = 1e-10  # of the size of the runs


def _rows(rows: Iterable[Iterable[float]]) -> tuple[tuple[float, ...], ...]:
    return tuple(tuple(map(float, row)) for row in rows)


@attrs.frozen(kw_only=True)
class PrincipalComponents(Basis):
    """Shapes learnt from the runs: a constant, their mean, and the main ways they differ from it.

    Where the runs show fewer shapes than `size`, the smoothest others make up the number.

    Attributes:
        splines: How many cubic B-splines each shape is made of.
        shapes: Each function's coefficients in those splines. Leave it out, to have it learnt.
    """

    adapted_fields: ClassVar[tuple[str, ...]] = ("shapes",)

    splines: int = 32
    shapes: tuple[tuple[float, ...], ...] | None = attrs.field(
        default=None, converter=attrs.converters.optional(_rows), repr=False
    )

    def __attrs_post_init__(self) -> None:
        if not max(self.size, 4) <= self.splines <= 1000:
            raise InputError(
                f"{self.size} shapes cannot be made of {self.splines} splines. "
                f"Set splines from {max(self.size, 4)} to 1,000."
            )
        if self.shapes is not None and list(map(len, self.shapes)) != [self.splines] * self.size:
            raise InputError(f"shapes must be {self.size} rows of {self.splines} numbers.")

    def adapted(self, runs: Sequence[tuple[Array, Array]]) -> Self:
        if self.shapes is not None or not runs:
            return self
        # In these coordinates, the dot product is the integral of the product.
        curves = np.array([self._smoothed(s, values) for s, values in runs]) @ self._root.T
        smooth = self._smoothest @ self._root.T
        rounding = _ROUNDING * np.abs(curves).max()
        axes = _extended(smooth[:1], curves.mean(axis=0, keepdims=True), rounding)
        floor = max(rounding, _NEGLIGIBLE * np.linalg.norm(curves - curves.mean(axis=0), 2))
        axes = _extended(axes, curves, floor)
        for shape in smooth[1:]:
            if len(axes) < self.size:
                axes = _extended(axes, shape[np.newaxis], 0.5 / np.sqrt(self.splines))
        columns = np.linalg.qr(axes[: self.size].T)[0]  # the faintest carry the others' rounding
        return attrs.evolve(self, shapes=np.linalg.solve(self._root, columns).T)

    def evaluate(self, s: Array, derivative: int = 0) -> Array:
        return self._fine.evaluate(s, derivative) @ self._mixing

    @property
    def breakpoints(self) -> Array:
        return self._fine.breakpoints

    @property
    def nodes_per_piece(self) -> int:
        return self._fine.nodes_per_piece

    @property
    def highest_derivative(self) -> int:
        return self._fine.highest_derivative

    @cached_property
    def _fine(self) -> BSpline:
        return BSpline(size=self.splines)

    @cached_property
    def _mixing(self) -> Array:
        return (self._smoothest[: self.size] if self.shapes is None else np.array(self.shapes)).T

    @cached_property
    def _root(self) -> Array:
        return np.asarray(np.linalg.cholesky(self._fine.gram()).T)

    @cached_property
    def _curvature(self) -> Array:
        return self._fine.gram(2)

    @cached_property
    def _smoothest(self) -> Array:
        """Rows of coefficients of orthonormal functions, from the constant to the roughest."""
        inverse = np.linalg.inv(self._root)
        shapes = (inverse @ np.linalg.eigh(inverse.T @ self._fine.gram(1) @ inverse)[1]).T
        shapes[0] = 1  # exactly, so that the others have no integral
        return np.asarray(shapes * np.sign(shapes[:, :1]))

    def _smoothed(self, s: Array, values: Array) -> Array:
        design, level = self._fine.evaluate(s), values.mean()
        normal = design.T @ design / len(s) + _STIFFNESS * self._curvature
        moments = design.T @ (values - level) / len(s)
        return np.asarray(level + np.linalg.lstsq(normal, moments)[0])  # splines add up to 1


def _extended(axes: Array, rows: Array, floor: float) -> Array:
    """Orthonormal `axes`, then the principal axes of what they leave of `rows`, down to `floor`."""
    for _ in range(2):  # once leaves the rounding of a large mean
        rows = rows - rows @ axes.T @ axes
    _, sizes, further = np.linalg.svd(rows, full_matrices=False)
    return np.vstack([axes, further[sizes > floor]])
