"""From projected runs to the Gaussian around the best of them."""

from collections.abc import Mapping

import numpy as np

from trajcore.core.learning.covariance import estimate_factor, given_factor
from trajcore.core.learning.projection import require_runs
from trajcore.core.learning.ranking import weigh
from trajcore.core.numerics.integration import run_costs
from trajcore.core.numerics.scaling import spreads
from trajcore.core.numerics.statistics import deviation, mean_of, median
from trajcore.model.cost import CostModel
from trajcore.model.covariance import as_covariance
from trajcore.model.errors import InputError, listed
from trajcore.model.prior import Prior
from trajcore.model.projection import Projection
from trajcore.model.settings import Covariance, Weights
from trajcore.model.values import Array


def estimate_prior(
    projection: Projection,
    cost: CostModel,
    *,
    best: int | None = None,
    weights: Weights = "equal",
    covariance: Covariance = "auto",
    context: Mapping[str, float] | None = None,
) -> Prior:
    """Rank the runs, and estimate their mean and covariance.

    Args:
        projection: The runs.
        cost: What to rank them by.
        best: How many of the cheapest pull the answer. By default a fifth, and at least 2.
        weights: "equal", "rank" (cheaper is heavier), or a weight by run name.
        covariance: "auto", "empirical", an estimator, or a matrix over the coefficients.
        context: The value to answer for, of each context that the projection holds.
    """
    space, asked = projection.space, context or {}
    require_runs(len(projection), projection.left_out, least=2)
    space.check(cost.inputs, asked, "The cost")
    states, explained = adjusted_states(projection, asked)
    costs = run_costs(cost, space, states, asked)
    if not np.isfinite(costs).all():
        names = np.array(projection.names)[~np.isfinite(costs)]
        raise InputError(
            f"The cost has no finite value on the run(s) {listed(names, 4)}. Look for a division "
            "by zero, or a root or logarithm of what smoothing has made negative; max(x, 0) helps."
        )
    covariance = as_covariance(covariance)
    if isinstance(covariance, np.ndarray):
        (factor, spread), shrinkage = given_factor(space, covariance), 0.0
    else:
        spread, deviations = spreads(space, states), states - mean_of(states)
        factor, shrinkage = estimate_factor(space, deviations, spread, explained, covariance)

    shares = weigh(projection, costs, best, weights)
    misfit = median(projection.misfit)
    at_ends = space.at_ends.reshape(-1, space.size).T
    overshoot = (projection.coefficients @ at_ends).reshape(projection.ends.shape) - projection.ends
    ends = projection.ends
    if explained:
        ends = (states[:, :-1] @ at_ends).reshape(overshoot.shape) - overshoot
    ordered = np.sort(ends, axis=0)
    return Prior(
        space=space,
        context=asked,
        names=projection.names,
        states=states,
        costs=costs,
        weights=shares,
        mean=shares @ states,
        factor=factor,
        shrinkage=shrinkage,
        spread=spread,
        misfit=misfit,
        ends=np.array([ordered[0], median(ordered), ordered[-1]]),
        ends_vary=deviation(ends) > 2 * np.maximum(deviation(overshoot), misfit),
    )


def adjusted_states(projection: Projection, context: Mapping[str, float]) -> tuple[Array, int]:
    """Each run as it would have been in `context`, and how many contexts really vary.

    Moving each run along the regression on the context is conditioning the Gaussian on it.
    """
    if context.keys() != projection.context.keys():
        raise InputError(
            f"The runs were projected with the context [{listed(projection.context)}], but "
            f"values are given for [{listed(context)}]. The two must match."
        )
    states = np.column_stack([projection.coefficients, np.log(projection.durations)])
    varying = [
        name
        for name, column in projection.context.items()
        if np.ptp(column) > 1e-12 * np.abs(column).max()
    ]
    if not varying:
        return states, 0
    recorded = np.column_stack([projection.context[name] for name in varying])
    scale = recorded.std(axis=0)
    centred = (recorded - recorded.mean(axis=0)) / scale
    slopes, _, rank, _ = np.linalg.lstsq(centred, states - states.mean(axis=0), rcond=1e-8)
    if len(states) < rank + 2:
        raise InputError(
            f"{len(states)} runs cannot show both the effect of {listed(varying)} and how runs "
            f"vary beside it. Give at least {rank + 2}, or drop a context."
        )
    wanted = np.array([context[name] for name in varying])
    return states + (wanted - recorded) / scale @ slopes, int(rank)
