"""One step of the SQP: a quadratic model, linearised constraints, and the ball held exactly.

The equalities are eliminated (the null-space method), so the solver sees inequalities only, and
the Hessian has to be made convex only along the equalities.
"""

import math
from typing import NamedTuple

import numpy as np

from trajcore.core.numerics.matrices import unit_rows
from trajcore.core.solving.qp import CheckedSolver
from trajcore.model.constraint import TOLERANCE
from trajcore.model.values import Array, Indices, Mask

SLACK = TOLERANCE / 100  # keeps rounding at a fixed endpoint from closing an inequality
_MOST_BALL = 1e9
_INDEPENDENT = 1e-6  # the angle below which two rows count as one
_STIFFEST = 1e4
_BATCH = 64  # rows that join the working set at a time, besides two for each dimension


class Model(NamedTuple):
    """The Lagrangian to second order, and the constraints to first, at one point.

    Attributes:
        offset: The point, from the centre of the ball.
        gradient: Of the objective.
        hessian: Of the Lagrangian, without the ball.
        rows: The gradient of each constraint.
        equal: Which constraints are equalities.
        multipliers: The last estimate of their multipliers.
        ball: That of the ball's.
    """

    offset: Array
    gradient: Array
    hessian: Array
    rows: Array
    equal: Mask
    multipliers: Array
    ball: float


class Step(NamedTuple):
    """A move, with the multipliers of the constraints and of the ball."""

    move: Array
    multipliers: Array
    ball: float
    gain: float  # the square of the move along the equalities, weighted by the curvatures


