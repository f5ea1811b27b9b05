"""A cost rate whose form is chosen from the runs."""

import attrs
import numpy as np
from numpy.typing import NDArray

from trajcore import Array, CostLearner, CostModel, Training
from trajcore_costs.hinged import HingedPolynomial
from trajcore_costs.selection import chosen, with_offsets_allowed
from trajcore_costs.weak_form import Runs

_SAMPLE = 48  # the runs on which the form is chosen; its weights are fitted to all
_FOLDS = 4
_FEW_RUNS = 10  # up to so many, each is a fold of its own


@attrs.frozen(kw_only=True)
class Auto(CostLearner):
    """A polynomial, perhaps with kinks or a floor, whose form is chosen by left-out error.

    It keeps only the inputs that help. If none are listed, it considers the components, the
    context and the components' derivatives. The fitted model's `form` says what was chosen.
    """

    considers_rates = True

    def learn(self, training: Training) -> Array:
        projection, ranked = training.projection, training.runs[_by_cost(training)]
        places = np.linspace(0, len(ranked) - 1, min(len(ranked), _SAMPLE)).round().astype(int)
        sample = with_offsets_allowed(Runs.of(attrs.evolve(training, runs=ranked[places])))
        derivatives = set(training.inputs) - {*projection.space.bases, *projection.context}
        form = chosen(sample, optional=() if self.inputs else derivatives)
        weights = form.weights
        if len(sample) < len(ranked):
            weights = form.refitted(Runs(*batch, sample.trust) for batch in training.batches())
        return form.frame.model(weights).parameters(training.inputs)

    def model(self, inputs: tuple[str, ...], parameters: Array) -> CostModel:
        return HingedPolynomial.from_parameters(inputs, parameters)

    def left_out(self, training: Training) -> Array:
        """The form is chosen again for each fold, so that the error allows for the choice."""
        count = len(training.runs)
        folds = np.argsort(_by_cost(training)) % (count if count <= _FEW_RUNS else _FOLDS)
        predicted = np.empty((count, training.projection.rates.shape[1]))
        for fold in np.unique(folds):
            others = attrs.evolve(training, runs=training.runs[folds != fold])
            model = self.model(training.inputs, self.learn(others))
            rates = [
                model.rate({name: x.ravel() for name, x in values.items()}).reshape(times.shape)
                for values, _, times in attrs.evolve(
                    training, runs=training.runs[folds == fold]
                ).batches()
            ]
            predicted[folds == fold] = np.vstack(rates)
        return predicted


def _by_cost(training: Training) -> NDArray[np.intp]:
    """Places in `training.runs`, cheapest first: an order that their names have no part in."""
    totals = training.projection.measured_costs
    assert totals is not None
    return np.argsort(totals[training.runs], kind="stable")
