"""Find where each constraint is tightest, between the points of any grid too."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from trajcore.core.solving.peaks import locate_peaks
from trajcore.model.constraint import TOLERANCE, Constraint, Corridor, Margin
from trajcore.model.cost import Values, Variable, evaluate
from trajcore.model.errors import InputError
from trajcore.model.program import Subspace
from trajcore.model.values import Array, Indices

_ACTIVE = 1e-5
_ROUNDING = 1e-13
_LOW_DEGREE = 6


class Side(NamedTuple):
    """One bound of a constraint. Its *excess* is positive where it is broken, and has no unit."""

    constraint: int
    sign: float
    bound: float | Array  # an array for a corridor
    scale: float

    def excess(self, values: Array) -> Array:
        return _no_value_breaks((values - self.bound) * (self.sign / self.scale))


class Finding(NamedTuple):
    """For each side, its greatest excess and when; and the instants of all peaks that break one."""

    excess: Array
    instants: Array
    breaches: Array

    @property
    def worst(self) -> float:
        return float(self.excess.max(initial=-np.inf))


class _Watch(NamedTuple):
    """Constraints that hold at the same instants, with a row for each of their sides."""

    s: Array
    between: bool  # whether they hold between those instants too
    constraints: list[Constraint]
    sides: Indices
    owners: Indices  # among `constraints`
    bounds: Array
    gains: Array


class Auditor:
    """Constraints, each with a scale that is taken from how it varies around the centre.

    A low polynomial of the trajectory is as smooth as that is. Anything else may hide a narrow
    feature, such as a short stretch with a lower speed limit, and is watched on the `fine` grid.
    """

    def __init__(
        self, subspace: Subspace, constraints: Sequence[Constraint], *, fine: bool = True
    ) -> None:
        self.subspace = subspace
        self.constraints = tuple(
            c for c in constraints if math.isfinite(c.lower) or math.isfinite(c.upper)
        )
        self.variables = _variables(self.constraints)
        self.places = [self._place(constraint) for constraint in self.constraints]
        self.sides = list(self._sides())
        self._watches = list(self._watch(fine))

    @property
    def is_fine(self) -> bool:
        """Whether any constraint is watched on the fine grid."""
        return any(len(watch.s) > len(self.subspace.space.grid) for watch in self._watches)

    def _place(self, constraint: Constraint) -> Array | None:
        """The instants at which a constraint holds; None for all."""
        if isinstance(constraint, Corridor):
            return self.subspace.space.stations
        return None if constraint.at is None else self.subspace.space.instant(constraint.at)

    def _sides(self) -> Iterator[Side]:
        subspace, space = self.subspace, self.subspace.space
        # The centre; about one standard deviation from it; and as far as rounding may reach.
        trio = np.zeros((3, space.size))
        trio[1] = np.sqrt(np.vecdot(subspace.factor[:-1], subspace.factor[:-1]))
        for block in space.blocks.values():
            trio[2, block] = _ROUNDING * np.abs(subspace.centre[block]).max()
            trio[:, block] *= np.cos(np.arange(block.stop - block.start) ** 2)
        trio += subspace.centre[:-1]
        durations, count = [subspace.duration] * 3, len(space.grid)
        values = space.sample(self.variables, space.grid, trio, durations, subspace.context)
        flat = {name: column.ravel() for name, column in values.items()}
        for index, constraint in enumerate(self.constraints):
            seen = values_of(constraint, flat, 3 * count).reshape(3, count)
            extent, blur = _extent_and_blur(constraint, seen)
            if isinstance(constraint, Corridor):
                width = max(constraint.upper - constraint.lower, blur / TOLERANCE)
                yield Side(index, -1.0, constraint.floor, width)
                yield Side(index, 1.0, constraint.ceiling, width)
                continue
            for sign, bound in ((-1.0, constraint.lower), (1.0, constraint.upper)):
                if math.isfinite(bound):
                    scale = max(min(extent, max(abs(bound), extent / 100)), blur / TOLERANCE)
                    yield Side(index, sign, bound, scale or abs(bound) or 1.0)

    def _watch(self, fine: bool) -> Iterator[_Watch]:
        space, groups = self.subspace.space, dict[int, tuple[Array, list[int]]]()
        for index, side in enumerate(self.sides):
            s = self.places[side.constraint]
            if s is None:
                smooth = self.constraints[side.constraint].function.polynomial_degree <= _LOW_DEGREE
                s = space.fine_grid if fine and not smooth else space.grid
            groups.setdefault(id(s), (s, []))[1].append(index)
        for s, members in groups.values():
            sides = [self.sides[index] for index in members]
            owners = list(dict.fromkeys(side.constraint for side in sides))
            yield _Watch(
                s=s,
                between=self.places[owners[0]] is None,
                constraints=[self.constraints[owner] for owner in owners],
                sides=np.array(members),
                owners=np.array([owners.index(side.constraint) for side in sides]),
                bounds=np.array([side.bound for side in sides]).reshape(len(sides), -1),
                gains=np.array([[side.sign / side.scale] for side in sides]),
            )

    def inspect(self, z: Array) -> Finding:
        """Where each side is tightest for the trajectory at z."""
        located = self.subspace.locate(z)
        worst, when, breaches = np.empty(len(self.sides)), np.empty(len(self.sides)), [np.empty(0)]
        for s, between, constraints, sides, owners, bounds, gains in self._watches:
            seen = self._seen(constraints, located, s)
            excess = _no_value_breaks((seen[owners] - bounds) * gains)
            worst[sides] = tops = excess.max(axis=1)
            when[sides] = s[excess.argmax(axis=1)]
            if not between:
                breaches.append(s[(excess > TOLERANCE).any(axis=0)])
                continue
            with np.errstate(invalid="ignore"):
                clear = tops + np.abs(excess[:, 1:] - excess[:, :-1]).max(axis=1) < 0
            for row in (~clear).nonzero()[0].tolist():
                along = self.excess_along(sides[row], z)
                instants, heights = locate_peaks(along, s, excess[row], TOLERANCE / 10)
                top = heights.argmax()
                worst[sides[row]], when[sides[row]] = heights[top], instants[top]
                breaches.append(instants[heights > TOLERANCE])
        return Finding(worst, when, np.concatenate(breaches))

    def _seen(self, constraints: list[Constraint], located: tuple[Array, Array], s: Array) -> Array:
        """A row for each constraint's function."""
        subspace = self.subspace
        values = subspace.space.sample(_variables(constraints), s, *located, subspace.context)
        return np.array([values_of(constraint, values, len(s)) for constraint in constraints])

    def excess_along(self, index: int, z: Array) -> Callable[[Array], Array]:
        """One side's excess for the trajectory at z, as a function of the stretched time."""
        side, located = self.sides[index], self.subspace.locate(z)

        def excess(s: Array) -> Array:
            (values,) = self._seen([self.constraints[side.constraint]], located, s)
            return side.excess(values)

        return excess

    def excess_at(self, index: int, s: float, points: Array) -> Array:
        """One side's excess at one instant, for each row of `points`."""
        side, subspace = self.sides[index], self.subspace
        constraint, located = self.constraints[side.constraint], subspace.locate(points)
        inputs = constraint.function.inputs
        values = subspace.space.sample(inputs, np.array([s]), *located, subspace.context)
        seen = values_of(constraint, {name: v[:, 0] for name, v in values.items()}, len(points))
        return side.excess(seen)

    def margins(self, finding: Finding, duration: float) -> tuple[Margin, ...]:
        """Each name's tightest side, in its own unit."""
        tightest: dict[str, tuple[float, float, Side]] = {}
        found = zip(finding.excess.tolist(), finding.instants.tolist(), self.sides, strict=True)
        for excess, s, side in found:
            name = self.constraints[side.constraint].name
            if name not in tightest or excess > tightest[name][0]:
                tightest[name] = excess, s, side
        return tuple(
            Margin(name, 0 - excess * side.scale, s * duration, excess > -_ACTIVE)
            for name, (excess, s, side) in tightest.items()
        )

    def names(self, sides: Sequence[int] | np.ndarray) -> tuple[str, ...]:
        """The constraints that these sides belong to, each once, in order."""
        indices = sorted({self.sides[side].constraint for side in sides})
        return tuple(dict.fromkeys(self.constraints[index].name for index in indices))


