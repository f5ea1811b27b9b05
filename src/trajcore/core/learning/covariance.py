"""The covariance of the runs, as a factor F with Σ = F Fᵀ."""

import numpy as np
import scipy.linalg

from trajcore.core.numerics.matrices import square_root
from trajcore.core.numerics.scaling import RANK_TOLERANCE, from_scaled, per_coordinate, to_scaled
from trajcore.model.covariance import CovarianceEstimator, Deviations, Empirical, Shrunk
from trajcore.model.errors import InputError, PluginError
from trajcore.model.space import Space
from trajcore.model.values import Array, Indices

_BUILT_IN: dict[str, CovarianceEstimator] = {"auto": Shrunk(), "empirical": Empirical()}


def estimate_factor(
    space: Space,
    deviations: Array,
    spread: Array,
    explained: int,
    estimator: str | CovarianceEstimator,
) -> tuple[Array, float]:
    """The factor, and how far "auto" shrank it.

    Args:
        space: The bases.
        deviations: The states less their mean.
        spread: From `spreads`.
        explained: How many degrees of freedom the context has used.
        estimator: An estimator, or the name of a built-in one.
    """
    estimator = _BUILT_IN[estimator] if isinstance(estimator, str) else estimator
    freedom, scaled = len(deviations) - 1 - explained, to_scaled(space, spread, deviations)
    root, shrinkage = _compress(scaled / np.sqrt(freedom + 1)), 0.0
    # A rank that the number of runs does not limit is evidence of linear relations.
    too_few = len(root) == freedom < np.count_nonzero(per_coordinate(space, spread))
    is_empirical = estimator == Empirical() or (estimator == Shrunk() and not too_few)
    if len(root) and not is_empirical:  # else the factor is at hand, with twice the digits
        modes = _modes(space)
        scores = scaled @ modes
        columns = _varying(scores) if too_few else _independent(scores, len(root))
        sample = Deviations(
            rows=scores[:, columns], freedom=freedom, has_duration=bool(columns[-1] == space.size)
        )
        rows = _estimated_root(estimator, sample) @ _restoring(scores, columns)
        root = _compress(rows @ modes.T)
        shrinkage = estimator.amount(sample) if isinstance(estimator, Shrunk) else 0.0
    return from_scaled(space, spread, root).T, shrinkage


def _varying(scores: Array) -> Indices:
    return np.flatnonzero(scores.std(axis=0) > RANK_TOLERANCE)


def _independent(scores: Array, rank: int) -> Indices:
    """Columns from which the others follow, with the least amplification."""
    # Rounding must not choose between columns that are alike, as two that obey a relation can be.
    tilted = scores * (1 - 1e-6 * np.linspace(0, 1, scores.shape[1]))
    return np.sort(scipy.linalg.qr(tilted, mode="r", pivoting=True)[1][:rank]).astype(np.intp)


def _restoring(scores: Array, columns: Indices) -> Array:
    """The matrix from these `columns` to all of them."""
    matrix = np.linalg.lstsq(scores[:, columns], scores, rcond=RANK_TOLERANCE**2)[0]
    matrix[:, columns] = np.eye(len(columns))
    return np.asarray(matrix)


def _estimated_root(estimator: CovarianceEstimator, sample: Deviations) -> Array:
    """Rows whose outer products add up to the estimate."""
    count, size = sample.rows.shape
    who = f"The covariance estimator {getattr(estimator, 'estimator', estimator)!r:.80}"
    try:
        covariance = np.asarray(estimator.estimate(sample), dtype=float)
        if covariance.shape != (size, size):
            raise InputError(f"It returned the shape {covariance.shape}, not {(size, size)}.")
        root = square_root(covariance).T
        if not len(root):
            raise InputError("It found that the runs do not vary, though they do.")
    except Exception as error:
        raise PluginError(
            f"{who} failed on {count} runs of {size} coefficients: {str(error).rstrip('.')}. "
            'Change its settings, or use covariance = "auto".'
        ) from error
    return root


def _compress(rows: Array) -> Array:
    """As few rows as have the same sum of outer products."""
    if len(rows) > 4 * rows.shape[1]:
        rows = np.asarray(np.linalg.qr(rows, mode="r"))
    _, deviations, axes = np.linalg.svd(rows, full_matrices=False)
    return np.asarray((deviations[:, np.newaxis] * axes)[deviations > RANK_TOLERANCE])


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
