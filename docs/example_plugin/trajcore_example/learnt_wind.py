import attrs
import numpy as np

import trajcore as tc
from trajcore_example.wind import INPUTS, Wind


@attrs.frozen(kw_only=True)
class LearntWind(tc.CostLearner):
    """A drone's power in a known wind, with `hover` and `drag` fitted to the measured power."""

    speed: float
    width: float = attrs.field(default=150.0, validator=attrs.validators.gt(0))
    inputs: tuple[str, ...] = attrs.field(default=INPUTS, init=False)  # fixed, so not an option

    def learn(self, training: tc.Training) -> tc.Array:
        airspeed_cubed = self.model(training.inputs, np.array([0.0, 1.0]))
        gram, moments = np.zeros((2, 2)), np.zeros(2)
        for values, measured, seconds in training.batches():
            cubes = airspeed_cubed.rate({name: array.ravel() for name, array in values.items()})
            terms = np.array([np.ones_like(cubes), cubes])
            weighted = terms * seconds.ravel()
            gram += weighted @ terms.T
            moments += weighted @ measured.ravel()
        return np.asarray(np.linalg.solve(gram, moments), dtype=float)

    def model(self, inputs: tuple[str, ...], parameters: tc.Array) -> tc.CostModel:
        hover, drag = parameters.tolist()
        return Wind(speed=self.speed, width=self.width, hover=hover, drag=drag)