class Subproblem:
    """A model, factorised once for any values of the constraints.

    No curvature is left below `floor`, and `damping` is added to all (Levenberg and Marquardt).
    """

    def __init__(
        self, model: Model, radius: float, floor: float, damping: float, solver: CheckedSolver
    ) -> None:
        self._model, self._radius, self._solver = model, radius, solver
        self._lengths = np.sqrt(np.vecdot(model.rows, model.rows))
        movable = self._lengths > SLACK
        self._equalities = np.flatnonzero(model.equal & movable)
        self._inequalities = ~model.equal & movable
        self._inverse, tangent = _eliminate(model.rows[self._equalities])
        self._active, self._ball = self._inequalities & (model.multipliers > 0), model.ball

        hessian = model.hessian if tangent is None else tangent.T @ model.hessian @ tangent
        curvatures, axes = np.linalg.eigh(hessian)
        self.least_curvature = float(curvatures.min(initial=math.inf) + 2 * model.ball)
        if self.least_curvature < 0 and self._active.any():
            normals = model.rows[self._active]
            normals = unit_rows(normals if tangent is None else normals @ tangent)
            shift = 2 * model.ball * np.eye(len(hessian))
            curvatures, axes = np.linalg.eigh(_convex(hessian + shift, normals, floor) - shift)
        self._axes = axes if tangent is None else tangent @ axes
        convex = np.maximum(np.abs(curvatures + 2 * model.ball), floor) + damping
        self._curvatures, self._floor = convex - 2 * model.ball, convex / 10

    def step(self, excess: Array) -> Step | None:
        """The best move if the constraints have these values. None if they leave none."""
        model, axes = self._model, self._axes
        normal = -self._inverse @ excess[self._equalities]
        offset = model.offset + normal
        inside = offset @ axes
        radius = self._radius
        if len(self._equalities):
            if (left := radius**2 - offset @ offset + inside @ inside) <= 0:
                return None
            radius = math.sqrt(left)
        slack = np.where(self._inequalities, SLACK - excess - model.rows @ normal, np.inf)
        gradient = (model.gradient + model.hessian @ normal) @ axes

        # Most rows are far from active, so they join only once a move breaks them.
        working, batch = self._active.copy(), _BATCH + 2 * len(offset)
        candidates, left_over = self._inequalities & ~working, slack
        while True:
            (joining,) = candidates.nonzero()
            nearest = np.argsort(left_over[joining] / self._lengths[joining])[:batch]
            working[joining[nearest]] = True
            rows = model.rows[working] @ axes
            stuck = np.vecdot(rows, rows) < (SLACK * (1 + self._lengths[working])) ** 2
            if (slack[working][stuck] < -TOLERANCE / 2).any():
                return None
            chosen = np.flatnonzero(working)[~stuck]
            guess = np.flatnonzero(self._active[chosen])
            found = self._in_ball(inside, gradient, rows[~stuck], slack[chosen], radius, guess)
            if found is None:
                return None
            multipliers = np.zeros(len(slack))
            multipliers[chosen] = found.multipliers
            self._active, self._ball = multipliers > 0, found.ball
            left_over = slack - model.rows @ (axes @ found.move)
            candidates = ~working & (left_over < -SLACK / 10)
            if not candidates.any():
                break
        move = normal + axes @ found.move
        if len(self._equalities):
            force = model.gradient + model.hessian @ move + 2 * found.ball * (model.offset + move)
            multipliers[self._equalities] = -(force + multipliers @ model.rows) @ self._inverse
        return Step(move, multipliers, found.ball, found.gain)

    def _in_ball(
        self, z: Array, gradient: Array, rows: Array, slack: Array, radius: float, guess: Indices
    ) -> Step | None:
        """Minimise the model in its own axes, subject to `rows` d ≤ `slack` and |z + d| ≤ `radius`.

        For a given multiplier of the ball this is a quadratic program. The multiplier is found by
        Newton's method on 1 / |z + d|, which is nearly linear in it, kept within a bracket.
        """
        if not radius:
            return Step(-z, np.zeros(len(slack)), 0.0, 0.0) if (rows @ -z <= slack).all() else None
        ball, low, high, tried_zero = self._ball, 0.0, math.inf, False
        for _ in range(80):
            raw = self._curvatures + 2 * ball
            curvatures = np.maximum(raw, self._floor)
            root = np.sqrt(curvatures)
            white, push = rows / root, (gradient + 2 * ball * z) / root
            point, multipliers = self._solver.nearest_point(white, slack + white @ push, guess)
            if point is None:
                return None
            move, guess = (point - push) / root, np.flatnonzero(multipliers)
            step = Step(move, multipliers, ball, float(curvatures @ move**2))
            end = z + move
            length = math.sqrt(end @ end)
            if (ball == 0 and length <= radius) or abs(length - radius) <= 1e-11 * radius:
                return step
            low, high = (ball, high) if length > radius else (low, ball)
            tried_zero = tried_zero or ball == 0
            if high - low <= 1e-12 * high < math.inf:
                return step
            if low > _MOST_BALL:
                break

            force = 2 * (z + (raw > self._floor) * move) / root
            if len(guess):
                frame = np.linalg.qr(white[guess].T)[0]
                force -= frame @ (force @ frame)
            shortening = float(end @ (force / root)) / max(length, 1e-300)
            ball += length * (length - radius) / radius / max(shortening, 1e-30)
            if ball <= 0 and not tried_zero and low == 0:
                ball = 0.0
            elif high == math.inf:
                ball = min(ball, max(30 * low, 1 / radius))
            elif not low < ball < high:
                ball = math.sqrt(low * high) if low else high / 30
        return step if length <= radius * (1 + 1e-8) else None


def _convex(hessian: Array, normals: Array, floor: float) -> Array:
    """A convex Hessian that differs as little as it can along the active rows.

    The curvature along them sets the rate of convergence. Stiffness across them costs nothing
    while they are active, so that is what makes up the Schur complement.
    """
    _, gains, frame = np.linalg.svd(normals)
    across, along = np.split(frame, [np.count_nonzero(gains > _INDEPENDENT)])
    curvatures, axes = np.linalg.eigh(along @ hessian @ along.T)
    along, convex = axes.T @ along, np.maximum(np.abs(curvatures), floor)
    coupling = along @ hessian @ across.T
    schur = across @ hessian @ across.T - coupling.T @ (coupling / convex[:, np.newaxis])
    deficits, axes = np.linalg.eigh(schur)
    across, deficits = axes.T @ across, np.minimum(-2 * deficits.clip(max=0), _STIFFEST)
    return np.asarray(
        hessian + along.T * (convex - curvatures) @ along + across.T * deficits @ across
    )


def _eliminate(rows: Array) -> tuple[Array, Array | None]:
    """The pseudoinverse of the equalities, and orthonormal columns along them, if there are any."""
    if not len(rows):
        return rows.T, None
    left, gains, right = np.linalg.svd(rows)
    rank = np.count_nonzero(gains > max(SLACK, 1e-9 * gains[0]))
    return right[:rank].T / gains[:rank] @ left[:, :rank].T, right[rank:].T
