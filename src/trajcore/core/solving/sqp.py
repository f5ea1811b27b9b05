"""Sequential quadratic programming on a fixed set of walls."""

import math
from typing import NamedTuple

import numpy as np

from trajcore.core.numerics.collocation import Objective
from trajcore.core.numerics.matrices import unit_rows
from trajcore.core.solving.discretisation import Discretisation
from trajcore.core.solving.peak_tracking import TrackedPeaks
from trajcore.core.solving.subproblem import Model, Step, constrained_step
from trajcore.model.constraint import TOLERANCE
from trajcore.model.solver import SmoothProgram, Solver
from trajcore.model.values import Array

_MOST_STEPS = 200
_LEAST_CURVATURE = 1e-6
_SLACK = TOLERANCE / 100  # keeps rounding at a fixed endpoint from closing a wall
_RUNAWAY = 1e8


class Unbounded(Exception):
    """The objective falls without limit."""


class Goal(NamedTuple):
    """Minimise `weight` F(z) + `penalty` |z|², with |z| ≤ `radius`. Slopes are of about 1."""

    objective: Objective
    weight: float
    penalty: float
    radius: float

    def value(self, z: Array) -> float:
        cost = self.weight * self.objective.value(z) if self.weight else 0.0
        return cost + self.penalty * float(z @ z)

    def expand(self, z: Array) -> tuple[float, Array, Array]:
        value, gradient = self.penalty * float(z @ z), 2 * self.penalty * z
        hessian = 2 * self.penalty * np.eye(len(z))
        if not self.weight:
            return value, gradient, hessian
        cost, slope, bend = self.objective.expand(z)
        return (
            value + self.weight * cost,
            gradient + self.weight * slope,
            hessian + self.weight * bend,
        )


class Iterate(NamedTuple):
    """A point, and the multipliers of the walls and of the ball."""

    z: Array
    multipliers: Array
    pull: float = 0.0
    value: float = math.inf
    excess: float = math.inf
    converged: bool = False
    curvature: float = -math.inf  # the least eigenvalue of the Lagrangian's Hessian


def descend(
    goal: Goal,
    walls: Discretisation | TrackedPeaks,
    start: Iterate,
    solver: Solver,
    known: tuple[Array, ...] = (),
) -> Iterate | None:
    """Go down from `start`. None if the way leads to one of the `known` optima.

    Each step minimises a convex model of the Lagrangian within the linearised walls and the true
    ball, and is shortened until it lowers the objective plus a price on each wall's excess.
    """
    z, pull = start.z, start.pull
    multipliers = np.zeros(len(walls))
    multipliers[: len(start.multipliers)] = start.multipliers
    prices, damping, stalls = multipliers, 0.0, 0
    excess = walls.excess(z)
    for _ in range(_MOST_STEPS):
        value, gradient, hessian = goal.expand(z)
        worst = float(excess.max(initial=-math.inf))
        if not (math.isfinite(value) and worst < math.inf):
            return Iterate(z, multipliers)
        if z @ z > _RUNAWAY**2 and goal.radius == math.inf:
            raise Unbounded
        rows, wall_hessian = walls.expand(z, multipliers)
        hessian = hessian + wall_hessian
        curvatures, axes, least = _convex_model(hessian, rows[multipliers > 0], pull, damping, goal)
        here = Iterate(z, multipliers, pull, value, worst, False, least)

        lengths = np.sqrt(np.einsum("ij,ij->i", rows, rows))
        near = np.flatnonzero((lengths > _SLACK) & (-excess / 2 / goal.radius <= lengths))
        model = Model(z @ axes, gradient @ axes, curvatures, pull, rows[near] @ axes)
        guess = np.flatnonzero(multipliers[near])
        step, share = _relaxed_step(model, excess[near], goal.radius, solver, guess)
        if step.move is None:
            return here
        move, pull = axes @ step.move, step.pull
        multipliers = np.zeros(len(walls))
        multipliers[near] = step.multipliers
        size = math.sqrt(move @ move)
        at_rest = step.gain < 1e-13 * (1 + damping) or size < 1e-8
        if at_rest and (worst <= TOLERANCE / 2 or size < 1e-10 or share < 1):
            return here._replace(multipliers=multipliers, pull=pull, converged=damping < 1)
        if share == 1 and any(np.linalg.norm(z + move - other) < 0.02 for other in known):
            return None

        prices = np.maximum(1.5 * multipliers, (prices + multipliers) / 2)
        fraction, after = _line_search(goal, walls, z, move, value, excess, prices)
        if fraction:
            z, excess = z + fraction * move, after
        damping = damping / 5 if fraction == 1 else max(4 * damping, step.gain / size**2)
        stuck = worst > TOLERANCE and share < 1 and excess.max() > 0.98 * worst
        stalls = stalls + 1 if stuck or not fraction else 0
        if stalls > 3:
            break
    worst = float(excess.max(initial=-math.inf))
    return here._replace(z=z, value=goal.value(z), excess=worst)


