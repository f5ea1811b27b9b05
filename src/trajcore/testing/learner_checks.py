"""That a learner learns from the runs that it is given, and from no others."""

from collections.abc import Callable

import attrs
import numpy as np
from numpy.polynomial import Chebyshev

from trajcore.core.learning import project
from trajcore.model.basis import Basis
from trajcore.model.cost import CostModel, evaluate
from trajcore.model.learner import CostLearner, Training
from trajcore.model.references import ReferenceSet
from trajcore.model.values import Array
from trajcore.model.variables import TIME, split_variable
from trajcore.testing.cost_checks import Domain, range_of
from trajcore.testing.expect import require, require_array, require_close
from trajcore.testing.value_checks import Calls

_RUNS = 8  # few enough for the default `left_out` to leave each out alone


@attrs.frozen(kw_only=True)
class _Chebyshev(Basis):
    """Something to project on that needs no installed plugin."""

    def evaluate(self, s: Array, derivative: int = 0) -> Array:
        functions = (Chebyshev.basis(degree, domain=[0, 1]) for degree in range(self.size))
        return np.column_stack([function.deriv(derivative)(s) for function in functions])


def parameters_are_a_flat_array(learner: CostLearner, domain: Domain) -> None:
    parameters = learner.learn(_training(learner, domain))
    require_array(parameters, (np.size(parameters),), "`learn`")
    require(np.isfinite(parameters).all(), "`learn` returned NaN or infinity, which no fit saves.")


def model_follows_the_measurements(learner: CostLearner, domain: Domain) -> None:
    training = _training(learner, domain)
    doubled = attrs.evolve(training.projection, rates=2 * training.projection.rates)
    low, high = (
        _predicted(_learnt(learner, runs), training).mean()
        for runs in (training, attrs.evolve(training, projection=doubled))
    )
    require(
        high - low > 0.1 * training.projection.rates.mean(),
        f"Doubling the measured rate took the mean prediction from {low:.4g} to {high:.4g}. Fit "
        "to the rates in `training.batches()`, and build the model from `parameters`.",
    )


def learns_only_from_the_given_runs(learner: CostLearner, domain: Domain) -> None:
    training, some = _training(learner, domain), np.arange(2, _RUNS)
    alone = Training(training.projection.take(some), training.inputs, np.arange(len(some)))
    require_close(
        _predicted(_learnt(learner, attrs.evolve(training, runs=some)), training),
        _predicted(_learnt(learner, alone), training),
        1e-6 * training.projection.rates.max(),
        "`learn` is swayed by runs outside `training.runs`, so its errors on left-out runs would "
        "look too small. Read the runs through `training.batches()`.",
    )


def left_out_matches_refitting(learner: CostLearner, domain: Domain) -> None:
    training = _training(learner, domain)
    claimed = learner.left_out(training)
    require_array(claimed, training.projection.rates.shape, "`left_out`")
    for run in training.runs:
        model = _learnt(learner, attrs.evolve(training, runs=np.delete(training.runs, run)))
        require_close(
            claimed[run],
            _predicted(model, training)[run],
            1e-4 * training.projection.rates.max(),
            f"Row {run} of `left_out` is not what a fit without that run predicts, so the "
            "interval would be wrong. Mend it, or remove `left_out` to have the fits repeated.",
        )


CHECKS = (
    parameters_are_a_flat_array,
    model_follows_the_measurements,
    learns_only_from_the_given_runs,
    left_out_matches_refitting,
)


def on_model(
    check: Callable[[CostModel, Domain], None], learner: CostLearner, domain: Domain
) -> None:
    """Run a check of cost models on the one that `learner` learns."""
    check(_learnt(learner, _training(learner, domain)), domain)


def calls(learner: CostLearner, domain: Domain) -> Calls:
    """Typical uses of a learner."""
    training = _training(learner, domain)
    parameters = np.array(learner.learn(_training(learner, domain)))
    return [
        ("learn", (training,)),
        ("learn", (attrs.evolve(training, runs=training.runs[1:]),)),
        ("left_out", (training,)),
        ("model", (training.inputs, parameters)),
    ]


def _training(learner: CostLearner, domain: Domain) -> Training:
    """Runs that wander about the domain, with a positive rate that no model fits exactly."""
    generator, inputs = np.random.default_rng(0), learner.inputs or ("x", "y")
    components = dict.fromkeys(split_variable(name)[0] for name in inputs if name != TIME)
    bases = dict.fromkeys(components or ["x"], _Chebyshev(size=6))
    s, tables = np.linspace(0, 1, 60), []
    for _ in range(_RUNS):
        rate = np.full(len(s), generator.uniform(2.0, 2.5))
        table = {"time": s * generator.uniform(0.8, 1) * range_of(TIME, domain)[1]}
        for name in bases:
            low, high = range_of(name, domain)
            wave = np.sin(generator.uniform(3, 6) * s + generator.uniform(0, 2 * np.pi))
            table[name] = low + (high - low) * (0.5 + 0.45 * wave)
            rate += np.exp(wave)
        tables.append({**table, "measured rate": rate})
    references = ReferenceSet.from_tables(tables, time="time")
    return Training(project(references, bases, measured="measured rate"), inputs, np.arange(_RUNS))


def _learnt(learner: CostLearner, training: Training) -> CostModel:
    model = learner.model(training.inputs, learner.learn(training))
    require(
        isinstance(model, CostModel) and set(model.inputs) <= set(training.inputs),
        f"`model` returned {model!r:.60}. Return a CostModel of the inputs that it is given.",
    )
    return model


def _predicted(model: CostModel, training: Training) -> Array:
    """The model's rate on each run, shape `(runs, points)`."""
    return np.vstack(
        [
            evaluate(model, {name: v.ravel() for name, v in values.items()}, rates.size).reshape(
                rates.shape
            )
            for values, rates, _ in training.batches()
        ]
    )