def _variables(constraints: Sequence[Constraint]) -> tuple[str, ...]:
    return tuple({name: None for c in constraints for name in c.function.inputs})


def values_of(constraint: Constraint, values: Values, count: int) -> Array:
    """A constraint's function at `count` instants."""
    function = constraint.function
    if isinstance(function, Variable):
        return values[function.variable]
    return evaluate(function, values, count)


def _extent_and_blur(constraint: Constraint, seen: Array) -> tuple[float, float]:
    """The range of the values around the centre, and how far rounding moves them."""
    if not np.isfinite(seen).all():
        if np.isnan(seen[0]).mean() > 0.5:
            raise InputError(
                f'The constraint "{constraint.name}" has no value (NaN) along the mean of '
                "the best runs. Look for a root or a logarithm of something negative."
            )
        seen = np.where(np.isfinite(seen), seen, seen[0])
        seen = seen[:, np.isfinite(seen[0])]
        if not seen.size:
            return 0.0, 0.0
    # Not the very greatest change: at a jump or a root, rounding shows far more than elsewhere.
    changes = np.abs(seen[2] - seen[0])
    changes.partition(usual := 3 * len(changes) // 4)
    return float(seen.max() - seen.min()), float(changes[usual])


def _no_value_breaks(excess: Array) -> Array:
    """NaN is a breach, and an infinite margin is merely a large one."""
    if np.isfinite(excess).all():
        return excess
    return np.nan_to_num(excess, nan=np.inf, posinf=np.inf, neginf=-1e30)
