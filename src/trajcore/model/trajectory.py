"""A point in the space of trajectories."""

from collections.abc import Iterable, Mapping

import attrs
import numpy as np
from numpy.typing import ArrayLike, NDArray

from trajcore.model.errors import InputError
from trajcore.model.limits import MOST_DERIVATIVE
from trajcore.model.real_time import in_real_time
from trajcore.model.space import Space
from trajcore.model.values import Array, Value, array_field, frozen_map, whole
from trajcore.model.variables import derivative_name


@attrs.frozen(repr=False)
class Trajectory(Value):
    """A run as smooth functions of time. Call it to evaluate it.

    Attributes:
        space: The bases.
        coefficients: The coefficients of every component, end to end.
        duration: How long it lasts, in the unit of the time column.
        context: The conditions that it is performed in.
    """

    space: Space
    coefficients: Array = array_field()
    duration: float = attrs.field(default=1.0, converter=float)
    context: Mapping[str, float] = attrs.field(factory=dict, converter=frozen_map)

    def __attrs_post_init__(self) -> None:
        if self.space.clock is not None:  # a trajectory is always in real time
            space, coefficients = in_real_time(self.space, self.coefficients)
            object.__setattr__(self, "space", space)
            object.__setattr__(self, "coefficients", coefficients)

    def __call__(self, times: ArrayLike, *, derivative: int = 0) -> dict[str, Array]:
        """Each component, or its derivative per unit of time, at `times` from 0 to `duration`."""
        order = whole(derivative, "derivative", 0, MOST_DERIVATIVE)
        s = np.asarray(times, dtype=float) / self.duration
        if not np.all((s >= -1e-9) & (s <= 1 + 1e-9)):
            raise InputError(f"The trajectory exists only for times from 0 to {self.duration:.9g}.")
        names = {name: derivative_name(name, order) for name in self.space.bases}
        self.space.check(names.values(), (), "This call")
        values = self.sample(names.values(), np.clip(s, 0, 1).ravel())
        return {name: values[variable].reshape(s.shape) for name, variable in names.items()}

    def phase(self, times: ArrayLike) -> NDArray[np.str_]:
        """The label of the phase at each of `times`, where the runs were aligned by labels."""
        alignment = self.space.alignment
        if alignment is None or not alignment.phases:
            raise InputError("The trajectory has no phases. Set `align` to a column of labels.")
        fractions = np.asarray(times, dtype=float) / self.duration
        return np.array(alignment.phases)[alignment.phase_at(fractions)]

    def __repr__(self) -> str:
        return f"<Trajectory of {', '.join(self.space.bases)} over {self.duration:.6g}>"

    def sample(self, variables: Iterable[str], s: Array) -> dict[str, Array]:
        """Variables such as "x", "d(x)" and "t" at the fractions `s` of the duration."""
        return self.space.sample(variables, s, self.coefficients, self.duration, self.context)
