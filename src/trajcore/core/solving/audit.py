"""Find where each constraint is tightest, between the points of any grid too."""

import copy
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from trajcore.core.solving.peaks import locate_peaks
from trajcore.core.solving.sides import no_value_breaks, sides_of
from trajcore.model.constraint import TOLERANCE, Averages, Constraint, Corridor, Limit
from trajcore.model.cost import CostModel, Variable
from trajcore.model.evaluation import Runs
from trajcore.model.program import Program, Subspace
from trajcore.model.values import Array, Indices
from trajcore.model.whole_run import domain_of, is_total

_LOW_DEGREE = 6


class Finding(NamedTuple):
    """For each side, its greatest excess and when; and the instants of its peaks that break it."""

    excess: Array
    instants: Array
    breaches: dict[int, Array]

    @property
    def worst(self) -> float:
        return float(self.excess.max(initial=-np.inf))


class _Group(NamedTuple):
    """Constraints that hold at the same instants, with a row for each of their sides."""

    s: Array
    between: bool  # whether they hold between those instants too
    functions: list[CostModel]
    weights: Array | None  # for averages
    sides: Indices
    owners: Indices  # among `functions`
    bounds: Array
    gains: Array


def limits_of(program: Program) -> tuple[Limit, ...]:
    """All that must hold, but for the passages. No root may be taken of a negative number."""
    roots = [Constraint("root in the cost", each, lower=0) for each in domain_of(program.cost)]
    roots += [
        Constraint(f"root in {limit.name}", each, lower=0, at=limit.at)
        for limit in program.constraints
        for each in domain_of(limit.function)
    ]
    return (*program.limits, *program.averages, *roots)


class Auditor:
    """Constraints, and how closely a trajectory keeps to them.

    A low polynomial of the trajectory is as smooth as that is. Anything else may hide a narrow
    feature, such as a short stretch with a lower speed limit, and is watched on the `fine` grid.
    The `untimed` constraints, of passages, get their sides here, but are not watched.
    """

    def __init__(
        self,
        subspace: Subspace,
        constraints: Sequence[Limit],
        *,
        untimed: Sequence[Constraint] = (),
        fine: bool = True,
    ) -> None:
        self.subspace = subspace
        bounded = [c for c in constraints if np.isfinite(np.append(c.lower, c.upper)).any()]
        self.constraints = (*bounded, *untimed)
        self.places = [*map(self._place, bounded), *(np.empty(0) for _ in untimed)]
        self.sides = list(sides_of(subspace, self.constraints))
        self._fine, self._groups = fine, list(self._group(fine))

    def ignoring(self, constraints: Collection[Limit]) -> "Auditor":
        """An auditor with the same sides, which does not watch those of these constraints."""
        other = copy.copy(self)
        if constraints:
            other._groups = list(self._group(self._fine, constraints))
        return other

    @property
    def is_fine(self) -> bool:
        """Whether any constraint is watched on the fine grid."""
        return any(len(group.s) > len(self.subspace.space.grid) for group in self._groups)

    def _place(self, constraint: Limit) -> Array | None:
        """The instants at which a constraint is read; None for all."""
        space = self.subspace.space
        if isinstance(constraint, Averages):
            return constraint.nodes
        if isinstance(constraint, Corridor):
            return space.stations
        if is_total(constraint.function, self.subspace.context):
            return space.instant(1)
        return None if constraint.at is None else space.instant(constraint.at)

    def _group(self, fine: bool, ignored: Collection[Limit] = ()) -> Iterator[_Group]:
        space, groups = self.subspace.space, dict[int, tuple[Array, list[int]]]()
        for index, side in enumerate(self.sides):
            s, constraint = self.places[side.constraint], self.constraints[side.constraint]
            if s is None:
                smooth = constraint.function.polynomial_degree <= _LOW_DEGREE
                s = space.fine_grid if fine and not smooth else space.grid
            if len(s) and constraint not in ignored:
                key = id(constraint if isinstance(constraint, Averages) else s)
                groups.setdefault(key, (s, []))[1].append(index)
        for s, members in groups.values():
            sides = [self.sides[index] for index in members]
            owners = list(dict.fromkeys(side.constraint for side in sides))
            first = self.constraints[owners[0]]
            yield _Group(
                s=s,
                between=self.places[owners[0]] is None,
                functions=[self.constraints[owner].function for owner in owners],
                weights=first.weights if isinstance(first, Averages) else None,
                sides=np.array(members),
                owners=np.array([owners.index(side.constraint) for side in sides]),
                bounds=np.array([side.bound for side in sides]).reshape(len(sides), -1),
                gains=np.array([[side.sign / side.scale] for side in sides]),
            )

    def _runs(self, z: Array) -> Runs:
        return Runs(self.subspace.space, *self.subspace.locate(z), self.subspace.context)

    def inspect(self, z: Array) -> Finding:
        """Where each side is tightest for the trajectory at z."""
        run, breaches = self._runs(z), {}
        worst, when = np.full(len(self.sides), -np.inf), np.zeros(len(self.sides))
        for s, between, functions, weights, sides, owners, bounds, gains in self._groups:
            seen = _values(run, functions, s)
            if weights is not None:
                seen, s = seen @ weights.T, window_centres(s, weights)
            excess = no_value_breaks((seen[owners] - bounds) * gains)
            worst[sides] = tops = excess.max(axis=1)
            when[sides] = s[excess.argmax(axis=1)]
            if not between:
                continue
            with np.errstate(invalid="ignore"):
                clear = tops + np.abs(excess[:, 1:] - excess[:, :-1]).max(axis=1) < 0
            for row in (~clear).nonzero()[0].tolist():
                side = int(sides[row])
                along = self.excess_along(side, z)
                instants, heights = locate_peaks(along, s, excess[row], TOLERANCE / 10)
                top = heights.argmax()
                worst[side], when[side] = heights[top], instants[top]
                if heights[top] > TOLERANCE:
                    breaches[side] = instants[heights > TOLERANCE]
        return Finding(worst, when, breaches)

    def excess_along(
        self, index: int, z: Array, function: CostModel | None = None
    ) -> Callable[[Array], Array]:
        """One side's excess at z, or for each row of z, as a function of the instants.

        A `function` takes the place of the constraint's own.
        """
        side, runs = self.sides[index], self._runs(z)
        chosen = function or self.constraints[side.constraint].function
        return lambda s: side.excess(runs.values(chosen, s))

    def names(self, sides: Sequence[int] | np.ndarray) -> tuple[str, ...]:
        """The constraints that these sides belong to, each once, in order."""
        indices = sorted({self.sides[side].constraint for side in sides})
        return tuple(dict.fromkeys(self.constraints[index].name for index in indices))


def window_centres(nodes: Array, weights: Array) -> Array:
    """The instant that each window of some averages stands for."""
    sizes = np.abs(weights)
    return np.asarray(sizes @ nodes / np.maximum(sizes.sum(axis=1), 1e-300))


def _values(run: Runs, functions: list[CostModel], s: Array) -> Array:
    """A row for each function. The plain variables, which most are, are sampled together."""
    plain = [function.variable for function in functions if isinstance(function, Variable)]
    seen = run.space.sample(plain, s, run.coefficients, run.durations, run.context)
    return np.array(
        [seen[f.variable] if isinstance(f, Variable) else run.values(f, s) for f in functions]
    )
