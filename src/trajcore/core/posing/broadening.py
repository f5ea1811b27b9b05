"""The Gaussian to search in, once relations and not the runs' habits keep the answer physical."""

import attrs
import numpy as np

from trajcore.core.numerics.scaling import RANK_TOLERANCE, from_scaled, to_scaled
from trajcore.model.alignment import CLOCK
from trajcore.model.prior import FEW_RUNS, Prior
from trajcore.model.relations import Dynamics
from trajcore.model.space import Space
from trajcore.model.support import Support
from trajcore.model.values import Array

_BROADENING = 0.3  # of each related component's variance
_LENGTH = 0.25  # of the run, over which the added shapes are correlated
# A relation that was nearly held suggests a state that the rest do not capture. Then only the
# runs' own covariance ties that state down, and it is broadened far less.
_CLEARLY_A_HABIT, _STEEPNESS = 0.45, 6


def broadened(prior: Prior, dynamics: Dynamics, support: Support | None) -> Prior:
    """With smooth shapes added to each related component, and room to flatten one at its stops.

    Shrinkage is undone, unless it is all that gives a few runs any freedom: it opens directions
    that the dynamics close.
    """
    space, related, count = prior.space, dynamics.related, len(prior.names)
    rows = [to_scaled(space, prior.spread, prior.factor.T)]
    if prior.shrinkage and len(space.components) > 1 and (related or count > FEW_RUNS):
        prior = attrs.evolve(prior, shrinkage=0.0)
        deviations = prior.states - prior.states.mean(axis=0)
        rows = [to_scaled(space, prior.spread, deviations) / np.sqrt(count)]
    share = _BROADENING * min(1.0, dynamics.next_error / _CLEARLY_A_HABIT) ** _STEEPNESS
    axes = np.eye(space.size + 1)
    for index, (name, block) in enumerate(space.blocks.items()):
        if name in related or (name == CLOCK and related):
            rows.append(np.sqrt(share) * _smooth_shapes(space, name) @ axes[block])
        if support is not None and name in support.stops and prior.spread[index]:
            rows.append(prior.misfit[index] / prior.spread[index] * axes[block])
    if related:
        rows.append(np.sqrt(share) * axes[-1:])
    _, deviations, turn = np.linalg.svd(np.vstack(rows), full_matrices=False)
    root = (deviations[:, np.newaxis] * turn)[deviations > RANK_TOLERANCE]
    return attrs.evolve(prior, factor=from_scaled(space, prior.spread, root).T)


def _smooth_shapes(space: Space, name: str) -> Array:
    """Rows that are a root of a Matérn 3/2 kernel of unit variance, in orthonormal functions."""
    nodes, weights = space.quadrature(1)
    block, matrix = space.matrix(name, nodes)
    functions = weights[:, np.newaxis] * matrix @ space.inverse_root[block, block]
    distances = np.sqrt(3) * np.abs(nodes[:, np.newaxis] - nodes) / _LENGTH
    variances, axes = np.linalg.eigh(
        functions.T @ ((1 + distances) * np.exp(-distances)) @ functions
    )
    return np.asarray((axes * np.sqrt(np.maximum(variances, 0))).T)
