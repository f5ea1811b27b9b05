"""Sequential quadratic programming on a fixed set of constraints.

Each step minimises a convex model of the Lagrangian within the linearised constraints and the
true ball. It is shortened until it lowers the ℓ1 merit function, along an arc that a second-order
correction bends back onto the constraints. Where the linearised constraints contradict each
other, a restoration phase takes over.
"""

import math

import numpy as np

from trajcore.core.solving.nlp import Constraints, Goal, Iterate, Unbounded
from trajcore.core.solving.qp import CheckedSolver
from trajcore.core.solving.restoration import restore
from trajcore.core.solving.subproblem import SLACK, Model, Step, Subproblem
from trajcore.model.constraint import TOLERANCE
from trajcore.model.values import Array

PRECISION = 1e-13
_MOST_STEPS = 200
_MOST_STALLS = 3
_PATIENCE, _NEARLY = 15, 1e-3  # steps in which a violation above this must halve
_LEAST_CURVATURE = 1e-6
_SETTLED = 1e-9  # a gain after which the steps have only to meet the constraints
_PROXIMAL = 1e-3  # damping that keeps those steps from drifting where the cost is flat
_ACCEPTABLE = np.array([1e-6, 1e-4])  # bounds on what the tolerance of the constraints is worth
_RUNAWAY = 1e8
_LONGEST = (
    1e5  # times the distance from the centre: a constraint that is all but flat asks for more
)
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
    prices, damping, stalls = np.abs(multipliers), _PROXIMAL * start.converged, 0
    acceptable, is_settled, retests = False, False, 2
    floor = min(_LEAST_CURVATURE, goal.penalty or _LEAST_CURVATURE)
    excess = constraints.excess(x)
    lowest = [_worst(constraints, excess)]  # the least violation so far, at each step
    for _ in range(_MOST_STEPS):
        value, gradient, hessian = goal.expand(x)
        worst = _worst(constraints, excess)
        if x @ x > _RUNAWAY**2 and goal.radius == math.inf and goal.weight:
            raise Unbounded
        if not (math.isfinite(value) and worst < math.inf and x @ x <= _RUNAWAY**2):
            return Iterate(x, multipliers)
        rows, curvature = constraints.expand(x)
        rows[constraints.ignored(x, excess)] = 0
        hessian += curvature(multipliers)
        # The subproblem's ball also counts the move of the instants, which the true one does not.
        hessian[goal.dimension :, goal.dimension :] -= 2 * ball * np.eye(len(x) - goal.dimension)
        if not math.isfinite(hessian.sum() + gradient.sum() + rows.sum()):
            break
        model = Model(goal.offset(x), gradient, hessian, rows, constraints.equal, multipliers, ball)
        subproblem = Subproblem(model, goal.radius, floor, damping, solver)
        step = subproblem.step(excess) if stalls <= _MOST_STALLS else None
        if step is None and worst <= TOLERANCE and stalls <= _MOST_STALLS:
            step = subproblem.step(np.where(constraints.equal, 0, np.minimum(excess, 0)))
        if step is None:
            restored = restore(goal, constraints, x, solver) if worst > TOLERANCE else None
            if restored is None:
                break
            x, excess, ball, damping, stalls = restored, constraints.excess(restored), 0.0, 0.0, 0
            multipliers = prices = np.zeros(len(constraints))
            lowest, is_settled = [_worst(constraints, excess)], False
            continue

        multipliers, ball, size = step.multipliers, step.ball, math.sqrt(step.move @ step.move)
        at_rest = step.gain < precision * (1 + damping) + 1e-15 * abs(value) or size < 1e-8
        if at_rest and (worst <= TOLERANCE / 2 or size < 1e-10):
            if damping >= 1 and retests:  # a step may be short only because it is damped
                damping, retests = 0.0, retests - 1
                continue
            least = subproblem.least_curvature
            return Iterate(x, multipliers, ball, value, worst, acceptable or damping < 1, least)
        if any(_is_near(goal, x + step.move, other) for other in known):
            return None

        prices = _prices(prices, step, gradient, _breach(constraints, excess))
        merit = _Merit(goal, constraints, prices, max(_WILD, 2 * worst))
        fraction, x, excess = merit.search(subproblem, rows, x, step.move, value, excess)
        # Short of the full precision, where rounding or a degenerate constraint stops the search.
        promised, scale = max(step.gain, -float(gradient @ step.move)), 1 + math.sqrt(x @ x)
        scale *= max(1, math.sqrt(gradient @ gradient))
        blur = np.clip(TOLERANCE * np.abs(multipliers).sum(), *(scale * _ACCEPTABLE))
        acceptable = acceptable or bool(worst <= TOLERANCE and damping < 1 and promised < blur)
        if acceptable and fraction < 0.1 and _worst(constraints, excess) <= TOLERANCE / 2:
            break
        is_small = step.gain < max(_SETTLED * (damping < 1), goal.negligible)
        is_settled = is_settled or (is_small and worst < _NEARLY)
        if is_settled and fraction == 1 and (worst := _worst(constraints, excess)) <= TOLERANCE / 2:
            least = subproblem.least_curvature
            return Iterate(x, multipliers, ball, goal.value(x), worst, True, least)
        damping = damping / 5 if fraction == 1 else max(4 * damping, step.gain / size**2)
        damping = max(damping, _PROXIMAL * is_settled)
        stuck = worst > TOLERANCE and fraction < 0.01 and _worst(constraints, excess) > 0.98 * worst
        stalls = stalls + 1 if stuck or not fraction else 0
        lowest.append(min(lowest[-1], _worst(constraints, excess)))
        if len(lowest) > _PATIENCE and lowest[-1] > max(lowest[-_PATIENCE] / 2, _NEARLY):
            stalls = _MOST_STALLS + 1
    return Iterate(x, multipliers, ball, goal.value(x), _worst(constraints, excess), acceptable)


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
