"""The reduced problem, in the coordinates z that count standard deviations, and its answer."""

import math
from collections.abc import Mapping

import attrs
import numpy as np

from trajcore.model.constraint import Averages, Constraint, Margin, Passage
from trajcore.model.cost import CostModel, Quadratic
from trajcore.model.endpoints import Condition
from trajcore.model.space import Space
from trajcore.model.trajectory import Trajectory
from trajcore.model.values import Array, Value, array_field, frozen_map


@attrs.frozen
class Decomposition(Value):
    """Three sets of orthonormal columns that together span the whole space.

    Attributes:
        V1: The directions in which the runs vary, and the answer may move.
        V2: Relations that every run obeys.
        V3: The directions that the endpoints settle.
        variances: The variance along each column of V1, largest first.
    """

    V1: Array = array_field()
    V2: Array = array_field()
    V3: Array = array_field()
    variances: Array = array_field()

    @property
    def V(self) -> Array:
        """The orthogonal matrix (V1 V2 V3)."""
        return np.hstack([self.V1, self.V2, self.V3])


@attrs.frozen(kw_only=True, repr=False)
class Subspace(Value):
    """The trajectories that meet the exact conditions: the states `centre + factor @ z`.

    A condition on a derivative or an integral is not linear once the duration is free. Its
    second-order remainder is taken up along `bends`, so that it too holds for every z.

    Attributes:
        space: The bases.
        context: The conditions that the answer is performed in.
        centre: The state at z = 0, the method's m.
        factor: The method's L, of shape `(K + 1, dimension)`.
        duration: The duration at z = 0.
        bends: For each such condition, the change of coefficients for a remainder of 1.
        powers: Each such condition's `Condition.power`.
        conditions: All the conditions, bands too.
        distance: How many standard deviations the conditions moved the mean.
    """

    space: Space
    context: Mapping[str, float] = attrs.field(converter=frozen_map)
    centre: Array = array_field()
    factor: Array = array_field()
    duration: float
    bends: Array = array_field()
    powers: Array = array_field()
    conditions: tuple[Condition, ...]
    distance: float

    @property
    def dimension(self) -> int:
        """How many directions are free, the paper's σ."""
        return int(self.factor.shape[1])

    @property
    def stretches(self) -> bool:
        """Whether the duration changes with z."""
        return bool(self.factor[-1].any())

    @property
    def is_far(self) -> bool:
        """Whether the conditions lie further from the mean than any run is likely to."""
        return self.distance > 3 + math.sqrt(len(self.conditions))

    def locate(self, z: Array) -> tuple[Array, Array]:
        """The coefficients and the duration at each point along the last axis of `z`."""
        move = z @ self.factor.T
        coefficients = self.centre[:-1] + move[..., :-1]
        if len(self.powers):
            exponent = move[..., -1:] * self.powers
            coefficients = coefficients + (np.expm1(exponent) - exponent) @ self.bends.T
        return coefficients, self.duration * np.exp(move[..., -1])

    def trajectory(self, z: Array) -> Trajectory:
        """The trajectory at one point."""
        coefficients, duration = self.locate(z)
        return Trajectory(self.space, coefficients, float(duration), self.context)


@attrs.frozen(kw_only=True, repr=False)
class Program(Value):
    """A cost and constraints on a subspace, ready to solve for any ν or radius.

    Attributes:
        subspace: The trajectories that z stands for.
        cost: The cost rate, or a total of whole-run numbers.
        constraints: The path constraints that were asked for.
        bands: The conditions that have a tolerance, as constraints.
        envelope: What the runs have shown, as constraints.
        reduced: The cost as an exact quadratic in z, where it is one.
        is_near: Not used. It is False, unless version 0.1 pickled it.
        averages: Constraints in weak form, such as the learnt relations.
        passages: Waypoints without a time, in their order.
        penalty: A function whose mean over the run the search adds to the cost. It is not reported.
        surrogate: What the search minimises in place of `cost`: a richer model of a learnt cost,
            where that fits the meter far better.
    """

    subspace: Subspace
    cost: CostModel
    constraints: tuple[Constraint, ...]
    bands: tuple[Constraint, ...]
    envelope: tuple[Constraint, ...]
    reduced: Quadratic | None
    is_near: bool = False
    averages: tuple[Averages, ...] = ()
    passages: tuple[Passage, ...] = ()
    penalty: CostModel | None = None
    surrogate: CostModel | None = None

    def __repr__(self) -> str:
        kind = "general" if self.reduced is None else "quadratic"
        return f"<Program: {kind}, {self.subspace.dimension} free, {len(self.limits)} limits>"

    @property
    def searched(self) -> "Program":
        """With the surrogate, if there is one, as its cost."""
        if self.surrogate is None:
            return self
        return attrs.evolve(self, cost=self.surrogate, reduced=None, surrogate=None)

    @property
    def limits(self) -> tuple[Constraint, ...]:
        """What an admissible trajectory must keep to, besides `averages` and `passages`."""
        return (*self.constraints, *self.bands, *self.envelope)

    @property
    def convex_limit(self) -> float | None:
        """The ν up to which ν F + |z|² is convex, exactly. None unless the cost is quadratic."""
        return None if self.reduced is None else _limit(self.reduced.matrix, 1.0)

    @property
    def sufficient_limit(self) -> float | None:
        """The paper's bound on that ν, from Weyl's inequality. It is never the larger."""
        if self.reduced is None or not self.subspace.dimension:
            return self.convex_limit
        orthonormal = self.subspace.space.root @ self.subspace.factor[:-1]
        _, deviations, turn = np.linalg.svd(orthonormal, full_matrices=False)
        along_v1 = turn @ self.reduced.matrix @ turn.T / np.outer(deviations, deviations)
        exact = _limit(self.reduced.matrix, 1.0)
        return exact if exact == math.inf else min(exact, _limit(along_v1, deviations[0] ** 2))


def _limit(matrix: Array, variance: float) -> float:
    curvatures = np.linalg.eigvalsh(matrix)
    if not len(curvatures) or curvatures[0] >= -1e-13 * curvatures[-1]:
        return math.inf
    return float(-1 / (curvatures[0] * variance))


@attrs.frozen(kw_only=True)
class Optimum(Value):
    """The answer to a `Program`.

    Attributes:
        z: Where it lies.
        trajectory: What it is.
        cost: Its cost.
        nu: The ν of the penalty problem that it solves; None if the radius did not bind.
        margins: Every limit at its tightest instant.
        limited_by: What stopped further saving: "radius", "nu", "nu_max" or names of limits.
        is_global: Whether it is proved that no admissible trajectory does better.
        converged: Whether it passed the test of optimality. It is admissible either way.
        rivals: How many other local optima were found, all of them worse.
        solver_fault: What the solver got wrong, if the core had to do its work for it.
        multipliers: For each of the program's `averages`, by how much the cost would fall for each
            unit that the bounds of each window rose.
    """

    z: Array = array_field(repr=False)
    trajectory: Trajectory
    cost: float
    nu: float | None
    margins: tuple[Margin, ...] = attrs.field(repr=False)
    limited_by: tuple[str, ...]
    is_global: bool
    converged: bool = True
    rivals: int = 0
    solver_fault: str | None = attrs.field(default=None, repr=False)
    multipliers: tuple[tuple[float, ...], ...] = attrs.field(default=(), repr=False)

    @property
    def duration(self) -> float:
        """How long it lasts."""
        return self.trajectory.duration

    @property
    def radius(self) -> float:
        """|z|: how many standard deviations it lies from the best runs."""
        return float(np.linalg.norm(self.z))
