"""A cost from any fitted model that has `predict`."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from trajcore import Array, CostModel, InputError


@attrs.frozen
class Estimator(CostModel):
    """The rate that a fitted estimator predicts, such as a scikit-learn pipeline. Python only.

    Attributes:
        estimator: Anything with `predict`, which takes one row for each instant.
        inputs: What its columns are, in order. By default, its `feature_names_in_`.
    """

    estimator: Any
    inputs: tuple[str, ...] = attrs.field(converter=tuple[str, ...], kw_only=True)

    @inputs.default
    def _names_it_was_fitted_with(self) -> tuple[str, ...]:
        return tuple(str(name) for name in getattr(self.estimator, "feature_names_in_", ()))

    def __attrs_post_init__(self) -> None:
        if not callable(getattr(self.estimator, "predict", None)):
            raise InputError(
                f"The estimator must be an object with `predict`, not {self.estimator!r:.60}. "
                "Pass it from Python: a problem file cannot load one."
            )
        expected = getattr(self.estimator, "n_features_in_", len(self.inputs))
        if not self.inputs or len(self.inputs) != expected:
            raise InputError("Set `inputs` to the variable in each of the estimator's columns.")

    def rate(self, values: Mapping[str, Array]) -> Array:
        rows = np.column_stack([values[name] for name in self.inputs])
        finite = np.abs(rows).max(axis=1) < 1e30  # estimators raise on anything else
        rates = np.full(len(rows), np.nan)
        if finite.any():
            rates[finite] = np.ravel(self.estimator.predict(self._table(rows[finite])))
        return rates

    def _table(self, rows: Array) -> Any:
        """A frame, if the estimator was fitted on one and so expects its names."""
        names = getattr(self.estimator, "feature_names_in_", None)
        if names is None:
            return rows
        if set(names) == set(self.inputs):
            rows = rows[:, [self.inputs.index(name) for name in names]]
        try:
            import pandas
        except ImportError:
            import polars

            return polars.DataFrame(rows, schema=list(names), orient="row")
        return pandas.DataFrame(rows, columns=names)

    def derivatives(self, values: Mapping[str, Array]) -> tuple[Array, Array]:
        gradient, hessian = super().derivatives(values)
        if np.mean(gradient == 0) < 0.9:
            return gradient, hessian
        # Trees are flat between their splits. Only a wide step sees the trend.
        return self.differences(values, 0.05)[0], np.zeros_like(hessian)
