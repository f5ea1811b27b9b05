"""The Gaussian that the runs suggest."""

from collections.abc import Mapping
from functools import cached_property

import attrs
import numpy as np

from trajcore.model.space import Space
from trajcore.model.values import Array, Mask, Value, array_field, frozen_map
from trajcore.model.variables import derivative_name

DEFAULT_RADIUS = 2.0
FEW_RUNS = 10  # so few that their differences alone leave an answer little freedom
_RUNS_AT_ONCE = 4096
_TAIL = 0.02


def cheapest_of(costs: Array, weights: Array) -> Mask:
    """The cheapest run that has weight, and any that tie with it."""
    costs = np.where(weights > 0, costs, np.inf)
    return np.asarray(costs <= costs.min() + 1e-12 * abs(costs.min()))


@attrs.frozen(kw_only=True, repr=False)
class Prior(Value):
    """Where the best runs lie, and how all of them vary.

    A *state* is a run's K coefficients followed by the logarithm of its duration. Below, n counts
    the runs and D the components.

    Attributes:
        space: The bases.
        context: The conditions that every run has been adjusted to.
        names: The runs.
        states: Their adjusted states, `(n, K + 1)`.
        costs: Their adjusted costs.
        weights: How much each pulls the answer, the paper's ω. They add up to 1.
        mean: The weighted mean of the states.
        factor: F, such that the covariance of the states is F Fᵀ.
        near_factor: Not used. It has no columns, unless version 0.1 pickled it.
        shrinkage: How far the covariance was shrunk, from 0 to 1.
        spread: Each component's root mean square deviation between runs, then the log-duration's.
        misfit: Each component's typical distance from its recorded samples, `(D,)`.
        ends: The least, median and greatest recorded value at each end, `(3, 2, D)`.
        ends_vary: Whether the runs differ at each end by more than the misfit, `(2, D)`.
    """

    space: Space
    context: Mapping[str, float] = attrs.field(converter=frozen_map)
    names: tuple[str, ...]
    states: Array = array_field()
    costs: Array = array_field()
    weights: Array = array_field()
    mean: Array = array_field()
    factor: Array = array_field()
    near_factor: Array = array_field(default=np.empty((0, 0)))
    shrinkage: float
    spread: Array = array_field()
    misfit: Array = array_field()
    ends: Array = array_field()
    ends_vary: Mask = array_field(np.bool_)

    def __repr__(self) -> str:
        return f"<Prior: {len(self.names)} runs, rank {self.factor.shape[1]}>"

    @property
    def covariance(self) -> Array:
        """The covariance of the states, the paper's Σ."""
        return self.factor @ self.factor.T

    @cached_property
    def variables(self) -> tuple[str, ...]:
        """Each component and its first derivative: what the envelope bounds."""
        return tuple(
            derivative_name(name, order)
            for name in self.space.components
            for order in range(min(1, self.space.bases[name].highest_derivative) + 1)
        )

    @cached_property
    def ranges(self) -> Mapping[str, tuple[float, float]]:
        """The least and greatest value of each of `variables`."""
        s = self.space.instants(max(128, 8 * self.space.largest))
        lowest, highest = np.outer([1, -1], np.full(len(self.variables), np.inf))
        for start in range(0, len(self.states), _RUNS_AT_ONCE):
            states = self.states[start : start + _RUNS_AT_ONCE]
            values = [self._sample(variable, s, states) for variable in self.variables]
            lowest = np.minimum(lowest, [column.min() for column in values])
            highest = np.maximum(highest, [column.max() for column in values])
        pairs = map(tuple, np.column_stack([lowest, highest]).tolist())
        return frozen_map(dict(zip(self.variables, pairs, strict=True)))

    @cached_property
    def scatter(self) -> Mapping[str, Array]:
        """How far runs lie from the mean at each station, for each of `variables`.

        The four rows are the least and greatest deviation of all but 2% of the runs at each side,
        then those of the cheapest run that has weight, and of any that tie with it.
        """
        cheapest = cheapest_of(self.costs, self.weights)
        tail, stations = int(_TAIL * len(self.costs)), self.space.stations
        states, scatter = np.vstack([self.states, self.mean]), {}
        for variable in self.variables:
            values = self._sample(variable, stations, states)
            deviations = values[:-1] - values[-1]
            best = deviations[cheapest]
            deviations.sort(axis=0)
            scatter[variable] = np.array([*deviations[[tail, -1 - tail]], best.min(0), best.max(0)])
        return frozen_map(scatter)

    def _sample(self, variable: str, s: Array, states: Array) -> Array:
        return self.space.sample([variable], s, states[:, :-1], np.exp(states[:, -1]), {})[variable]
