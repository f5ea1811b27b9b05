"""Runs whose measured cost the other runs contradict, as a faulty meter's would be."""

from collections.abc import Collection

import numpy as np

from trajcore.core.learning.cost import learn_cost
from trajcore.core.learning.likeness import are_repeats
from trajcore.core.learning.outliers import FAR, FEWEST_RUNS
from trajcore.core.numerics.integration import total_cost
from trajcore.core.numerics.statistics import median
from trajcore.model.learner import CostLearner, LearntCost
from trajcore.model.projection import Projection
from trajcore.model.values import Array, Indices

_ROUNDS = 3  # one faulty meter can hide another
_LEAST_ERROR = 0.1  # of a run's cost


def learn_cost_robustly(
    learner: CostLearner, projection: Projection, kept: Collection[str]
) -> tuple[Projection, LearntCost]:
    """Learn the cost, and leave out the runs whose measurements the others contradict."""
    learnt = learn_cost(learner, projection)
    for _ in range(_ROUNDS):
        totals = projection.measured_costs
        assert totals is not None
        suspects = _suspects(projection.durations, totals, learnt)
        suspects = suspects[[projection.names[run] not in kept for run in suspects]]
        # Repeats of an answer show where the model of the others is wrong.
        suspects = suspects[~are_repeats(projection, suspects)]
        if not len(suspects):
            break
        others = learn_cost(learner, projection.without(dict.fromkeys(suspects.tolist(), "")))
        reasons = _contradicted(projection, totals, suspects, others)
        if not reasons:
            break
        projection = projection.without(reasons)
        learnt = others if len(reasons) == len(suspects) else learn_cost(learner, projection)
    return projection, learnt


def _suspects(durations: Array, totals: Array, learnt: LearntCost) -> Indices:
    """The runs whose measured cost the model misses by most, if that is by much."""
    if len(durations) <= FEWEST_RUNS:
        return np.empty(0, dtype=np.intp)
    misses = np.abs(learnt.errors) / durations
    large = misses > _LEAST_ERROR * float(median(np.abs(totals) / durations))
    plain = misses > FAR * float(median(misses))
    # One bad run spoils the fits that judge the others, so the worst is suspected in any case.
    return np.flatnonzero(large & (plain | (misses == misses.max())))


def _contradicted(
    projection: Projection, totals: Array, suspects: Indices, others: LearntCost
) -> dict[int, str]:
    """Those of the `suspects` that a model of the `others` misses beyond doubt."""
    rest = np.abs(others.errors) / np.delete(projection.durations, suspects)
    limit = max(FAR * float(median(rest)), 2 * np.quantile(rest, 0.95))
    model, reasons = others.model, {}
    for run in suspects.tolist():
        implied = total_cost(model, projection.trajectory(run), 1)
        allowed = max(limit * projection.durations[run], _LEAST_ERROR * abs(implied))
        if abs(totals[run] - implied) > allowed:
            reasons[run] = (
                f"outlier: its measured cost is {totals[run]:.4g}, where the other runs imply "
                f"{implied:.4g} for what it did; check its sensor"
            )
    return reasons
