"""Proposals from a Gaussian under linearised constraints, fitted to one mode of the density.

The model's quadratic may be far wider than the density, which the constraints confine, or may not
be convex at all. So each move first draws an auxiliary Gaussian around the present point. Given
that, the model is a proper Gaussian of about the density's own size, and the motion crosses it in
a few reflections. The auxiliary draw is a Gibbs step, and leaves the model's distribution as it is.
"""

import numpy as np

from trajcore.core.sampling.boundary import Boundary
from trajcore.core.sampling.density import Density
from trajcore.core.sampling.reflective_hmc import travel
from trajcore.core.sampling.shape import Shape
from trajcore.model.values import Array, Mask

_LEAST_CURVATURE = 0.15  # of the conditional model, where the density's own variance is 1
_FARTHEST_BOUND = 5.0  # standard deviations; any beyond is left to the Metropolis test
_USUAL_GIVE = 0.2
_UNBOUNDED = 0.05  # the share of moves that ignore the tangents, where a constraint is not linear
_OUTLYING = 10.0  # times the median curvature
_TIMES = (0.5, 2.2)  # a quarter swing, π/2, forgets the start


class Proposal:
    """The model energy, Σ curvature x²/2 + slope x, and its tangents, in axes x that suit both."""

    def __init__(self, density: Density, boundary: Boundary, shape: Shape, points: Array) -> None:
        """Fit to a few typical `points`: averages over them see more than a Taylor series does."""
        points = points[:1] if density.is_quadratic and boundary.nodes.is_affine else points
        gradient, hessian = _average_expansion(density, shape, points)
        curvatures, axes = np.linalg.eigh(shape.root @ hessian @ shape.root)
        auxiliary = np.maximum(_LEAST_CURVATURE - curvatures, 0) + np.maximum(-curvatures, 0)
        # In these units the conditional model has curvature 1 on every axis.
        unit = (curvatures + auxiliary) ** -0.5
        self._origin = shape.centre
        self._to_z = (shape.root @ axes * unit).T
        self._to_x = shape.inverse @ axes / unit
        self._auxiliary = auxiliary * unit**2
        self._slope = self._to_z @ gradient

        tangents = boundary.tangents(shape.centre)
        near = np.abs(tangents.slack) < _FARTHEST_BOUND * np.linalg.norm(
            tangents.rows @ shape.root, axis=1
        )
        rows = tangents.rows[near] @ self._to_z.T
        lengths = np.linalg.norm(rows, axis=1)
        self._normals = rows / lengths[:, np.newaxis]
        self._slack = tangents.slack[near] / lengths
        self._give = boundary.overreach(tangents, points)[near] / lengths
        self._unbounded = _UNBOUNDED if boundary.nodes.curved() else 0.0

    def propose(self, z: Array, pace: float, rng: np.random.Generator) -> tuple[Array, Array, Mask]:
        """A move from each row that is reversible for the model; `pace` of 1 is a full one.

        Returns:
            Where each leads, how much the model's energy rises, and whether the move was made.
        """
        start = (z - self._origin) @ self._to_x
        centre = self._auxiliary * start - self._slope
        centre += np.sqrt(self._auxiliary) * rng.standard_normal(z.shape)
        # A tangent may cut into the admissible set. It gives way by a random amount that ignores
        # where the chain is, and now and then altogether, so that every point can be reached.
        give = _USUAL_GIVE * np.abs(rng.standard_cauchy((len(z), 1))) * self._give
        give[rng.random(len(z)) < self._unbounded] = 1e9
        slack = self._slack + give - centre @ self._normals.T
        velocity, times = rng.standard_normal(z.shape), pace * rng.uniform(*_TIMES, len(z))
        offset, arrived = travel(start - centre, velocity, times, self._normals, slack)
        end = centre + offset
        rise = (end - start) * ((1 - self._auxiliary) * (end + start) / 2 + self._slope)
        return z + (end - start) @ self._to_z, rise.sum(axis=1), arrived


def _average_expansion(density: Density, shape: Shape, points: Array) -> tuple[Array, Array]:
    """The gradient at the centre and the Hessian, on average. A point on a cusp is left out."""
    gradients, hessians = map(np.array, zip(*map(density.expand, points), strict=True))
    sizes = 1 + np.linalg.norm(shape.root @ hessians @ shape.root, axis=(1, 2))
    usual = sizes <= _OUTLYING * np.median(sizes)
    hessian = hessians[usual].mean(axis=0)
    away = shape.centre - points[usual].mean(axis=0)
    return gradients[usual].mean(axis=0) + hessian @ away, hessian
