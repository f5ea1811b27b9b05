"""Small pieces of linear algebra."""

import numpy as np

from trajcore.core.numerics.scaling import RANK_TOLERANCE
from trajcore.model.errors import InputError
from trajcore.model.values import Array


def unit_rows(rows: Array) -> Array:
    """Each row over its length. A row of zeros stays as it is."""
    lengths = np.sqrt(np.vecdot(rows, rows))[:, np.newaxis]
    return np.asarray(rows / np.where(lengths > 0, lengths, 1))


def null_space(matrix: Array, tolerance: float) -> Array:
    """Orthonormal columns that `matrix` shrinks to no more than `tolerance`."""
    _, gains, axes = np.linalg.svd(matrix)
    return np.asarray(axes[np.count_nonzero(gains > tolerance) :].T)


def square_root(scaled: Array) -> Array:
    """F of full column rank with F Fᵀ = `scaled`, a covariance with entries of about 1."""
    if not np.isfinite(scaled).all() or np.abs(scaled - scaled.T).max() > 1e-8:
        raise InputError("The covariance must be finite and symmetric, and this one is not.")
    variances, axes = np.linalg.eigh(scaled)
    if variances[0] < -1e-8:
        raise InputError("The covariance has a negative eigenvalue. It must be semi-definite.")
    real = variances > RANK_TOLERANCE**2 * max(1.0, variances[-1])
    return np.asarray(axes[:, real] * np.sqrt(variances[real]))
