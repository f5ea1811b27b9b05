"""How far a measured cost may fall from the model's."""

import math

import numpy as np

from trajcore.model.learner import LearntCost
from trajcore.model.projection import Projection
from trajcore.model.solution import CostError


def error_from_runs(learnt: LearntCost, projection: Projection, duration: float) -> CostError:
    """Student's prediction for one more run, from the left-out runs' errors per unit of time.

    They are measured from zero, not from their mean, so that a bias widens the interval.
    """
    count = len(projection)
    rates = learnt.errors / projection.durations
    deviation = math.sqrt(float(rates @ rates) / (count - 1) * (1 + 1 / count))
    return CostError("runs", duration * deviation, count - 1)


def white_noise(noise: float, duration: float) -> CostError:
    """The paper's σ √T."""
    return CostError("white-noise", noise * math.sqrt(duration), math.inf)


def noise_of(learnt: LearntCost, projection: Projection) -> float:
    """The σ of white noise that has the model's error in each sample.

    It is the RMSE where samples are one unit of time apart, as the paper takes them to be.
    """
    return learnt.rmse * math.sqrt(float(np.mean(projection.sampling)))
