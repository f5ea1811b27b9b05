"""A cost rate whose form is chosen from the runs."""

import attrs

from trajcore import Array, CostLearner, CostModel, Training
from trajcore_costs.polynomial import Polynomial


@attrs.frozen(kw_only=True)
class Auto(CostLearner):
    """The learner for a measured rate when none is named: a quadratic in the inputs and rates."""

    considers_rates = True

    def learn(self, training: Training) -> Array:
        return Polynomial(measured=self.measured).learn(training)

    def model(self, inputs: tuple[str, ...], parameters: Array) -> CostModel:
        return Polynomial(measured=self.measured).model(inputs, parameters)
