"""From several starts to the best point that keeps to its constraints at every instant."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from trajcore.core.numerics.matrices import unit_rows
from trajcore.core.solving.audit import Auditor, Finding
from trajcore.core.solving.discretisation import Discretisation
from trajcore.core.solving.peak_tracking import TrackedPeaks
from trajcore.core.solving.sqp import Goal, Iterate, descend, hand_over
from trajcore.model.constraint import TOLERANCE, Constraint
from trajcore.model.program import Program
from trajcore.model.solver import Solver
from trajcore.model.values import Array, Indices, of_kind

_MOST_ROUNDS = 25
_MOST_DETOURS = 12


class Outcome(NamedTuple):
    """An admissible point, audited."""

    iterate: Iterate
    finding: Finding
    binding: tuple[str, ...]
    is_global: bool
    rivals: int = 0


class Search:
    """The state of one solve: its walls grow as audits find where they are needed."""

    def __init__(self, program: Program, constraints: Sequence[Constraint], solver: Solver) -> None:
        of_kind(solver, Solver, "The solver", "For one by name, use trajcore.solver(name).")
        self.program, self.solver = program, solver
        self.auditor = Auditor(program.subspace, constraints)
        self.origin = np.zeros(program.subspace.dimension)
        self._walls: Discretisation | None = None

    @property
    def walls(self) -> Discretisation:
        if self._walls is None:
            self._walls = Discretisation(self.auditor)
        return self._walls

    def best(self, goal: Goal, first: Array, enough: float = -math.inf) -> Outcome | None:
        """The lowest of the local optima found from `first` and, if need be, from other starts.

        They are not needed if the first is proved global, or has a value of at most `enough`.
        """
        rough = self._rough(goal, first, ())
        best = self._audited(goal, rough)
        if best is not None and (best.is_global or best.iterate.value <= enough):
            return best
        optima = [] if best is None else [best.iterate]
        # Where the first descents ended, before their audits: a start that gets there is no news.
        visited = [rough.z] if rough is not None and best is not None else []
        for start in self._starts(goal, self.origin if best is None else best.iterate.z):
            known = tuple(optimum.z for optimum in optima)
            rough = self._rough(goal, start, (*known, *visited))
            if rough is None or rough.excess > TOLERANCE:
                continue
            visited.append(rough.z)
            # More walls can only make a point worse, so one that is no better yet is dropped.
            if best is None or rough.value < best.iterate.value - 1e-9:
                found = self._audited(goal, rough, known)
                if found is None:
                    continue
                rough = found.iterate
                best = found if best is None or rough.value < best.iterate.value else best
            optima.append(rough)
        if best is None:
            return None
        worse = [o for o in optima if o.converged and o.value > best.iterate.value + 1e-3]
        return best._replace(rivals=len(worse))

    def settle(self, goal: Goal, start: Array) -> Outcome | None:
        """The local optimum that `start` leads to, if it is admissible."""
        return self._audited(goal, self._rough(goal, start, ()))

    def _rough(self, goal: Goal, start: Array, known: tuple[Array, ...]) -> Iterate | None:
        solver, limit = self.solver, self.program.convex_limit
        curved = goal.radius < math.inf or not self.walls.are_linear
        convex = self.walls.are_linear and (
            not goal.weight
            or (limit is not None and goal.weight <= (goal.penalty or 1e-300) * limit)
        )
        takes_it = (convex or solver.nonconvex) and (solver.nonlinear or not curved)
        if takes_it and (curved or not convex):
            start = hand_over(goal, self.walls, start, solver)
        return descend(goal, self.walls, Iterate(start, np.empty(0)), solver, known)

    def _audited(
        self, goal: Goal, iterate: Iterate | None, known: tuple[Array, ...] = ()
    ) -> Outcome | None:
        """Add walls where the constraints are broken, and descend again, until they are not."""
        walls: Discretisation | TrackedPeaks = self.walls
        followed: set[int] = set()
        for _ in range(_MOST_ROUNDS):
            if iterate is None or not iterate.excess <= TOLERANCE:
                return None
            finding = self.auditor.inspect(iterate.z)
            if finding.worst <= TOLERANCE:
                return self._outcome(goal, iterate, finding, walls.side_of)
            iterate = iterate._replace(multipliers=iterate.multipliers[: len(self.walls)])
            broken = set(np.flatnonzero(finding.excess > TOLERANCE).tolist())
            curved = {side for side in broken if self._can_follow(side, finding)}
            if broken != curved - followed:
                self._walls = self.walls.refined(finding.breaches)
            followed |= curved
            walls = self.walls
            if followed:
                walls = TrackedPeaks(self.walls, sorted(followed), iterate.z, finding.instants)
            iterate = descend(goal, walls, iterate, self.solver, known)
        return None

    def _can_follow(self, side: int, finding: Finding) -> bool:
        """Whether a side is of a curved constraint on the whole run, and has a finite peak."""
        owner = self.auditor.sides[side].constraint
        whole_run = self.auditor.places[owner] is None
        return whole_run and owner in self.walls.curved() and finding.excess[side] < math.inf

    def _outcome(self, goal: Goal, iterate: Iterate, finding: Finding, sides: Indices) -> Outcome:
        loaded = sides[np.flatnonzero(iterate.multipliers > 1e-9)]
        owners = {self.auditor.sides[side].constraint for side in loaded}
        functions = [self.auditor.constraints[index].function for index in owners]
        # If the Lagrangian is a convex quadratic, its minimum bounds every admissible point's.
        quadratic = (
            (self.program.reduced is not None or not goal.weight)
            and not (functions and self.program.subspace.stretches)
            and all(function.quadratic() is not None for function in functions)
        )
        proved = quadratic and iterate.converged and iterate.curvature > -1e-9
        return Outcome(iterate, finding, self.auditor.names(loaded), proved)

    def _starts(self, goal: Goal, found: Array) -> Iterator[Array]:
        """Points that no change of units or of order would alter."""
        reach = min(goal.radius, max(2.0, 2 * float(np.linalg.norm(found))))
        if goal.weight:
            axes = np.linalg.eigh(goal.expand(self.origin)[2])[1].T
            yield from (reach * axes[0], -reach * axes[0])
            others = [share * reach * axis for axis in axes[1:7] for share in (-1, -0.5, 0.5, 1)]
            values = np.nan_to_num([goal.value(point) for point in others], nan=np.inf)
            yield from (others[index] for index in np.argsort(values)[:2])
        # A curved constraint that is in the way may be an obstacle, with a way round either side.
        walls = self.walls
        excess = np.fmax(walls.excess(self.origin), walls.excess(found))
        detours = [np.empty((0, len(found)))]
        for constraint in walls.curved():
            own = np.flatnonzero(walls.constraint_of == constraint)
            tightest = own[np.nan_to_num(excess[own], nan=np.inf).argmax()]
            if not excess[tightest] < -1e-3:
                detours.append(walls.sways(self.origin, constraint, walls.instant_of[tightest]))
        for direction in unit_rows(np.vstack(detours))[:_MOST_DETOURS]:
            if direction.any():
                yield from (reach * direction, -reach * direction)
