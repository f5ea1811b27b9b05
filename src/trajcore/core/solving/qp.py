"""The one place where a solver plugin is called, and checked.

After whitening, every step is the same quadratic program: the point of a polyhedron that is
nearest to the origin. The solver finds it, and so which rows are active. The core solves exactly
on those rows, which gives the multipliers and a lower bound to hold the solver's claim against.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np

from trajcore.core.numerics.least_squares import nonnegative_least_squares
from trajcore.model.errors import SolverError, TrajcoreError
from trajcore.model.solver import QuadraticProgram, SmoothProgram, Solver
from trajcore.model.values import Array, Indices, of_kind

_TRUST = 1e-5  # how wrong a solver's point may be before it counts as a false claim
_EXACT = 1e-12
_FAR = 1e6  # a point this many times further than the furthest single row does not exist
_HARD = 1e5  # multipliers that mark a wedge so narrow that a sound solver may miss its tip
_TOLERATED = 0.05  # the share of programs that a sound solver may give up on, by rounding

Posed = TypeVar("Posed", QuadraticProgram, SmoothProgram)


class Nearest(NamedTuple):
    """The point and its multipliers; or None, and weights on the rows that contradict."""

    point: Array | None
    multipliers: Array


class CheckedSolver:
    """A solver for the length of one search, with a count of what it got wrong."""

    def __init__(self, plugin: Solver) -> None:
        of_kind(plugin, Solver, "The solver", "For one by name, use trajcore.solver(name).")
        self.plugin = plugin
        self._calls = self._failures = 0
        self.confirmed: list[bool] = []  # for each whole problem, whether its answer stood

    @property
    def fault(self) -> str | None:
        """A warning, if the core has had to do the solver's work."""
        if self.confirmed and not any(self.confirmed):
            return (
                f"The solver {self.plugin!r:.60} found no optimum of the whole problem, though it "
                "has one. trajcore's own method found it instead. Choose another with `solver`."
            )
        if self._failures <= _TOLERATED * self._calls:
            return None
        return (
            f"The solver {self.plugin!r:.60} found no answer to {self._failures} of the "
            f"{self._calls} quadratic programs that it was set, though they have one. A slower "
            "method solved them in its place. Choose another with `solver`."
        )

    def minimise(self, program: SmoothProgram) -> Array | None:
        """The solver's claim about a whole problem, for the caller to check."""
        return self._call(self.plugin.minimise, program)

    def nearest_point(self, rows: Array, bounds: Array, guess: Indices) -> Nearest:
        """Minimise ½|y|² subject to `rows` y ≤ `bounds`. No row may be zero.

        If the rows in `guess` prove to be the active ones, there is nothing to ask the solver.
        """
        if not len(bounds) or bounds.min() >= 0:
            return Nearest(np.zeros(rows.shape[1]), np.zeros(len(bounds)))
        lengths = np.sqrt(np.vecdot(rows, rows))
        reach = -(bounds / lengths).min()
        rows, bounds = rows / lengths[:, np.newaxis], bounds / (lengths * reach)
        found = _if_active(rows, bounds, guess) or self._ask(rows, bounds)
        point = None if found.point is None else reach * found.point
        return Nearest(point, found.multipliers * reach / lengths)

    def _ask(self, rows: Array, bounds: Array) -> Nearest:
        size, near = rows.shape[1], bounds < 1e4
        program = QuadraticProgram(np.eye(size), np.zeros(size), rows[near], bounds[near])
        claim = self._call(self.plugin.solve, program)
        self._calls += 1
        if claim is None:
            # A claim that there is no point needs a proof, and the search for one may refute it.
            found = _by_duality(rows, bounds, np.flatnonzero(bounds < _FAR))
            self._failures += _is_fair(found)
            return found
        claim = np.asarray(claim, dtype=float)
        if claim.shape != (size,) or not np.isfinite(claim).all():
            raise self._blame(f"returned something other than {size} finite numbers")
        length = max(1.0, float(np.linalg.norm(claim)))
        excess = rows @ claim - bounds
        if excess[near].max() > _TRUST * length:
            raise self._blame("claimed success at a point that breaks a constraint")
        found = (
            _if_active(rows, bounds, np.flatnonzero(excess > -1e-10 * length))
            or _if_among(rows, bounds, np.flatnonzero(excess > -1e-5 * length))
            or _by_duality(rows, bounds, np.arange(len(bounds)))
        )
        least = np.inf if found.point is None else np.linalg.norm(found.point)
        if _is_fair(found) and length > (1 + 100 * _TRUST) * least:
            raise self._blame("claimed success at a point that is not the optimum")
        return found

    def _call(self, method: Callable[[Posed], Array | None], program: Posed) -> Array | None:
        try:
            return method(program)
        except TrajcoreError:
            raise
        except Exception as error:
            raise self._blame(f"raised {type(error).__name__}: {error}") from error

    def _blame(self, fault: str) -> SolverError:
        return SolverError(f"The solver {self.plugin!r:.60} {fault}. Choose another with `solver`.")


def _is_fair(found: Nearest) -> bool:
    """Whether there is an answer, and a solver can be expected to find it."""
    return found.point is not None and bool(found.multipliers.sum() < _HARD)


def _if_active(rows: Array, bounds: Array, active: Indices) -> Nearest | None:
    """The answer, if it lies on exactly these rows."""
    if not 0 < len(active) <= rows.shape[1]:
        return None
    frame, triangle = np.linalg.qr(rows[active].T)
    if np.abs(triangle.diagonal()).min() < 1 / _FAR:
        return None
    coordinates = np.linalg.solve(triangle.T, bounds[active])
    multipliers = np.zeros(len(bounds))
    multipliers[active] = -np.linalg.solve(triangle, coordinates)
    found = Nearest(frame @ coordinates, multipliers)
    return found if multipliers.min() >= 0 and _keeps_to(rows, bounds, found, active) else None


def _if_among(rows: Array, bounds: Array, candidates: Indices) -> Nearest | None:
    """The answer, if it lies on some of these rows."""
    found = _by_duality(rows, bounds, np.union1d(candidates, [bounds.argmin()]))
    return found if _keeps_to(rows, bounds, found, candidates) else None


def _keeps_to(rows: Array, bounds: Array, found: Nearest, solved: Indices) -> bool:
    if found.point is None:
        return True
    excess = rows @ found.point - bounds
    excess[solved] = 0
    return bool(excess.max() <= _EXACT * np.linalg.norm(found.point))


def _by_duality(rows: Array, bounds: Array, chosen: Indices) -> Nearest:
    """The least-distance problem of some rows, by way of its non-negative least-squares dual."""
    multipliers = np.zeros(len(bounds))
    system = np.vstack([rows[chosen].T, bounds[chosen]])
    target = np.zeros(len(system))
    target[-1] = -1
    weights = nonnegative_least_squares(system, target)
    miss = np.linalg.norm(system @ weights - target)
    if miss < 1 / _FAR:
        multipliers[chosen] = weights
        return Nearest(None, multipliers)
    multipliers[chosen] = weights / miss**2
    point = -multipliers[chosen] @ system[:-1].T
    if miss < 0.1:
        # A distant point has lost digits in the dual, which a solve on its rows restores.
        active = chosen[weights > 0]
        point += np.linalg.lstsq(rows[active], bounds[active] - rows[active] @ point)[0]
    return Nearest(point, multipliers)
