"""Sequential quadratic programming on a fixed set of constraints.

Each step minimises a convex model of the Lagrangian within the linearised constraints and the
true ball. It is shortened until it lowers the ℓ1 merit function, along an arc that a second-order
correction bends back onto the constraints. Where the linearised constraints contradict each
other, a restoration phase takes over.
"""

import math

import numpy as np

from trajcore.core.solving.nlp import Constraints, Goal, Iterate, Unbounded
from trajcore.core.solving.progress import Progress
from trajcore.core.solving.qp import CheckedSolver
from trajcore.core.solving.restoration import restore
from trajcore.core.solving.subproblem import SLACK, Model, Step, Subproblem
from trajcore.model.constraint import TOLERANCE
from trajcore.model.values import Array

PRECISION = 1e-13
_MOST_STEPS = 200
_LEAST_CURVATURE = 1e-6
_RUNAWAY = 1e8
_OVERFLOW = 1e120  # a sum of squares past which the factorisations would overflow
_LONGEST = 1e5  # times the distance from the centre; a constraint that is all but flat asks more
_SAME_OPTIMUM = 0.02  # standard deviations; or of the run, for the instant of a waypoint
_MOST_APART = 8.0  # times that
_WILD = 10.0  # an excess that no step may bring about, since rows that were slack have no price


def sqp(
    goal: Goal,
    constraints: Constraints,
    start: Iterate,
    solver: CheckedSolver,
    known: tuple[Array, ...] = (),
    precision: float = PRECISION,
) -> Iterate | None:
    """Go down from `start` until a step would gain less than `precision`.

    None if the way leads to one of the `known` optima.
    """
    x, ball = goal.into_ball(start.x), start.ball
    multipliers = np.zeros(len(constraints))
    multipliers[: len(start.multipliers)] = start.multipliers
    prices, excess = np.abs(multipliers), constraints.excess(x)
    progress = Progress(_worst(constraints, excess), goal.negligible, is_warm=start.converged)
    floor, restored_at = min(_LEAST_CURVATURE, goal.penalty or _LEAST_CURVATURE), math.inf
    for _ in range(_MOST_STEPS):
        (value, gradient, hessian), worst = goal.expand(x), _worst(constraints, excess)
        if x @ x > _RUNAWAY**2 and goal.radius == math.inf and goal.weight:
            raise Unbounded
        if not (math.isfinite(value) and worst < math.inf and x @ x <= _RUNAWAY**2):
            return Iterate(x, multipliers)
        rows, curvature = constraints.expand(x)
        rows[constraints.ignored(x, excess)] = 0
        hessian += curvature(multipliers)
        # The subproblem's ball also counts the move of the instants, which the true one does not.
        hessian[goal.dimension :, goal.dimension :] -= 2 * ball * np.eye(len(x) - goal.dimension)
        if not all(np.vdot(each, each) < _OVERFLOW for each in (hessian, gradient, rows)):
            break
        model = Model(goal.offset(x), gradient, hessian, rows, constraints.equal, multipliers, ball)
        subproblem = Subproblem(model, goal.radius, floor, progress.damping, solver)
        step = None if progress.has_stalled else subproblem.step(excess)
        if step is None and worst <= TOLERANCE and not progress.has_stalled:
            step = subproblem.step(np.where(constraints.equal, 0, np.minimum(excess, 0)))
        if step is None:
            # If the last restoration was undone, another would only go round again.
            is_worth_it, restored_at = TOLERANCE < worst < 0.9 * restored_at, worst
            if not is_worth_it or (restored := restore(goal, constraints, x, solver)) is None:
                break
            x, excess, ball = restored, constraints.excess(restored), 0.0
            multipliers = prices = np.zeros(len(constraints))
            progress = Progress(_worst(constraints, excess), goal.negligible)
            continue

        multipliers, ball, least = step.multipliers, step.ball, subproblem.least_curvature
        size, enough = math.sqrt(step.move @ step.move), precision * (1 + progress.damping)
        at_rest = step.gain < enough + 1e-15 * abs(value) or size < 1e-8
        if at_rest and (worst <= TOLERANCE / 2 or size < 1e-10):
            if progress.retest():
                continue
            converged = progress.is_acceptable or not progress.is_damped
            return Iterate(x, multipliers, ball, value, worst, converged, least)
        if any(_is_near(goal, x + step.move, other) for other in known):
            return None

        prices = _prices(prices, step, gradient, _breach(constraints, excess))
        merit = _Merit(goal, constraints, prices, max(_WILD, 2 * worst))
        fraction, x, excess = merit.search(subproblem, rows, x, step.move, value, excess)
        if progress.ends_with(step, fraction, gradient, x, worst := _worst(constraints, excess)):
            least = least if fraction == 1 else -math.inf  # short of an optimum, it proves nothing
            return Iterate(x, multipliers, ball, goal.value(x), worst, True, least)
    worst = _worst(constraints, excess)
    return Iterate(x, multipliers, ball, goal.value(x), worst, progress.is_acceptable)


