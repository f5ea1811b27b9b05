"""The one place where a solver plugin is called for a quadratic program, and checked.

After whitening, every step is the same problem: the point of a polyhedron that is nearest to the
origin. The solver's part is to find which faces that point lies on. The core then solves exactly
on those faces, which gives the multipliers and a lower bound to hold the solver's claim against.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from trajcore.model.errors import SolverError, TrajcoreError
from trajcore.model.solver import QuadraticProgram, Solver
from trajcore.model.values import Array, Indices

_TRUST = 1e-5  # how wrong a solver's point may be before it counts as a false claim
_EXACT = 1e-12
_FAR = 1e6  # a point this many times further than the furthest single face does not exist


class Nearest(NamedTuple):
    """The point and its multipliers; or None, and weights on the rows that contradict."""

    point: Array | None
    multipliers: Array


def nearest_point(
    rows: Array, bounds: Array, solver: Solver, guess: Indices | None = None
) -> Nearest:
    """Minimise ½|y|² subject to `rows` y ≤ `bounds`. No row may be zero.

    If the rows in `guess` prove to be the ones that bind, the solver is not needed.
    """
    if not len(bounds) or bounds.min() >= 0:
        return Nearest(np.zeros(rows.shape[1]), np.zeros(len(bounds)))
    lengths = np.sqrt(np.einsum("ij,ij->i", rows, rows))
    reach = -(bounds / lengths).min()
    rows, bounds = rows / lengths[:, np.newaxis], bounds / (lengths * reach)
    found = None
    if guess is not None and len(guess):
        found = _complete(rows, bounds, guess, rounds=2)
    if found is None:
        found = _ask(solver, rows, bounds)
    point = None if found.point is None else reach * found.point
    return Nearest(point, found.multipliers * reach / lengths)


def _ask(solver: Solver, rows: Array, bounds: Array) -> Nearest:
    size, near = rows.shape[1], bounds < 1e4
    program = QuadraticProgram(np.eye(size), np.zeros(size), rows[near], bounds[near])
    try:
        claim = solver.solve(program)
    except TrajcoreError:
        raise
    except Exception as error:
        raise _blame(solver, f"raised {type(error).__name__}: {error}") from error
    if claim is None:
        # A claim that there is no point needs a proof, and falls if the search for one finds it.
        return _on_faces(rows, bounds, np.flatnonzero(near | (bounds < _FAR)))
    claim = np.asarray(claim, dtype=float)
    if claim.shape != (size,) or not np.isfinite(claim).all():
        raise _blame(solver, f"returned something other than {size} finite numbers")
    length = max(1.0, float(np.linalg.norm(claim)))
    excess = rows @ claim - bounds
    if excess[near].max() > _TRUST * length:
        raise _blame(solver, "claimed success at a point that breaks a constraint")
    tight = np.flatnonzero(excess > -1e-6 * length)
    found = _complete(rows, bounds, np.union1d(tight, [bounds.argmin()]), rounds=12)
    if found is None:
        found = _on_faces(rows, bounds, np.arange(len(bounds)))
    if found.point is not None and length > (1 + 100 * _TRUST) * np.linalg.norm(found.point):
        raise _blame(solver, "claimed success at a point that is not the optimum")
    return found


def _blame(solver: Solver, fault: str) -> SolverError:
    return SolverError(f"The solver {solver!r:.60} {fault}. Choose another with `solver`.")


def _complete(rows: Array, bounds: Array, faces: Indices, rounds: int) -> Nearest | None:
    """Solve on `faces`, adding the rows that the point breaks. None if some still are broken."""
    for _ in range(rounds):
        found = _on_faces(rows, bounds, faces)
        if found.point is None:
            return found
        excess = rows @ found.point - bounds
        excess[faces] = 0
        broken = np.flatnonzero(excess > _EXACT * np.linalg.norm(found.point))
        if not len(broken):
            return found
        worst = broken[np.argsort(-excess[broken])[: 2 * rows.shape[1] + 16]]
        faces = np.concatenate([faces, worst])
    return None


def _on_faces(rows: Array, bounds: Array, faces: Indices) -> Nearest:
    """The least-distance problem of a few rows, by way of its non-negative least-squares dual."""
    multipliers = np.zeros(len(bounds))
    system = np.vstack([rows[faces].T, bounds[faces]])
    target = np.zeros(len(system))
    target[-1] = -1
    try:
        weights, miss = nnls(system, target, maxiter=50 * (len(faces) + len(system)))
    except RuntimeError:
        raise SolverError(
            "A step could not be verified, as the constraints are too nearly dependent. "
            "Remove any that repeat each other, or use smaller bases."
        ) from None
    if miss < 1 / _FAR:
        multipliers[faces] = weights
        return Nearest(None, multipliers)
    multipliers[faces] = weights / miss**2
    point = -multipliers[faces] @ system[:-1].T
    if miss < 0.1:
        # A distant point has lost digits in the dual, which a solve on its faces restores.
        binding = faces[weights > 0]
        point += np.linalg.lstsq(rows[binding], bounds[binding] - rows[binding] @ point)[0]
    return Nearest(point, multipliers)
