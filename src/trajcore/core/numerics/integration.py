"""The cost of whole trajectories, and any other number of the whole run."""

from collections.abc import Mapping

import numpy as np

from trajcore.model.basis import Basis
from trajcore.model.cost import CostModel, Quadratic
from trajcore.model.errors import InputError
from trajcore.model.evaluation import FINEST, Runs, rate_along, usual_refinement
from trajcore.model.real_time import given, is_given
from trajcore.model.space import Space
from trajcore.model.trajectory import Trajectory
from trajcore.model.values import Array
from trajcore.model.variables import TIME, split_variable
from trajcore.model.whole_run import cost_term, domain_of, parts_of

__all__ = [
    "FINEST",
    "linear_parts",
    "quadratic_form",
    "run_costs",
    "total_cost",
    "total_costs",
    "usual_refinement",
]

_POINTS_AT_ONCE = 65_536
_MISFIT = 0.1  # of its greatest value: how far below 0 a fitted curve may take a root's argument


def total_costs(
    cost: CostModel,
    space: Space,
    coefficients: Array,
    durations: Array,
    context: Mapping[str, float],
    refinement: int,
) -> Array:
    """The cost of each row of `coefficients`: T ∫ f ds, or the total."""
    parts, term = parts_of(cost), cost_term(cost, context)
    nodes = space.quadrature(FINEST - 1 if parts.terms else refinement)[0]
    totals = np.empty(len(durations))
    length = max(1, _POINTS_AT_ONCE // len(nodes))
    for start in range(0, len(durations), length):
        some = slice(start, start + length)
        runs = Runs(space, coefficients[some], durations[some], context, refinement)
        totals[some] = runs.number(term)
        for argument in domain_of(cost):
            values = runs.values(argument, nodes)
            totals[some][values.min(axis=1) < -_MISFIT * np.abs(values).max()] = np.nan
    return totals


def run_costs(cost: CostModel, space: Space, states: Array, context: Mapping[str, float]) -> Array:
    """The cost of each state, on nodes fine enough that finer ones agree for the two extremes."""

    def on(runs: Array, refinement: int) -> Array:
        return total_costs(cost, space, runs[:, :-1], np.exp(runs[:, -1]), context, refinement)

    if not usual_refinement(cost):
        return on(states, 0)
    for refinement in range(1, FINEST - 1):
        costs = on(states, refinement)
        extremes = [costs.argmin(), costs.argmax()]
        with np.errstate(invalid="ignore"):
            errors = np.abs(on(states[extremes], FINEST - 1) - costs[extremes])
        if not errors.max() > 1e-4 * np.abs(costs[extremes]).max():
            return costs
    return on(states, FINEST - 1)


def total_cost(cost: CostModel, trajectory: Trajectory, refinement: int, until: float = 1) -> float:
    """The cost of one trajectory, up to this fraction of its duration."""
    if until == 1:
        return float(Runs.of(trajectory, refinement).number(cost_term(cost, trajectory.context)))
    nodes, weights = trajectory.space.quadrature(refinement, until)
    with np.errstate(all="ignore"):
        return float(trajectory.duration * (rate_along(cost, trajectory, nodes) @ weights))


def linear_parts(
    space: Space, variables: tuple[str, ...], s: Array, context: Mapping[str, float]
) -> tuple[Array, Array, Array]:
    """Variables as `(matrix @ c + offset) / T**power`: shapes `(n, k, K)`, `(n, k)`, `(k,)`."""
    matrix = np.zeros((len(s), len(variables), space.size))
    offset, power = np.zeros(matrix.shape[:2]), np.zeros(len(variables))
    for index, variable in enumerate(variables):
        if variable == TIME:
            offset[:, index], power[index] = s, -1
        elif is_given(space, variable, context):
            offset[:, index] = given(space, variable, s, context)
        else:
            block, values = space.matrix(variable, s)
            matrix[:, index, block], power[index] = values, split_variable(variable)[1]
    return matrix, offset, power


def quadratic_form(
    cost: CostModel,
    bases: Mapping[str, Basis],
    *,
    duration: float = 1.0,
    context: Mapping[str, float] | None = None,
) -> Quadratic:
    """A quadratic cost as an exact quadratic in the coefficients, at a fixed duration."""
    form, space, constants = cost.quadratic(), Space(bases), context or {}
    if form is None:
        raise InputError(f"{cost!r:.80} is not quadratic, so it has no quadratic form.")
    space.check(cost.inputs, constants, "The cost")
    nodes, weights = space.quadrature(1)
    matrix, offset, power = linear_parts(space, cost.inputs, nodes, constants)
    matrix, offset = matrix / (duration**power)[:, np.newaxis], offset / duration**power
    weighted = matrix * (duration * weights)[:, np.newaxis, np.newaxis]
    return Quadratic(
        np.tensordot(weighted, form.matrix @ matrix, axes=([0, 1], [0, 1])),
        np.tensordot(2 * offset @ form.matrix + form.vector, weighted),
        duration * weights @ form(offset),
    )
