"""The Gaussian that the runs suggest."""

from collections.abc import Mapping
from functools import cached_property

import attrs
import numpy as np

from trajcore.model.space import Space
from trajcore.model.values import Array, Mask, Value, array_field, frozen_map
from trajcore.model.variables import derivative_name

_RUNS_AT_ONCE = 4096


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
    def ranges(self) -> Mapping[str, tuple[float, float]]:
        """The least and greatest value of each component, and of its first derivative."""
        s = self.space.instants(max(128, 8 * self.space.largest))
        ranges = {}
        for name, basis in self.space.bases.items():
            for order in range(min(1, basis.highest_derivative) + 1):
                variable = derivative_name(name, order)
                lowest, highest = np.inf, -np.inf
                for start in range(0, len(self.states), _RUNS_AT_ONCE):
                    states = self.states[start : start + _RUNS_AT_ONCE]
                    values = self.space.sample(
                        [variable], s, states[:, :-1], np.exp(states[:, -1]), {}
                    )[variable]
                    lowest, highest = min(lowest, values.min()), max(highest, values.max())
                ranges[variable] = float(lowest), float(highest)
        return frozen_map(ranges)
