"""The cost of whole trajectories."""

from collections.abc import Mapping

import numpy as np

from trajcore.model.basis import Basis
from trajcore.model.cost import CostModel, Quadratic, evaluate
from trajcore.model.errors import InputError
from trajcore.model.space import Space
from trajcore.model.trajectory import Trajectory
from trajcore.model.values import Array
from trajcore.model.variables import TIME, split_variable

FINEST = 4  # of the refinements of `Space.quadrature`
_POINTS_AT_ONCE = 65_536


def usual_refinement(cost: CostModel) -> int:
    """The refinement of `Space.quadrature` to start from."""
    return int(cost.quadratic() is None)


def total_costs(
    cost: CostModel,
    space: Space,
    coefficients: Array,
    durations: Array,
    context: Mapping[str, float],
    refinement: int,
) -> Array:
    """F = T ∫ f ds, for each row of `coefficients`."""
    nodes, weights = space.quadrature(refinement)
    totals = np.empty(len(durations))
    length = max(1, _POINTS_AT_ONCE // len(nodes))
    for start in range(0, len(durations), length):
        runs = slice(start, start + length)
        values = space.sample(cost.inputs, nodes, coefficients[runs], durations[runs], context)
        flat = {name: column.ravel() for name, column in values.items()}
        rates = evaluate(cost, flat, len(durations[runs]) * len(nodes))
        with np.errstate(all="ignore"):
            totals[runs] = durations[runs] * (rates.reshape(-1, len(nodes)) @ weights)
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
    nodes, weights = trajectory.space.quadrature(refinement, until)
    rates = evaluate(cost, trajectory.sample(cost.inputs, nodes), len(nodes))
    with np.errstate(all="ignore"):
        return float(trajectory.duration * (rates @ weights))


def linear_parts(
    space: Space, variables: tuple[str, ...], s: Array, context: Mapping[str, float]
) -> tuple[Array, Array, Array]:
    """Variables as `(matrix @ c + offset) / T**power`: shapes `(n, k, K)`, `(n, k)`, `(k,)`."""
    matrix = np.zeros((len(s), len(variables), space.size))
    offset, power = np.zeros(matrix.shape[:2]), np.zeros(len(variables))
    for index, variable in enumerate(variables):
        if variable == TIME:
            offset[:, index], power[index] = s, -1
        elif variable in context:
            offset[:, index] = context[variable]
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
