"""Draws from the posterior."""

from collections.abc import Mapping

import attrs

from trajcore.model.space import Space
from trajcore.model.trajectory import Trajectory
from trajcore.model.values import Array, Value, array_field, frozen_map


@attrs.frozen(kw_only=True, repr=False)
class Samples(Value):
    """Admissible trajectories, drawn from the density proportional to exp(-ν F - |z|²).

    Attributes:
        space: The bases.
        context: The conditions that they are performed in.
        z: Where each lies, `(count, dimension)`.
        coefficients: Their coefficients, `(count, K)`.
        durations: Their durations.
        nu: The ν of the density.
        method: How they were drawn.
        effective_size: How many independent draws they are worth, in the worst coordinate.
        r_hat: How far the chains disagree, in the worst coordinate; 1 is agreement.
        warnings: What to know before using them.
    """

    space: Space
    context: Mapping[str, float] = attrs.field(converter=frozen_map)
    z: Array = array_field()
    coefficients: Array = array_field()
    durations: Array = array_field()
    nu: float
    method: str
    effective_size: float
    r_hat: float
    warnings: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.durations)

    def __repr__(self) -> str:
        return f"<Samples: {len(self)} at nu {self.nu:.4g}, worth {self.effective_size:.0f}>"

    def trajectory(self, index: int) -> Trajectory:
        """One of the draws."""
        return Trajectory(self.space, self.coefficients[index], self.durations[index], self.context)
