"""From one start to a local optimum that keeps to its constraints at every instant."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from trajcore.core.solving.audit import Auditor, Finding
from trajcore.core.solving.delegation import delegate
from trajcore.core.solving.discretisation import Discretisation, NodeRows
from trajcore.core.solving.disjunctions import Disjunctions
from trajcore.core.solving.nlp import Block, Constraints, Goal, Iterate
from trajcore.core.solving.passages import Passages
from trajcore.core.solving.peak_tracking import SLOTS, TrackedPeaks, WithPeaks
from trajcore.core.solving.qp import CheckedSolver
from trajcore.core.solving.smoothing import WIDTHS
from trajcore.core.solving.sqp import PRECISION, sqp
from trajcore.model.constraint import TOLERANCE, Limit, Passage
from trajcore.model.program import Program
from trajcore.model.solver import Solver
from trajcore.model.values import Array
from trajcore.model.whole_run import has_jumps

_MOST_ROUNDS = 25
_ROUGHLY = 1e-6  # the precision of a point that is only a start
_SAME_VALUE = 2e-5  # of what the cost changes by, over the distance from the centre
LOADED = 1e-9  # the least multiplier of a row that holds the answer back


class Outcome(NamedTuple):
    """An admissible point, audited, with the constraints that its multipliers belong to."""

    z: Array
    iterate: Iterate
    finding: Finding
    constraints: Constraints = Constraints(())
    is_global: bool = False
    rivals: int = 0
    rough: Iterate | None = None  # where the descent ended, before its audit


class Search:
    """The state of one solve: its nodes grow as audits find where they are needed."""

    def __init__(
        self,
        program: Program,
        limits: Sequence[Limit],
        solver: Solver,
        passages: Sequence[Passage] = (),
    ) -> None:
        self.program, self.solver, self.passages = program, CheckedSolver(solver), passages
        untimed = [constraint for passage in passages for constraint in passage.constraints]
        self.auditor = Auditor(program.subspace, limits, untimed=untimed)
        self.origin = np.zeros(program.subspace.dimension)
        self._timed = [Passages(self.auditor, passages)] if passages else []
        self._tracked: dict[int, Array] = {}  # for each side, where its peaks are sought
        # The kinks of constraints stay sharp unless they stop the search. A jump shows no slope.
        self.rounds_kinks = any(has_jumps(limit.function) for limit in limits)

    @cached_property
    def nodes(self) -> Discretisation:
        return Discretisation(self.auditor)

    def admitted(self, z: Array, *, is_global: bool = False) -> Outcome | None:
        """The point as an outcome, if it is admissible as it stands."""
        x = self._lifted(z)
        finding = self._inspect(x)
        outcome = Outcome(z, Iterate(x, converged=is_global), finding, is_global=is_global)
        return outcome if finding.worst <= TOLERANCE else None

    def settle(self, goal: Goal, start: Array) -> Outcome | None:
        """The local optimum that `start` leads to, if it is admissible."""
        tracked, best = len(self._tracked), self._from(goal, start)
        if len(self._tracked) > tracked and not _is_settled(best):
            # It may have slipped between the nodes, far from the way that the constraints allow.
            best = _better(best, self._from(goal, start))
        if not _is_settled(best) and not self.rounds_kinks and self.nodes.has_kinks:
            self.rounds_kinks = True
            best = _better(best, rounded := self._from(goal, start))
            self.rounds_kinks = rounded is not None and best is rounded
        return best

    def _from(self, goal: Goal, start: Array) -> Outcome | None:
        rough = self.rough(goal, start)
        outcome = self.audited(goal, rough)
        return outcome and outcome._replace(rough=rough)

    def rough(self, goal: Goal, start: Array, known: tuple[Array, ...] = ()) -> Iterate | None:
        """The local optimum under the rows that there are so far. None if it is `known`."""
        last = Iterate(self._lifted(start))
        widths = list(WIDTHS) if goal.smoothed or self.rounds_kinks else [0.0]
        if self._timed:
            last = self._timed[0].descend(last.x, partial(self._at_times, goal, widths[0]))
        while widths:
            width, first = widths.pop(0), last
            stage, constraints = _smooth(goal, width), self._constraints(width)
            if is_delegated := self._takes_it_whole(goal) and not self._tracked:
                first = last._replace(x=delegate(stage, constraints, last.x, self.solver))
            precision = max(PRECISION, 1e-3 * width**2)
            if (iterate := self._refined(stage, constraints, first, known, precision)) is None:
                return None
            if is_delegated and iterate.converged and iterate.violation <= TOLERANCE:
                gap = abs(stage.value(first.x) - iterate.value) / (1 + np.linalg.norm(iterate.x))
                self.solver.confirmed.append(bool(gap < _SAME_VALUE))
            if last.converged and np.linalg.norm(iterate.x - last.x) < width:
                widths = widths[-1:]  # no kink is near
            last = iterate
        return last

    def _at_times(self, goal: Goal, width: float, timed: Passages, start: Iterate) -> Iterate:
        end = sqp(_smooth(goal, width), self._constraints(width, timed), start, self.solver)
        return end or start

    def hops(self, x: Array) -> Iterator[Array]:
        """Starts that differ from x in when they pass one waypoint."""
        for block in self._timed:
            yield from block.hops(x)

    def by_sides(self, goal: Goal, z: Array) -> Iterator[Array]:
        """If z breaks a constraint with an `or`, starts that keep to it by each of its sides."""
        choices = Disjunctions(self.auditor)

        def descend(rows: Sequence[NodeRows], start: Array) -> Array | None:
            others = [each for each in self.nodes.blocks if each.index not in choices.alternatives]
            constraints, first = Constraints([*others, *rows]), Iterate(start)
            end = sqp(_smooth(goal, WIDTHS[0]), constraints, first, self.solver, (), _ROUGHLY)
            return end.x if end and end.violation <= TOLERANCE else None

        for start in choices.starts(z, descend):
            for side in choices.sides:  # or the run would slip back between two nodes
                is_path = self.auditor.places[self.auditor.sides[side].constraint] is None
                if is_path and side not in self._tracked:
                    self.nodes.add(side, SLOTS)
                    self._tracked[side] = self.program.subspace.space.grid
            yield start

    def _refined(
        self,
        goal: Goal,
        constraints: Constraints,
        start: Iterate,
        known: tuple[Array, ...],
        precision: float = PRECISION,
    ) -> Iterate | None:
        """The SQP. An optimum stays one if a problem too sharp to finish hardly moves it."""
        end = sqp(goal, constraints, start, self.solver, known, precision)
        if end is None or end.converged or not start.converged:
            return end
        change = abs(end.value - start.value) / (1 + np.linalg.norm(end.x))
        return end._replace(converged=bool(change < _SAME_VALUE))

    def _takes_it_whole(self, goal: Goal) -> bool:
        """Whether the solver takes such a problem, which is more than a quadratic program."""
        plugin, limit = self.solver.plugin, self.program.convex_limit
        affine = self.nodes.is_affine and not self.passages
        curved = goal.radius < math.inf or not affine
        convex = (
            affine
            and not goal.extras
            and (
                not goal.weight
                or (limit is not None and goal.weight <= (goal.penalty or 1e-300) * limit)
            )
        )
        takes_it = (convex or plugin.nonconvex) and (plugin.nonlinear or not curved)
        return takes_it and (curved or not convex)

    def audited(
        self, goal: Goal, iterate: Iterate | None, known: tuple[Array, ...] = ()
    ) -> Outcome | None:
        """Add rows where the constraints are broken, and solve again, until they are not."""
        goal, constraints = _smooth(goal, WIDTHS[-1]), self._constraints(0.0)
        found, last = None, math.inf
        for attempt in range(_MOST_ROUNDS):
            if iterate is None or not iterate.violation < math.inf:
                break
            finding = self._inspect(iterate.x)
            if finding.worst <= TOLERANCE:
                found = self._outcome(goal, iterate, finding, constraints)
                if attempt or not self.rounds_kinks:
                    break
            # Rounded kinks leave a small violation of their own, which the next round corrects.
            if iterate.violation > TOLERANCE:
                if not (self.rounds_kinks and iterate.violation < min(1e-2, last / 2)):
                    break
                last = iterate.violation
            if finding.breaches:
                fixed = len(Constraints([*self._timed, *self.nodes.blocks]))
                iterate = iterate._replace(multipliers=iterate.multipliers[:fixed])
                self._extend(finding)
            constraints = self._constraints(WIDTHS[-1])
            if self.rounds_kinks:
                shift = self._constraints(0.0).excess(iterate.x) - constraints.excess(iterate.x)
                constraints.shift = np.nan_to_num(shift)
            iterate = self._refined(goal, constraints, iterate, known)
        return found

    def _extend(self, finding: Finding) -> None:
        """Track the peaks of the curved constraints that are broken, and give the others nodes."""
        for side, instants in finding.breaches.items():
            if side in self._tracked or not self._can_track(side, finding):
                self.nodes.refine(side, instants)
            else:
                self.nodes.add(side, SLOTS)
            if self._can_track(side, finding):  # a narrow peak may not show on the usual grid
                grid = self._tracked.get(side, self.program.subspace.space.grid)
                self._tracked[side] = np.union1d(grid, instants)

    def _constraints(self, width: float, timed: Passages | None = None) -> Constraints:
        """All the rows so far, with their kinks rounded by this width."""
        nodes, sides, width = self.nodes, self.auditor.sides, width * self.rounds_kinks
        fixed: list[Block] = [*([timed] if timed else self._timed), *nodes.rows(width)]
        peaks = [
            TrackedPeaks(self.auditor, side, nodes.function(sides[side].constraint, width), grid)
            for side, grid in self._tracked.items()
        ]
        return WithPeaks(fixed, peaks) if peaks else Constraints(fixed)

    def _can_track(self, side: int, finding: Finding) -> bool:
        """Whether a side is of a curved constraint, and has a finite peak."""
        owner = self.auditor.sides[side].constraint
        curved = any(block.index == owner for block in self.nodes.curved())
        return curved and finding.excess[side] < math.inf

    def _lifted(self, z: Array) -> Array:
        """z with the instants of the waypoints, unless it has them."""
        return self._timed[0].start(z) if self._timed and len(z) == len(self.origin) else z

    def _inspect(self, x: Array) -> Finding:
        finding = self.auditor.inspect(x[: len(self.origin)])
        for block in self._timed:
            own, violation = block.sides >= 0, Constraints([block]).violation(block.excess(x))
            finding.excess[block.sides[own]] = np.maximum(violation[own], violation[~own].max())
            finding.instants[block.sides[own]] = block.instants(x)[own]
        return finding

    def _outcome(
        self, goal: Goal, iterate: Iterate, finding: Finding, constraints: Constraints
    ) -> Outcome:
        loaded = constraints.loaded(iterate.multipliers, LOADED)
        # If the Lagrangian is a convex quadratic, its minimum bounds every admissible point's.
        quadratic = (not goal.weight or goal.objective.is_quadratic) and all(
            self._is_quadratic(block, loaded=any(block is each for each in loaded))
            for block in constraints.blocks
        )
        proved = quadratic and not goal.extras and iterate.converged and iterate.curvature > -1e-9
        return Outcome(iterate.x[: len(self.origin)], iterate, finding, constraints, proved)

    def _is_quadratic(self, block: Block, *, loaded: bool) -> bool:
        if block.equal.any():  # the curvature was measured along the equalities
            return isinstance(block, NodeRows) and block.function.is_affine
        if not loaded:
            return True
        owner = self.auditor.sides[block.sides[0]].constraint
        return any(b.index == owner and b.function.is_quadratic for b in self.nodes.blocks)


def _is_settled(outcome: Outcome | None) -> bool:
    return outcome is not None and outcome.iterate.converged


def _better(first: Outcome | None, second: Outcome | None) -> Outcome | None:
    """The lower; or the second, if it has converged and is all but as low."""
    if first is None or second is None:
        return first or second
    allowance = _SAME_VALUE * (1 + np.linalg.norm(second.z)) * second.iterate.converged
    return second if second.iterate.value < first.iterate.value + allowance else first


def _smooth(goal: Goal, width: float) -> Goal:
    return goal._replace(objective=goal.smoothed(width)) if goal.smoothed and width else goal
