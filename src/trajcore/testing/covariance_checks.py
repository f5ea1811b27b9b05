"""That a covariance estimator gives a covariance, and one of the runs that it is shown."""

import numpy as np

from trajcore.model.covariance import CovarianceEstimator, Deviations
from trajcore.model.values import Array
from trajcore.testing.expect import require, require_array, require_close
from trajcore.testing.value_checks import Calls

_ROUNDING = 1e-8  # what the core forgives, in entries of about 1


def estimate_is_a_covariance(estimator: CovarianceEstimator) -> None:
    for count, size in ((60, 6), (12, 6), (9, 14), (30, 1)):
        call = f"`estimate`, for {count} runs of {size} column(s),"
        matrix = estimator.estimate(_sample(count, size))
        require_array(matrix, (size, size), call)
        require(np.isfinite(matrix).all(), f"{call} is not finite. Allow for a singular sample.")
        require_close(matrix, matrix.T, _ROUNDING, f"{call} is not symmetric.")
        require(
            np.linalg.eigvalsh(matrix)[0] >= -_ROUNDING,
            f"{call} has a negative eigenvalue. Raise those to 0.",
        )


def estimate_follows_the_runs(estimator: CovarianceEstimator) -> None:
    # However it shrinks, it must keep the total variance, and not turn the main axis over.
    for scale in (1.0, 0.2):
        sample = _sample(400, 4, scale)
        found, seen = estimator.estimate(sample), np.cov(sample.rows.T)
        require(
            2 / 3 < np.trace(found) / np.trace(seen) < 3 / 2,
            f"The variances add up to {np.trace(found):.3g}, but those of 400 runs to "
            f"{np.trace(seen):.3g}. Return the covariance: not its root, its inverse, a "
            "correlation or a sum of squares.",
        )
        least, *_, most = (axis @ found @ axis for axis in np.linalg.eigh(seen)[1].T)
        require(
            most > least * (1 + _ROUNDING),
            "It gives no more variance where the runs vary most than where they vary least. "
            "Keep the order of the columns.",
        )


CHECKS = (estimate_is_a_covariance, estimate_follows_the_runs)


def calls(estimator: CovarianceEstimator) -> Calls:
    """Typical uses of an estimator."""
    return [("estimate", (_sample(count, 6),)) for count in (40, 20)]


def _sample(count: int, size: int, scale: float = 1.0) -> Deviations:
    """Correlated columns that get smaller as they get rougher, as those of real runs do."""
    draws = np.random.default_rng(count).normal(size=(count, size + 1))
    rows: Array = scale * (draws[:, 1:] + 0.5 * draws[:, :1]) / (1 + np.arange(size))
    return Deviations(rows=rows - rows.mean(axis=0), freedom=count - 1)