def _is_near(goal: Goal, x: Array, other: Array) -> bool:
    """Optima that lie far from the centre lie further apart too."""
    gaps = x - other
    gaps[: goal.dimension] /= min(1 + np.linalg.norm(other), _MOST_APART)
    return bool(np.linalg.norm(gaps) < _SAME_OPTIMUM)


def _worst(constraints: Constraints, excess: Array) -> float:
    return float(constraints.violation(excess).max(initial=-math.inf))


def _breach(constraints: Constraints, excess: Array) -> Array:
    return np.where(constraints.equal, np.abs(excess), np.maximum(excess - SLACK, 0))


def _prices(previous: Array, step: Step, gradient: Array, breach: Array) -> Array:
    """Powell's weights for the merit function, raised if need be so that the step descends."""
    sizes = np.abs(step.multipliers)
    prices = np.maximum(1.5 * sizes, (previous + sizes) / 2)
    lacking = 1.5 * (gradient @ step.move) + 1e-6 * (step.move @ step.move) - prices @ breach
    if lacking > 0 and breach.sum() > TOLERANCE / 2:
        prices += lacking / breach.sum() * (breach > 0)
    return prices


class _Merit:
    """The objective, plus a price on each constraint's violation."""

    def __init__(self, goal: Goal, constraints: Constraints, prices: Array, most: float) -> None:
        self._goal, self._constraints, self._prices, self._most = goal, constraints, prices, most

    def _of(self, value: float, excess: Array) -> float:
        breach = _breach(self._constraints, excess)
        merit = value + float(self._prices @ breach)
        return merit if math.isfinite(merit) and breach.max(initial=0) <= self._most else math.inf

    def search(
        self,
        subproblem: Subproblem,
        rows: Array,
        x: Array,
        move: Array,
        value: float,
        excess: Array,
    ) -> tuple[float, Array, Array]:
        """The longest fraction of the move that helps, or 0; the point there, and its excess."""
        before, size = self._of(value, excess), math.sqrt(move @ move)
        fraction = min(1.0, _LONGEST * (1 + math.sqrt(x @ x)) / max(size, 1.0))
        bend, corrected = np.zeros(len(x)), fraction < 1
        while fraction * size > 1e-9 or fraction == 1:
            trial = x + fraction * move + fraction**2 * bend
            after = self._constraints.excess(trial)
            # So close to the optimum, rounding and the slack decide the sign of the change.
            allowed = size**2 if fraction == 1 and size < 1e-5 else 1e-15 * abs(before)
            if self._of(self._goal.value(trial), after) - before <= allowed:
                return fraction, trial, after
            if not corrected:
                corrected = True
                if (bend := self._correction(subproblem, after, rows @ move, move)).any():
                    continue
            fraction /= 3
        return 0.0, x, excess

    def _correction(
        self, subproblem: Subproblem, after: Array, linear: Array, move: Array
    ) -> Array:
        """What the curvature of the constraints adds to the move (against the Maratos effect)."""
        if SLACK < _breach(self._constraints, after).max(initial=0) < math.inf:
            second = subproblem.step(after - linear)
            if second is not None and np.linalg.norm(second.move - move) < np.linalg.norm(move):
                return second.move - move
        return np.zeros(len(move))
