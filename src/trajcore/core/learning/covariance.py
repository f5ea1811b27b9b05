"""The covariance of the runs, as a factor F with Σ = F Fᵀ."""

import numpy as np
import scipy.linalg

from trajcore.core.numerics.matrices import square_root
from trajcore.core.numerics.scaling import RANK_TOLERANCE, from_scaled, per_coordinate, to_scaled
from trajcore.core.numerics.statistics import mean_of
from trajcore.model.errors import InputError
from trajcore.model.prior import DEFAULT_RADIUS, FEW_RUNS
from trajcore.model.space import Space
from trajcore.model.values import Array, Mask

_FEWEST_NEAR = 12
_FADING = 12  # the power of its distance by which a further run counts less


def estimate_factor(
    space: Space, deviations: Array, spread: Array, explained: int, *, shrink: bool
) -> tuple[Array, float]:
    """The factor, and how far it was shrunk.

    Args:
        space: The bases.
        deviations: The states less their mean.
        spread: From `spreads`.
        explained: How many degrees of freedom the context has used.
        shrink: Whether to shrink where the rank is limited by the number of runs. Where it is
            lower still, the null space is evidence of relations, and is always kept.
    """
    count = len(deviations)
    scaled = to_scaled(space, spread, deviations) / np.sqrt(count - explained)
    root = _compress(scaled)
    varying = np.count_nonzero(per_coordinate(space, spread))
    shrinkage = 0.0
    if shrink and len(root) == count - 1 - explained < varying:
        root, shrinkage = _shrunk(space, scaled)
    return from_scaled(space, spread, root).T, shrinkage


def near_factor(space: Space, deviations: Array, spread: Array, cheapest: Mask) -> Array:
    """The factor for the fifth of the runs, and at least 12, whose `deviations` are smallest.

    Dynamics bend the cloud of runs. Over all of it the bend looks like freedom to do the same with
    less effort, which an optimiser then spends. Near one point the cloud is almost flat. Further
    runs fade quickly rather than drop out, so that every direction in which runs differ stays
    open. Nothing is shrunk, since that would open directions that the dynamics close.

    It is stretched towards the `cheapest` runs, so that they lie within the default radius.
    """
    if len(deviations) <= FEW_RUNS:
        return np.empty((deviations.shape[1], 0))
    scaled = to_scaled(space, spread, deviations)
    distances = np.linalg.norm(scaled, axis=1)
    count = min(len(scaled), max(_FEWEST_NEAR, len(scaled) // 5))
    reach = max(np.partition(distances, count - 1)[count - 1], RANK_TOLERANCE)
    weights = (reach / np.maximum(distances, reach)) ** _FADING
    weights /= weights.sum()
    near = np.sqrt(weights)[:, np.newaxis] * (scaled - weights @ scaled)
    root = _compress(np.vstack([near, mean_of(scaled[cheapest]) / DEFAULT_RADIUS]))
    return from_scaled(space, spread, root).T


def _compress(rows: Array) -> Array:
    """As few rows as have the same sum of outer products."""
    if len(rows) > 4 * rows.shape[1]:
        rows = np.asarray(np.linalg.qr(rows, mode="r"))
    _, deviations, axes = np.linalg.svd(rows, full_matrices=False)
    return np.asarray((deviations[:, np.newaxis] * axes)[deviations > RANK_TOLERANCE])


def _shrunk(space: Space, scaled: Array) -> tuple[Array, float]:
    """Weaken the correlations between modes by the share of them that is sampling noise.

    The amount is that of Schäfer and Strimmer (2005). Each mode keeps its own variance, so rough
    shapes stay as rare as they were. What follows from the duration is not shrunk: a run that is
    made shorter must still work harder.
    """
    stretch = scaled[:, -1]
    direction = stretch / np.linalg.norm(stretch) if stretch.any() else stretch
    with_duration = direction @ scaled
    rest = scaled - np.outer(direction, with_duration)
    modes = _modes(space)
    scores = rest @ modes
    deviations = np.linalg.norm(scores, axis=0)
    varying = deviations > RANK_TOLERANCE
    standard = scores[:, varying] / deviations[varying]
    count, size = standard.shape
    squares = standard**2
    correlated = ((standard @ standard.T) ** 2).sum() - size
    products = (squares.sum(axis=1) ** 2).sum() - (squares**2).sum()
    noise = (count * products - correlated) / (count - 1)
    # Two runs show no noise at all, so the amount is never less than one run's share.
    amount = float(np.clip(noise / correlated, 1 / count, 1)) if correlated > 1e-12 else 1.0
    independent = deviations[:, np.newaxis] * modes.T
    rows = [with_duration, np.sqrt(1 - amount) * rest, np.sqrt(amount) * independent]
    return _compress(np.vstack(rows)), amount


def _modes(space: Space) -> Array:
    """Orthonormal shapes of each component, from the smoothest to the roughest."""
    blocks = []
    for name, block in space.blocks.items():
        inverse = space.inverse_root[block, block]
        roughness = inverse.T @ space.bases[name].gram(1) @ inverse
        # A sine and its cosine are as rough as each other, and rounding must not pick the mix.
        tilt = 1e-6 * np.diag(np.arange(len(inverse)))
        blocks.append(np.linalg.eigh(roughness + tilt)[1])
    return np.asarray(scipy.linalg.block_diag(*blocks, np.ones((1, 1))))


def given_factor(space: Space, covariance: Array) -> tuple[Array, Array]:
    """The factor and the spreads of a caller's own covariance."""
    size = space.size
    if covariance.shape not in ((size, size), (size + 1, size + 1)):
        raise InputError(
            f"The covariance has shape {covariance.shape}, but there are {size} coefficients. "
            f"Give {size} rows and columns, or {size + 1} with the log-duration last."
        )
    full = np.zeros((size + 1, size + 1))
    full[: len(covariance), : len(covariance)] = covariance
    starts = [block.start for block in space.blocks.values()]
    variances = np.add.reduceat(np.diag(space.root @ full[:-1, :-1] @ space.root.T), starts)
    spread = np.sqrt(np.abs(np.append(variances, full[-1, -1])))
    scaled = to_scaled(space, spread, to_scaled(space, spread, full).T)
    return from_scaled(space, spread, square_root(scaled).T).T, spread