def _convex_model(
    hessian: Array, binding: Array, pull: float, damping: float, goal: Goal
) -> tuple[Array, Array, float]:
    """Curvatures and axes of a convex stand-in for the Hessian, and its true least curvature."""
    curvatures, axes = np.linalg.eigh(hessian)
    least = float(curvatures[0] + 2 * pull)
    if least < 0 and len(binding):
        # Stiffness across the walls that bind costs nothing while they do, and leaves the
        # curvature along them, which sets the rate of convergence, as it is.
        normals = unit_rows(binding)
        stiffness = 10 * max(-least, abs(curvatures[-1]) / 10)
        curvatures, axes = np.linalg.eigh(hessian + stiffness * normals.T @ normals)
    floor = min(_LEAST_CURVATURE, goal.penalty or _LEAST_CURVATURE)
    return np.maximum(np.abs(curvatures + 2 * pull), floor) + damping - 2 * pull, axes, least


def _relaxed_step(
    model: Model, excess: Array, radius: float, solver: Solver, guess: np.ndarray
) -> tuple[Step, float]:
    """The step that mends as large a share of the walls' excess as it can, and that share."""
    for share in (1.0, 0.5, 0.1, 0.0):
        bounds = _SLACK - np.where(excess > 0, share * excess, excess)
        step = constrained_step(model, bounds, radius, solver, guess)
        if step.move is not None:
            break
    return step, share


def _line_search(
    goal: Goal,
    walls: Discretisation | TrackedPeaks,
    z: Array,
    move: Array,
    value: float,
    excess: Array,
    prices: Array,
) -> tuple[float, Array]:
    """The longest fraction of the move that helps, or 0; and the walls' excess there."""
    merit = value + prices @ np.maximum(excess - _SLACK, 0)
    size = math.sqrt(move @ move)
    fraction = 1.0
    while fraction * size > 1e-9 or fraction == 1:
        trial = z + fraction * move
        after = walls.excess(trial)
        change = goal.value(trial) + prices @ np.maximum(after - _SLACK, 0) - merit
        # Near the optimum, curved walls can make a good step look bad by its second-order excess.
        allowed = size**2 if fraction == 1 and size < 1e-3 else 1e-15 * abs(merit)
        if math.isfinite(change) and change <= allowed:
            return fraction, after
        fraction /= 3
    return 0.0, excess


def hand_over(goal: Goal, walls: Discretisation, z: Array, solver: Solver) -> Array:
    """Let a solver that can take the whole problem try it. The descent then checks its point."""
    bounded = goal.radius < math.inf
    idle = np.zeros(len(walls))

    def objective(x: Array) -> tuple[float, Array]:
        return goal.expand(x)[:2]

    def constraints(x: Array) -> tuple[Array, Array]:
        excess, rows = walls.excess(x) - _SLACK, walls.expand(x, idle)[0]
        if not bounded:
            return excess, rows
        ball = (x @ x - goal.radius**2) / (2 * goal.radius)
        return np.append(excess, ball), np.vstack([rows, x / goal.radius])

    point = solver.minimise(SmoothProgram(objective, constraints, z))
    if point is None or np.shape(point) != z.shape or not np.linalg.norm(point) < _RUNAWAY:
        return z
    point = point * min(1.0, goal.radius / max(float(np.linalg.norm(point)), 1e-300))
    usable = math.isfinite(goal.value(point)) and np.isfinite(walls.excess(point)).all()
    return point if usable else z
