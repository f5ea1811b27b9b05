"""Scalar-on-function regression: one outcome a run, from the whole curve.

Terms are added one at a time to a ridge regression, each with the penalty that most lowers the
leave-one-out error. That whole choice is then tested on runs that had no part in it.
"""

import math
from collections.abc import Callable, Sequence

import attrs
import numpy as np

from trajcore.core.learning.features import (
    Term,
    candidate_terms,
    context_term,
    feature_values,
    formula_of,
    values_of,
)
from trajcore.model.errors import InputError
from trajcore.model.outcome import Feature, LearntOutcome
from trajcore.model.projection import Projection
from trajcore.model.trajectory import Trajectory
from trajcore.model.values import Array

_FEWEST_RUNS = 6
_MOST_RUNS = 2000  # to regress on, which bounds time and memory; any others only test it
_FOLDS = 10
_MOST_TERMS = 12
_VARIANCES = np.logspace(-2, 8, 21)  # of a term, over that of the noise
_EVIDENCE = (
    8.0  # n log(old error / new error) that a term must reach; chance gives it about 1 in 200
)
_LEAST_SHARE = 0.1  # of the variance that the curves must explain
_LEAST_T = 2.0  # standard errors by which they must do so


def learn_outcome(name: str, runs: Projection, values: Array) -> LearntOutcome:
    """Regress `values`, one for each run and NaN where there is none, on the runs."""
    known = np.flatnonzero(np.isfinite(values))
    if len(known) < _FEWEST_RUNS:
        raise InputError(
            f'Only {len(known)} of the runs that are used have a value of "{name}" in the table. '
            f"It takes at least {_FEWEST_RUNS} to learn it."
        )
    known = known[np.argsort([runs.names[run] for run in known])]  # so order cannot matter
    stride = math.ceil(len(known) / _MOST_RUNS)
    sample, *others = (known[start::stride] for start in range(stride))
    outcome, predict = _regress(name, runs.take(sample), values[sample])
    errors = (values[part] - predict(runs.take(part)) for part in others)
    known = np.concatenate([sample, *others])
    return attrs.evolve(
        outcome,
        names=[runs.names[run] for run in known],
        measured=values[known],
        errors=np.concatenate([outcome.errors, *errors]),
    )


def _regress(
    name: str, runs: Projection, measured: Array
) -> tuple[LearntOutcome, Callable[[Projection], Array]]:
    """The outcome as these runs show it, and its prediction for others."""
    terms = [context_term(runs), *candidate_terms(runs)]
    features, raw, scales = _designs(terms, runs)
    designs = [
        (matrix - matrix.mean(axis=0)) * scale for matrix, scale in zip(raw, scales, strict=True)
    ]

    alone = {0: _VARIANCES[-1]}
    errors, unaided = np.empty((2, len(runs)))
    folds = np.arange(len(runs)) % _FOLDS
    for fold in np.unique(folds):
        rest, held = folds != fold, folds == fold
        chosen = _choose([design[rest] for design in designs], measured[rest])
        for misses, variances in ((errors, chosen), (unaided, alone)):
            matrix = _stacked(designs, variances)
            slopes = _ridge(matrix[rest], measured[rest])[0]
            guesses = measured[rest].mean() + (matrix[held] - matrix[rest].mean(axis=0)) @ slopes
            misses[held] = measured[held] - guesses
    chosen = _choose(designs, measured)
    is_predicted = len(chosen) > 1 and _is_better(errors, unaided)
    if not is_predicted:
        chosen, errors = alone, unaided

    matrix = _stacked(designs, chosen)
    slopes, whitener = _ridge(matrix, measured)
    scale = np.concatenate(
        [math.sqrt(variance) * scales[term] for term, variance in chosen.items()]
    )
    used = np.flatnonzero(scale)
    kept = [feature for term in chosen for feature in features[term]]
    kept = [kept[index] for index in used]
    centre = np.concatenate([raw[term].mean(axis=0) for term in chosen])[used]
    slopes = (slopes * scale)[used]
    outcome = LearntOutcome(
        name=name,
        formula=formula_of(measured.mean() - centre @ slopes, kept, slopes),
        form=dict.fromkeys(terms[term].words for term in chosen if scales[term].any()),
        is_predicted=is_predicted,
        names=runs.names,
        measured=measured,
        errors=errors,
        spread=float(np.sqrt(np.mean(unaided**2))),
        features=tuple(kept),
        centre=centre,
        whitener=(scale[:, np.newaxis] * whitener)[used],
        leverage=float(np.mean(np.sum((matrix @ whitener) ** 2, axis=1))),
    )
    return outcome, lambda others: measured.mean() + _offsets(outcome, others) @ slopes


