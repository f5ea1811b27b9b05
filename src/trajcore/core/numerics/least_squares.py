"""Non-negative least squares, with its answer checked."""

import contextlib

import numpy as np

from trajcore.model.errors import SolverError
from trajcore.model.values import Array

_OPTIMALITY = 1e-9  # the slope that may be left, for columns and a target of unit length


def nonnegative_least_squares(matrix: Array, target: Array) -> Array:
    """The x ≥ 0 that minimises |`matrix` x - `target`|.

    SciPy's `nnls` now and then returns another point in silence, so a second method stands by.
    """
    from scipy.optimize import lsq_linear, nnls  # slow to import, and most solves never get here

    with contextlib.suppress(RuntimeError):
        found = nnls(matrix, target, maxiter=50 * sum(matrix.shape))[0]
        if _is_minimum(matrix, target, found):
            return np.asarray(found)
    found = lsq_linear(matrix, target, bounds=(0, np.inf), method="bvls", tol=1e-14).x.clip(0)
    if not _is_minimum(matrix, target, found):
        raise SolverError(
            "A step could not be verified, as the constraints are too nearly dependent. "
            "Remove any that repeat each other, or use smaller bases."
        )
    return np.asarray(found)


def _is_minimum(matrix: Array, target: Array, x: Array) -> bool:
    """The Karush-Kuhn-Tucker conditions: no entry can rise with gain, nor a positive one fall."""
    lengths = np.linalg.norm(matrix, axis=0)
    slopes = (target - matrix @ x) @ matrix
    allowed = lengths * (_OPTIMALITY * np.linalg.norm(target) + 1e-13 * (lengths @ x))
    return bool((np.where(x > 0, np.abs(slopes), slopes) <= allowed).all())
