"""The contract of a covariance estimator, and scikit-learn's estimators under it."""

import copy
from abc import ABC, abstractmethod
from typing import Any

import attrs
import numpy as np

from trajcore.model.errors import InputError
from trajcore.model.values import Array, Value, array_field


@attrs.frozen
class Deviations(Value):
    """How the runs differ from their mean, in coordinates that have no units.

    Attributes:
        rows: A row for each run; each column adds up to 0. The columns are orthonormal shapes of
            each component in turn, from the smoothest to the roughest, divided by that
            component's spread between runs. The log-duration comes last, where it varies.
        freedom: The degrees of freedom: the runs, less one for the mean and for each context.
        has_duration: Whether the last column is the log-duration.
    """

    rows: Array = array_field()
    freedom: int
    has_duration: bool = False


class CovarianceEstimator(Value, ABC):
    """Estimates how runs vary: the paper's Σ.

    Subclass it with `@attrs.frozen` and write `estimate`; fields become options in the problem
    file. Linear relations that all the runs obey are set aside first and restored afterwards, so
    no estimator can break them. There may still be more columns than runs.
    """

    __slots__ = ()

    @abstractmethod
    def estimate(self, deviations: Deviations) -> Array:
        """The covariance of the columns: symmetric, and positive semi-definite."""


@attrs.frozen
class ScikitCovariance(CovarianceEstimator):
    """An object whose `fit(X)` sets `covariance_`. Only copies of it are fitted."""

    estimator: Any = attrs.field(converter=copy.deepcopy, eq=repr)

    def estimate(self, deviations: Deviations) -> Array:
        fitted = copy.deepcopy(self.estimator)
        fitted.fit(deviations.rows.copy())
        if not hasattr(fitted, "covariance_"):
            raise InputError(
                f"{type(fitted).__name__} has no `covariance_` once it is fitted. "
                "Give an estimator from sklearn.covariance."
            )
        return np.asarray(fitted.covariance_, dtype=float)
