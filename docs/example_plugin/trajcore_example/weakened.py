"""A covariance estimator."""

import attrs
import numpy as np

import trajcore as tc


@attrs.frozen(kw_only=True)
class Weakened(tc.CovarianceEstimator):
    """The sample covariance, with every correlation weakened by the same share."""

    share: float = attrs.field(
        default=0.1, validator=[attrs.validators.ge(0), attrs.validators.le(1)]
    )

    def estimate(self, deviations: tc.Deviations) -> tc.Array:
        sample = deviations.rows.T @ deviations.rows / deviations.freedom
        return (1 - self.share) * sample + self.share * np.diag(np.diag(sample))
