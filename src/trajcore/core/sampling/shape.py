"""Where one mode of the density lies, and how wide it is."""

from typing import NamedTuple

import numpy as np

from trajcore.core.numerics.least_squares import nonnegative_least_squares
from trajcore.core.sampling.boundary import Boundary
from trajcore.core.sampling.density import Density
from trajcore.model.constraint import TOLERANCE
from trajcore.model.values import Array

_TOUCHING = 1e-5


class Shape(NamedTuple):
    """A mean, and the symmetric square root of a covariance, with its inverse."""

    centre: Array
    root: Array
    inverse: Array

    def whiten(self, z: Array) -> Array:
        return (z - self.centre) @ self.inverse

    def colour(self, x: Array) -> Array:
        return self.centre + x @ self.root

    @property
    def log_volume(self) -> float:
        return float(np.linalg.slogdet(self.root)[1])

    def learnt_from(self, points: Array) -> "Shape":
        """The shape of these points, leaning on the present one where they are too few to say."""
        count, dimension = points.shape
        centre = points.mean(axis=0)
        spread = (points - centre) @ self.inverse
        variances, axes = np.linalg.eigh(spread.T @ spread / count)
        usual = np.clip(variances.mean(), 0.01, 1)
        variances = (count * variances.clip(0) + dimension * usual) / (count + dimension)
        turn, widths, _ = np.linalg.svd(self.root @ axes * np.sqrt(variances))
        return _shape(centre, turn, widths)


def shape_at_mode(density: Density, boundary: Boundary, mode: Array) -> Shape:
    """A first guess, from the three things that confine a point: curvature, pressure and bands."""
    gradient, hessian = density.expand(mode)
    curvatures, axes = np.linalg.eigh(hessian)
    widths = np.maximum(np.abs(curvatures), 1) ** -0.5
    confining = [(axes / _widened(density, mode, axes, widths)).T]

    excess, rows = boundary.excess(mode), boundary.gradients(mode)
    lengths = np.linalg.norm(rows, axis=1)
    real = lengths > TOLERANCE
    touching = rows[real & (excess > -_TOUCHING)]
    if len(touching):
        # Pressed on a bound with force λ, the density is a layer of depth 1/λ.
        forces = nonnegative_least_squares(touching.T, -gradient)
        confining.append(forces[:, np.newaxis] * touching)

    # Between two bounds that face each other a width w apart, its variance is at most w²/12.
    pair = boundary.pairs[real]
    widths = np.bincount(pair, (TOLERANCE - excess[real]).clip(TOLERANCE) / lengths[real])[pair]
    firm = (np.bincount(pair)[pair] == 2) / widths / lengths[real]
    share = 12 / np.bincount(boundary.owners)[boundary.owners[real]]
    confining.append(rows[real] * (firm * np.sqrt(share))[:, np.newaxis])
    _, firmness, turn = np.linalg.svd(np.nan_to_num(np.vstack(confining)), full_matrices=False)
    return _shape(mode, turn.T, 1 / firmness)


def _widened(density: Density, mode: Array, axes: Array, widths: Array) -> Array:
    """Double each width while the energy hardly rises over it: at a cusp, curvature misleads."""
    level, widths = density.energy(mode[np.newaxis]), widths.copy()
    growing = np.flatnonzero(widths < 0.5)
    while len(growing):
        steps = 2 * (axes * widths).T[growing]
        rises = density.energy(np.vstack([mode + steps, mode - steps])) - level
        rise = np.fmax(*np.split(np.where(np.isinf(rises), np.nan, rises), 2))
        growing = growing[(rise < 1) & (widths[growing] < 0.5) & (widths[growing] > 0)]
        widths[growing] *= 2
    return widths


def _shape(centre: Array, axes: Array, widths: Array) -> Shape:
    return Shape(centre, axes * widths @ axes.T, axes / widths @ axes.T)
