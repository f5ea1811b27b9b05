"""The contract of a covariance estimator, the built-in ones, and scikit-learn's under it."""

import copy
from abc import ABC, abstractmethod
from typing import Any

import attrs
import numpy as np

from trajcore.model.errors import InputError
from trajcore.model.values import Array, Value, array_field, content, frozen_array, one_of

_NEGLIGIBLE = 1e-6  # a deviation this much smaller than its component's has no correlations


@attrs.frozen(kw_only=True)
class Deviations(Value):
    """How the runs differ from their mean, in coordinates that have no units.

    Attributes:
        rows: A row for each run; each column adds up to 0. The columns are orthonormal shapes of
            each component in turn, from the smoothest to the roughest, divided by that
            component's spread between runs. The log-duration comes last, where it varies.
        freedom: The degrees of freedom: the runs, less one for the mean and for each context.
        has_duration: Whether the last column is the log-duration.
    """

    freedom: int
    rows: Array = array_field()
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
class Empirical(CovarianceEstimator):
    """The sample covariance, as in the paper."""

    def estimate(self, deviations: Deviations) -> Array:
        return deviations.rows.T @ deviations.rows / _divisor(deviations)


@attrs.frozen
class Shrunk(CovarianceEstimator):
    """The sample covariance, with weaker correlations where the runs are too few to show them.

    The amount is that of Schäfer and Strimmer (2005). Each shape keeps its own variance, so rough
    shapes stay as rare as they were. What follows from the duration is not shrunk: a run that is
    made shorter must still work harder.
    """

    def estimate(self, deviations: Deviations) -> Array:
        rest = _apart_from_duration(deviations)
        products = rest.T @ rest
        correlated = (products - np.diag(np.diag(products))) / _divisor(deviations)
        return Empirical().estimate(deviations) - self.amount(deviations) * correlated

    def amount(self, deviations: Deviations) -> float:
        """The share of the correlations that is taken for sampling noise, from 0 to 1."""
        if deviations.rows.shape[1] <= deviations.freedom:
            return 0.0
        rest = _apart_from_duration(deviations)
        lengths = np.linalg.norm(rest, axis=0)
        varying = lengths > _NEGLIGIBLE * np.sqrt(_divisor(deviations))
        standard = rest[:, varying] / lengths[varying]
        count, size = standard.shape
        squares = standard**2
        correlated = ((standard @ standard.T) ** 2).sum() - size
        products = (squares.sum(axis=1) ** 2).sum() - (squares**2).sum()
        noise = (count * products - correlated) / (count - 1)
        # Two runs show no noise at all, so the amount is never less than one run's share.
        return float(np.clip(noise / correlated, 1 / count, 1)) if correlated > 1e-12 else 1.0


def _divisor(deviations: Deviations) -> int:
    """The paper divides by the number of runs, so the mean's degree of freedom is given back."""
    return deviations.freedom + 1


def _apart_from_duration(deviations: Deviations) -> Array:
    rows = deviations.rows
    if not deviations.has_duration:
        return rows
    direction = rows[:, -1] / np.linalg.norm(rows[:, -1])
    return np.asarray(rows - np.outer(direction, direction @ rows))


def _settings(value: Any) -> object:
    """What tells two estimators apart. Their repr would not: it cuts long settings short."""
    if hasattr(value, "get_params") and not isinstance(value, type):
        return type(value), tuple((k, _settings(v)) for k, v in value.get_params(False).items())
    if isinstance(value, list | tuple):
        return tuple(map(_settings, value))
    return content(value) if isinstance(value, np.ndarray) else repr(value)


@attrs.frozen
class ScikitCovariance(CovarianceEstimator):
    """An object whose `fit(X)` sets `covariance_`. Only copies of it are fitted."""

    estimator: Any = attrs.field(converter=copy.deepcopy, eq=_settings)

    def estimate(self, deviations: Deviations) -> Array:
        if deviations.rows.shape[1] == 1:  # some refuse it, and there is no correlation to estimate
            return Empirical().estimate(deviations)
        fitted = copy.deepcopy(self.estimator)
        fitted.fit(deviations.rows.copy())
        if not hasattr(fitted, "covariance_"):
            raise InputError(
                f"{type(fitted).__name__} has no `covariance_` once it is fitted. "
                "Give an estimator from sklearn.covariance."
            )
        return np.asarray(fitted.covariance_, dtype=float)


def as_covariance(covariance: Any) -> Any:
    """A name, an estimator or a matrix, checked. One from scikit-learn is wrapped."""
    if isinstance(covariance, str):
        one_of(covariance, "covariance", ("auto", "empirical"))
    if isinstance(covariance, str | CovarianceEstimator):
        return covariance
    if isinstance(covariance, type):
        raise InputError(f"The covariance is a class. Call it: {covariance.__name__}().")
    if callable(getattr(covariance, "fit", None)):
        return ScikitCovariance(covariance)
    try:
        return frozen_array(covariance)
    except (TypeError, ValueError):
        raise InputError(
            f'The covariance cannot be {covariance!r:.60}. Give "auto", "empirical", a matrix, '
            "trajcore.covariance(...), or an estimator from sklearn.covariance."
        ) from None
