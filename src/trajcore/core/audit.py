"""Find where each constraint is tightest, between the points of any grid too."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from trajcore.model.constraint import Constraint, Corridor, Margin
from trajcore.model.cost import Values, evaluate
from trajcore.model.errors import InputError
from trajcore.model.program import Subspace
from trajcore.model.space import Trajectory
from trajcore.model.values import Array

TOLERANCE = 1e-7  # by how much of its scale a constraint may be exceeded
_ACTIVE = 1e-5
_ZOOM = np.linspace(0, 1, 65)
_MOST_PEAKS = 48


class Side(NamedTuple):
    """One bound of a constraint. Its *excess* is positive where it is broken, and has no unit."""

    constraint: int
    sign: float
    bound: float | Array  # an array for a corridor
    scale: float

    def excess(self, values: Array) -> Array:
        return (values - self.bound) * (self.sign / self.scale)


class Finding(NamedTuple):
    """For each side, its greatest excess and when; and the instants of all peaks that break one."""

    excess: Array
    instants: Array
    breaches: Array

    @property
    def worst(self) -> float:
        return float(self.excess.max(initial=-np.inf))


class Auditor:
    """Constraints, each with a scale that is taken from how it varies around the centre."""

    def __init__(self, subspace: Subspace, constraints: Sequence[Constraint]) -> None:
        self.subspace = subspace
        self.constraints = tuple(c for c in constraints if np.isfinite([c.lower, c.upper]).any())
        self.variables = tuple(
            dict.fromkeys(name for c in self.constraints for name in c.function.inputs)
        )
        self._grid = subspace.space.grid
        self._stations = np.searchsorted(self._grid, subspace.space.stations)
        self.places = [self._place(constraint) for constraint in self.constraints]
        self.sides = self._sides()

    def _place(self, constraint: Constraint) -> Array | None:
        """The instants at which a constraint holds; None for all."""
        if isinstance(constraint, Corridor):
            return self.subspace.space.stations
        return None if constraint.at is None else np.array([float(constraint.at)])

    def _sides(self) -> list[Side]:
        subspace, space = self.subspace, self.subspace.space
        # A nudge of about one standard deviation, and never less than would be lost to rounding.
        nudge = np.sqrt((subspace.factor[:-1] ** 2).sum(axis=1))
        for block in space.blocks.values():
            nudge[block] += 1e-3 * np.abs(subspace.centre[block]).max()
        pair = subspace.centre[:-1] + np.outer([0, 1], nudge * np.cos(np.arange(space.size) ** 2))
        durations = np.full(2, subspace.duration)
        values = space.sample(self.variables, self._grid, pair, durations, subspace.context)
        flat = {name: column.ravel() for name, column in values.items()}
        sides = []
        for index, constraint in enumerate(self.constraints):
            if isinstance(constraint, Corridor):
                width = constraint.upper - constraint.lower
                sides += [
                    Side(index, -1.0, constraint.floor, width),
                    Side(index, 1.0, constraint.ceiling, width),
                ]
                continue
            seen = evaluate(constraint.function, flat, 2 * len(self._grid))
            if np.isnan(seen[: len(self._grid)]).mean() > 0.5:
                raise InputError(
                    f'The constraint "{constraint.name}" has no value (NaN) along the mean of '
                    "the best runs. Look for a root or a logarithm of something negative."
                )
            seen = seen[np.isfinite(seen)]
            extent = float(seen.max() - seen.min()) if len(seen) else 0.0
            for sign, bound in ((-1.0, constraint.lower), (1.0, constraint.upper)):
                if np.isfinite(bound):
                    scale = min(extent, max(abs(bound), extent / 100)) or abs(bound) or 1.0
                    sides.append(Side(index, sign, bound, scale))
        return sides

    def inspect(self, z: Array) -> Finding:
        """Where each side is tightest for the trajectory at z."""
        trajectory = self.subspace.trajectory(z)
        values = trajectory.sample(self.variables, self._grid)
        seen = [self._seen(constraint, trajectory, values) for constraint in self.constraints]
        worst, when, breaches = np.empty(len(self.sides)), np.empty(len(self.sides)), [np.empty(0)]
        for index, side in enumerate(self.sides):
            excess = _no_value_breaks(side.excess(seen[side.constraint]))
            instants = self.places[side.constraint]
            if instants is None:
                instants, excess = self._peaks(side, excess, trajectory)
            top = excess.argmax()
            worst[index], when[index] = excess[top], instants[top]
            if worst[index] > TOLERANCE:
                breaches.append(instants[excess > TOLERANCE])
        return Finding(worst, when, np.concatenate(breaches))

    def _seen(self, constraint: Constraint, trajectory: Trajectory, on_grid: Values) -> Array:
        """A constraint's function at its own places, or on the grid."""
        if constraint.at is not None:
            return _values(constraint, trajectory, np.array([float(constraint.at)]))
        seen = evaluate(constraint.function, on_grid, len(self._grid))
        return seen[self._stations] if isinstance(constraint, Corridor) else seen

    def _peaks(self, side: Side, excess: Array, trajectory: Trajectory) -> tuple[Array, Array]:
        """The local maxima that matter, located until it is plain whether they break the bound."""
        grid, top = self._grid, excess.argmax()
        if excess[top] == np.inf:
            return grid[top : top + 1], excess[top : top + 1]
        steps = excess[1:] - excess[:-1]
        if excess[top] + np.abs(steps).max() < 0:
            return grid[top : top + 1], excess[top : top + 1]
        steps = np.concatenate([[0.0], steps, [0.0]])
        peaks = np.flatnonzero((steps[:-1] >= 0) & (steps[1:] <= 0))
        # Between its neighbours, a peak rises by no more than it falls to the lower of them.
        doubt = np.maximum(steps[peaks], -steps[peaks + 1])
        chosen = np.argsort(-(excess[peaks] + doubt))[:_MOST_PEAKS]
        peaks, doubt = peaks[chosen], doubt[chosen]
        instants, heights = grid[peaks], excess[peaks]
        left, right = grid[np.maximum(peaks - 1, 0)], grid[np.minimum(peaks + 1, len(grid) - 1)]
        for _ in range(6):
            unsure = np.flatnonzero((np.abs(heights) < 2 * doubt) & (doubt > TOLERANCE / 10))
            if not len(unsure):
                break
            s = left[unsure, np.newaxis] + (right - left)[unsure, np.newaxis] * _ZOOM
            seen = _values(self.constraints[side.constraint], trajectory, s.ravel())
            closer = _no_value_breaks(side.excess(seen)).reshape(s.shape)
            rows, best = np.arange(len(unsure)), closer.argmax(axis=1)
            before, after = np.maximum(best - 1, 0), np.minimum(best + 1, len(_ZOOM) - 1)
            higher = closer[rows, best] > heights[unsure]
            instants[unsure[higher]] = s[rows, best][higher]
            heights[unsure[higher]] = closer[rows, best][higher]
            left[unsure], right[unsure] = s[rows, before], s[rows, after]
            lowest = np.minimum(closer[rows, before], closer[rows, after])
            doubt[unsure] = np.minimum(closer[rows, best], 1e300) - lowest
        return instants, heights

    def margins(self, finding: Finding, duration: float) -> tuple[Margin, ...]:
        """Each name's tightest side, in its own unit."""
        tightest: dict[str, tuple[float, Margin]] = {}
        for side, excess, s in zip(self.sides, finding.excess, finding.instants, strict=True):
            name = self.constraints[side.constraint].name
            margin = Margin(
                name, float(0 - excess * side.scale), float(s * duration), bool(excess > -_ACTIVE)
            )
            if name not in tightest or excess > tightest[name][0]:
                tightest[name] = excess, margin
        return tuple(margin for _, margin in tightest.values())

    def names(self, sides: Sequence[int] | np.ndarray) -> tuple[str, ...]:
        """The constraints that these sides belong to, each once, in order."""
        indices = sorted({self.sides[side].constraint for side in sides})
        return tuple(dict.fromkeys(self.constraints[index].name for index in indices))


def _values(constraint: Constraint, trajectory: Trajectory, s: Array) -> Array:
    return evaluate(constraint.function, trajectory.sample(constraint.function.inputs, s), len(s))


def _no_value_breaks(excess: Array) -> Array:
    """NaN is a breach, and an infinite margin is merely a large one."""
    if np.isfinite(excess).all():
        return excess
    return np.nan_to_num(excess, nan=np.inf, posinf=np.inf, neginf=-1e30)
