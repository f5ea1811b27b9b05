"""The paper's split of the space into V1, V2 and V3."""

import numpy as np
from numpy.typing import ArrayLike

from trajcore.core.numerics.matrices import null_space, square_root, unit_rows
from trajcore.core.numerics.scaling import RANK_TOLERANCE
from trajcore.model.errors import InputError
from trajcore.model.program import Decomposition
from trajcore.model.values import Array


def decompose_V(
    covariance: ArrayLike, endpoint_matrix: ArrayLike, *, scale: ArrayLike | None = None
) -> Decomposition:
    """Find an orthogonal V = (V1 V2 V3) that diagonalises both Σ and AᵀA.

    If AΣ is not yet zero, Σ is first conditioned on A c, which makes it so.

    Args:
        covariance: Σ, of shape `(K, K)`.
        endpoint_matrix: A, of shape `(conditions, K)`. Its rows may depend on each other.
        scale: The size of each coordinate, against which a variance counts as zero or not.
            By default it is the coordinate's own standard deviation, so units do not matter.
    """
    sigma, rows = np.asarray(covariance, dtype=float), np.asarray(endpoint_matrix, dtype=float)
    size = len(sigma) if sigma.ndim else 0
    if sigma.shape != (size, size) or rows.shape[1:] != (size,) or not size:
        raise InputError(
            f"Expected a covariance of shape (K, K) and an endpoint matrix of shape (p, K), "
            f"but got {sigma.shape} and {rows.shape}."
        )
    if not (np.isfinite(rows).all() and np.isfinite(sigma).all()):
        raise InputError("The covariance or the endpoint matrix holds NaN or infinity.")
    # An entry of mere rounding, such as sin 2π, must not be scaled up into a condition.
    rows = rows * (np.abs(rows) > 1e-13 * np.abs(rows).max(axis=1, keepdims=True))
    if scale is None:
        sizes = np.sqrt(np.abs(np.diag(sigma)))
        sizes[sizes <= 1e-13 * sizes.max()] = 0
    else:
        sizes = np.full(size, scale, dtype=float)
    divisor = np.where(sizes > 0, sizes, np.inf)
    factor = square_root(sigma / divisor / divisor[:, np.newaxis])
    factor = factor @ null_space(unit_rows(rows * sizes) @ factor, RANK_TOLERANCE)
    factor = sizes[:, np.newaxis] * factor

    settled = _row_space(rows)
    free, deviations, _ = np.linalg.svd(
        factor - settled @ (settled.T @ factor), full_matrices=False
    )
    count = settled.shape[1]
    frame = np.linalg.qr(np.concatenate([settled, free], axis=1), mode="complete")[0]
    end = count + len(deviations)
    return Decomposition(frame[:, count:end], frame[:, end:], frame[:, :count], deviations**2)


def _row_space(rows: Array) -> Array:
    """The eigenvectors of AᵀA that span the rows, with their rank decided free of units."""
    units = unit_rows(rows)
    peaks = np.abs(units).max(axis=0, initial=0)
    _, gains, axes = np.linalg.svd(
        unit_rows(units / np.where(peaks > 0, peaks, 1)), full_matrices=False
    )
    span = np.linalg.qr((axes[gains > 1e-10] * peaks).T)[0].T
    return np.asarray(np.linalg.svd(rows @ span.T, full_matrices=False)[2] @ span).T
