"""One step of the descent: a convex quadratic model, flat walls, and the ball held exactly."""

import math
from typing import NamedTuple

import numpy as np

from trajcore.core.solving.qp import nearest_point
from trajcore.model.solver import Solver
from trajcore.model.values import Array, Indices

_MOST_PULL = 1e9


class Model(NamedTuple):
    """Minimise `gradient`·d + ½ Σ `curvatures` d², in the axes of the Hessian, from `z`.

    The curvatures are positive once twice the ball's multiplier, `pull`, is added.
    """

    z: Array
    gradient: Array
    curvatures: Array
    pull: float
    rows: Array


class Step(NamedTuple):
    """The move, or None if the walls leave none; the multipliers of the walls and of the ball."""

    move: Array | None
    multipliers: Array
    pull: float
    gain: float  # twice the fall of the model: the square of the move, weighted by the curvatures


def constrained_step(
    model: Model, bounds: Array, radius: float, solver: Solver, guess: Indices
) -> Step:
    """Minimise the model subject to `model.rows` d ≤ `bounds` and |z + d| ≤ `radius`.

    For a given multiplier of the ball this is a quadratic program. The multiplier is found by
    Newton's method on 1 / |z + d|, which is nearly linear in it, kept within a bracket.
    """
    floor = (model.curvatures + 2 * model.pull) / 10
    pull, low, high, tried_zero = model.pull, 0.0, math.inf, False
    for _ in range(80):
        raw = model.curvatures + 2 * pull
        curvatures = np.maximum(raw, floor)
        root = np.sqrt(curvatures)
        rows, push = model.rows / root, (model.gradient + 2 * pull * model.z) / root
        point, multipliers = nearest_point(rows, bounds + rows @ push, solver, guess)
        if point is None:
            return Step(None, multipliers, pull, 0.0)
        move, guess = (point - push) / root, np.flatnonzero(multipliers)
        step = Step(move, multipliers, pull, float(curvatures @ move**2))
        end = model.z + move
        length = math.sqrt(end @ end)
        if (pull == 0 and length <= radius) or abs(length - radius) <= 1e-11 * radius:
            return step
        low, high = (pull, high) if length > radius else (low, pull)
        tried_zero = tried_zero or pull == 0
        if high - low <= 1e-12 * high < math.inf:
            return step
        if low > _MOST_PULL:
            break

        force = 2 * (model.z + (raw > floor) * move) / root
        if len(guess):
            force -= rows[guess].T @ np.linalg.lstsq(rows[guess].T, force)[0]
        shortening = float(end @ (force / root)) / max(length, 1e-300)
        pull += length * (length - radius) / radius / max(shortening, 1e-30)
        if pull <= 0 and not tried_zero and low == 0:
            pull = 0.0
        elif high == math.inf:
            pull = min(pull, max(30 * low, 1 / radius))
        elif not low < pull < high:
            pull = math.sqrt(low * high) if low else high / 30
    return step if length <= radius * (1 + 1e-8) else Step(None, multipliers, pull, 0.0)
