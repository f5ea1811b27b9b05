"""Fit a cost model, and test it on runs that it has not seen."""

import numpy as np

from trajcore.model.errors import InputError
from trajcore.model.labels import regressors
from trajcore.model.learner import CostLearner, LearntCost, Training
from trajcore.model.projection import Projection
from trajcore.model.quadrature import gauss
from trajcore.model.values import Array
from trajcore.model.variables import derivative_name


def training_for(learner: CostLearner, projection: Projection) -> Training:
    """All the runs, with the inputs that the learner asks for."""
    inputs = learner.inputs or _default_inputs(projection, learner.considers_rates)
    projection.space.check(inputs, projection.context, "The cost's `inputs`")
    if (phase := projection.space.phase_column) in inputs:
        raise InputError(
            f'A cost cannot be learnt from the phase "{phase}", whose labels are not quantities. '
            "Take it out of `inputs`, and list a component that tells the phases apart."
        )
    inputs = regressors(inputs, projection.context)
    if not projection.rates.shape[1]:
        raise InputError("The runs were projected without a measured rate. Pass `measured`.")
    return Training(projection, inputs, np.arange(len(projection)))


def _default_inputs(projection: Projection, with_rates: bool) -> tuple[str, ...]:
    components, bases = projection.space.components, projection.space.bases
    rates = [derivative_name(name, 1) for name in components if bases[name].highest_derivative]
    return (*components, *projection.context, *(rates if with_rates else ()))


def learn_cost(learner: CostLearner, projection: Projection) -> LearntCost:
    """Fit `learner` to the measured rates, and find its error on each run left out in turn.

    The inputs are taken from the projected runs, since it is on such smooth trajectories that
    the model will be used.
    """
    training = training_for(learner, projection)
    parameters = learner.learn(training)
    with np.errstate(all="ignore"):
        misses = projection.rates - learner.left_out(training)
    if not (np.isfinite(parameters).all() and np.isfinite(misses).all()):
        raise InputError(f"{learner!r:.80} learnt values that are not finite. Try fewer inputs.")
    weights, durations = gauss(misses.shape[1])[1], projection.durations
    errors = durations * (misses @ weights)
    squares = np.einsum("ij,ij,j->i", misses, misses, weights) + projection.rate_misfit[:, 0] ** 2
    totals = np.abs(durations * (projection.rates @ weights))
    shares = np.abs(errors[totals > 0]) / totals[totals > 0]
    lowest, highest, mean, whitener = _support(training)
    return LearntCost(
        learner=learner,
        inputs=training.inputs,
        parameters=parameters,
        errors=errors,
        rmse=float(np.sqrt(np.average(squares, weights=durations))),
        mape=100 * float(shares.mean()) if len(shares) else 0.0,
        lowest=lowest,
        highest=highest,
        mean=mean,
        whitener=whitener,
    )


def _support(training: Training) -> tuple[Array, Array, Array, Array]:
    """The inputs' ranges, and the ellipsoid of their covariance that holds every point."""
    size = len(training.inputs)
    lowest, highest = np.full(size, np.inf), np.full(size, -np.inf)
    count, total, products = 0, np.zeros(size), np.zeros((size, size))
    origin = None
    for values, _, _ in training.batches():
        points = np.array([values[name].ravel() for name in training.inputs])
        lowest = np.minimum(lowest, points.min(axis=1))
        highest = np.maximum(highest, points.max(axis=1))
        origin = points[:, :1].copy() if origin is None else origin
        points -= origin
        count, total = count + points.shape[1], total + points.sum(axis=1)
        products += points @ points.T
    assert origin is not None
    mean = origin[:, 0] + total / count
    extent = highest - lowest
    extent[extent <= 1e-10 * np.abs(mean)] = np.inf
    covariance = products / count - np.outer(total, total) / count**2
    variances, axes = np.linalg.eigh(covariance / np.outer(extent, extent))
    whitener = axes / np.sqrt(np.maximum(variances, 1e-10)) / extent[:, np.newaxis]
    furthest = 1.0
    for values, _, _ in training.batches():
        points = np.array([values[name].ravel() for name in training.inputs])
        whitened = whitener.T @ (points - mean[:, np.newaxis])
        furthest = max(furthest, (whitened**2).sum(axis=0).max())
    return lowest, highest, mean, whitener / np.sqrt(furthest)
