"""The contract of a cost that is learnt from the runs."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from typing import ClassVar

import attrs
import numpy as np

from trajcore.model.cost import CostModel, evaluate
from trajcore.model.projection import Projection
from trajcore.model.quadrature import gauss
from trajcore.model.values import Array, Indices, Value, array_field, as_tuple

_POINTS_PER_BATCH = 16_384
_FOLDS = 10


@attrs.frozen
class Training(Value):
    """The runs as a learner sees them: smoothed, and each at the same fractions of its duration.

    Attributes:
        projection: The projected runs, with their measured rates.
        inputs: The variables that are to explain the rate.
        runs: Which of the projection's runs to use.
    """

    projection: Projection
    inputs: tuple[str, ...]
    runs: Indices = array_field(np.intp)

    def batches(self) -> Iterator[tuple[Mapping[str, Array], Array, Array]]:
        """A few runs at a time: each input, the measured rate, and the time each point stands for.

        Every array has the shape `(runs in the batch, points)`.
        """
        source = self.projection
        nodes, weights = gauss(source.rates.shape[1])
        length = max(1, _POINTS_PER_BATCH // len(nodes))
        for start in range(0, len(self.runs), length):
            runs = self.runs[start : start + length]
            values = source.sample(self.inputs, nodes, runs)
            yield values, source.rates[runs], np.outer(source.durations[runs], weights)


@attrs.frozen(kw_only=True)
class CostLearner(Value, ABC):
    """A recipe for a cost model, to be fitted to a recorded cost rate.

    Subclass it with `@attrs.frozen(kw_only=True)`, and write `learn` and `model`.

    Attributes:
        measured: The recorded rate: a column, or a formula of columns.
        inputs: What explains it. By default, every component and context.
        considers_rates: Set it in a subclass that can discard inputs, to have the components'
            derivatives among the default ones too.
    """

    considers_rates: ClassVar[bool] = False

    measured: str
    inputs: tuple[str, ...] | None = attrs.field(
        default=None, converter=attrs.converters.optional(as_tuple)
    )

    @abstractmethod
    def learn(self, training: Training) -> Array:
        """The fitted parameters, as one flat array. A saved fit holds these numbers."""

    @abstractmethod
    def model(self, inputs: tuple[str, ...], parameters: Array) -> CostModel:
        """The cost model that these parameters stand for."""

    def left_out(self, training: Training) -> Array:
        """Each run's rates as predicted by a fit without it, shape `(runs, points)`.

        By default the model is learnt again for each of up to ten folds of whole runs.
        """
        names = [training.projection.names[run] for run in training.runs]
        folds = np.argsort(np.argsort(names)) % _FOLDS
        predicted = np.empty((len(names), training.projection.rates.shape[1]))
        for fold in np.unique(folds):
            others = attrs.evolve(training, runs=training.runs[folds != fold])
            model = self.model(training.inputs, self.learn(others))
            held = attrs.evolve(training, runs=training.runs[folds == fold])
            rates = [
                evaluate(model, {name: v.ravel() for name, v in values.items()}, measured.size)
                for values, measured, _ in held.batches()
            ]
            predicted[folds == fold] = np.concatenate(rates).reshape(-1, predicted.shape[1])
        return predicted


@attrs.frozen(kw_only=True)
class LearntCost(Value):
    """A fitted cost model, and how it did on runs that it had not seen.

    Attributes:
        learner: The recipe.
        inputs: What the learner was offered. `model.inputs` are those that it kept.
        parameters: What was learnt.
        errors: For each run left out in turn, its measured less its predicted total.
        rmse: The root mean square error of the rate, on the left-out runs.
        mape: The mean absolute error of a left-out run's total, in percent.
    """

    learner: CostLearner
    inputs: tuple[str, ...]
    parameters: Array = array_field()
    errors: Array = array_field()
    rmse: float
    mape: float
    # Where the inputs were seen: their ranges, and the ellipsoid |(x - mean) whitener| <= 1.
    lowest: Array = array_field()
    highest: Array = array_field()
    mean: Array = array_field()
    whitener: Array = array_field()

    @property
    def model(self) -> CostModel:
        """The fitted model."""
        return self.learner.model(self.inputs, self.parameters)