def outcome_deviation(outcome: LearntOutcome, run: Trajectory) -> float:
    """The standard deviation of the outcome of `run` about its prediction.

    It is the left-out error, and more for a run that is less like the others than they are.
    """
    leverage = float(np.sum((_offsets(outcome, run) @ outcome.whitener) ** 2))
    return outcome.rmse * math.sqrt(max(1, (1 + leverage) / (1 + outcome.leverage)))


def _offsets(outcome: LearntOutcome, runs: Projection | Trajectory) -> Array:
    """The runs' features, less their means."""
    values = values_of((number for feature in outcome.features for number, _ in feature), runs)
    return feature_values(outcome.features, values) - outcome.centre


def _designs(
    terms: Sequence[Term], runs: Projection
) -> tuple[list[list[Feature]], list[Array], list[Array]]:
    """Each term's features, their values, and scales that give it unit variance; 0 if constant."""
    values = values_of((n for term in terms for feature in term.features for n in feature), runs)
    # Differences this small beside the run's own size are rounding, or the error of the basis.
    sizes = {
        n: np.abs(values[n]).max() + math.prod(abs(usual) for _, usual in n.factors) for n in values
    }
    varies = {number: values[number].std() > 1e-9 * sizes[number] for number in values}
    features, raw, scales = [], [], []
    for term in terms:
        own = [tuple((n, float(values[n].mean())) for n in feature) for feature in term.features]
        matrix = feature_values(own, values).reshape(len(runs), len(own))
        spreads = matrix.std(axis=0)
        live = np.array([all(map(varies.get, f)) for f in term.features], dtype=bool) & (
            spreads > 0
        )
        weights = live * (1 / np.where(live, spreads, 1) if term.weights is None else term.weights)
        features.append(own)
        raw.append(matrix)
        scales.append(weights / (np.linalg.norm(weights * spreads) or 1))
    return features, raw, scales


def _stacked(designs: Sequence[Array], variances: dict[int, float]) -> Array:
    return np.hstack([math.sqrt(variance) * designs[term] for term, variance in variances.items()])


def _ridge(matrix: Array, values: Array) -> tuple[Array, Array]:
    """The slopes under a unit penalty, and a square root of their covariance."""
    centred = np.vstack([matrix - matrix.mean(axis=0), np.eye(matrix.shape[1])])
    left, singular, right = np.linalg.svd(centred, full_matrices=False)
    root = right.T / singular
    return root @ (left[: len(values)].T @ (values - values.mean())), root


def _choose(designs: Sequence[Array], values: Array) -> dict[int, float]:
    """The prior variance of each term that earns its place. The first is always in."""
    count, chosen = len(values), {0: float(_VARIANCES[-1])}
    for _ in range(_MOST_TERMS):
        matrix = _stacked(designs, chosen)
        # The fit so far is the projection `hat @ hat.T`.
        hat = (matrix - matrix.mean(axis=0)) @ _ridge(matrix, values)[1]
        hat = np.column_stack([np.full(count, count**-0.5), hat])
        residuals, free = values - hat @ (hat.T @ values), 1 - np.sum(hat**2, axis=1)
        error = np.mean((residuals / np.maximum(free, 1e-9)) ** 2)
        if error <= 1e-12 * values.var():
            break
        trials = np.array([_errors_with(design, hat, residuals, free) for design in designs[1:]])
        term, level = np.unravel_index(trials.argmin(), trials.shape)
        if not count * math.log(error / max(trials.min(), 1e-300)) > _EVIDENCE:
            break
        chosen[int(term) + 1] = chosen.get(int(term) + 1, 0.0) + float(_VARIANCES[level])
    return chosen


def _errors_with(design: Array, hat: Array, residuals: Array, free: Array) -> Array:
    """The mean square leave-one-out error once a term is added, at each prior variance."""
    unexplained = design - hat @ (hat.T @ design)
    sizes, axes = np.linalg.eigh(design.T @ unexplained)
    turned = unexplained @ axes
    gains = 1 / (np.maximum(sizes, 0)[:, np.newaxis] + 1 / _VARIANCES)
    left = residuals[:, np.newaxis] - (turned * (residuals @ design @ axes)) @ gains
    freedom = free[:, np.newaxis] - turned**2 @ gains
    return np.asarray(np.mean((left / np.maximum(freedom, 1e-9)) ** 2, axis=0))


def _is_better(errors: Array, unaided: Array) -> bool:
    """Whether the errors are smaller than those without the curves, by more than chance."""
    gains = np.abs(unaided) - np.abs(errors)
    is_significant = gains.mean() > _LEAST_T * gains.std(ddof=1) / math.sqrt(len(gains))
    return bool(is_significant and errors @ errors < (1 - _LEAST_SHARE) * (unaided @ unaided))
