"""Find where the mass lies, which need not be near the answer, or that it has no bound."""

from collections.abc import Iterator

import numpy as np

from trajcore.core.numerics.least_squares import nonnegative_least_squares
from trajcore.core.numerics.matrices import unit_rows
from trajcore.core.sampling.boundary import Boundary
from trajcore.core.sampling.density import Density
from trajcore.core.sampling.shape import shape_at_mode
from trajcore.core.solving import Search, Unbounded, goal_for, limits_of
from trajcore.model.errors import InputError, SolverError
from trajcore.model.solver import Solver
from trajcore.model.values import Array

_DISTANCES = 2.0 ** np.arange(1, 24)
_LONGEST_STRETCH = 60.0  # of the log-duration along a ray, short of where powers of it overflow
_MOST_VALLEYS = 4
_MOST_DETOURS = 7
_RANDOM_STARTS = 8
_NEGLIGIBLE = 20.0  # energy above the best, past which a peak holds no mass
_APART = 3.0  # standard deviations between modes that count as two, whatever lies between
_BETWEEN = np.array([[0.25], [0.5], [0.75]])
_LEAST_NODES = 65


def find_modes(
    density: Density, solver: Solver, answer: Array, rng: np.random.Generator
) -> tuple[list[Array], Boundary]:
    """The modes that matter, best first, and the constraints at closely spaced nodes.

    Raises:
        InputError: The density cannot be normalised.
    """
    program = density.program
    search = Search(program, limits_of(program), solver)
    goal = goal_for(program, np.inf, density.nu, density.refinement)
    space = program.subspace.space
    boundary = Boundary(density, space.instants(max(_LEAST_NODES, 6 * space.largest + 1)))
    if len(density.target.bounds) or density.target.penalty is not None:
        return [answer], boundary  # what was learnt is linearised, and so is known near it only
    starts = [answer]
    if not (boundary.nodes.is_affine and density.is_gaussian):
        starts += _far_valleys(density, boundary, answer)
        starts += _other_ways(density, boundary, answer, rng)
    found = []
    for start in starts:
        try:
            outcome = search.settle(goal, start)
        except Unbounded:
            # From outside the admissible set, a descent may just have followed a flat tangent.
            if density.admits(start[np.newaxis])[0]:
                raise _cannot_be_normalised(density) from None
            continue
        except SolverError:
            continue  # only a start is lost; the chains can climb from the answer by themselves
        if outcome is not None:
            found.append(outcome.z)
    return _distinct(density, boundary, np.array(found or [answer])), boundary


def _distinct(density: Density, boundary: Boundary, found: Array) -> list[Array]:
    """One of the points for each peak that holds any mass, best first."""
    energies = density.energy(found)
    modes: list[Array] = []
    for index in np.argsort(energies, kind="stable"):
        if energies[index] > energies.min() + _NEGLIGIBLE:
            break
        if all(_are_apart(density, boundary, found[index], mode) for mode in modes):
            modes.append(found[index])
    return modes


def _are_apart(density: Density, boundary: Boundary, point: Array, better: Array) -> bool:
    """Whether two modes are far from each other, or have a ridge or a gap between them."""
    distance = np.linalg.norm(shape_at_mode(density, boundary, point).whiten(better))
    if not 0.1 < distance < _APART:
        return bool(distance >= _APART)
    between = point + _BETWEEN * (better - point)
    ridge = density.energy(between).max() - density.energy(point[np.newaxis])[0]
    return bool(ridge > 1 or not density.admits(between).all())


def _other_ways(
    density: Density, boundary: Boundary, answer: Array, rng: np.random.Generator
) -> Iterator[Array]:
    """Starts on both sides of the runs: along the flattest axis, across obstacles, at random."""
    directions = [answer, np.linalg.eigh(density.expand(answer)[1])[1][:, 0]]
    directions.extend(boundary.nodes.detours(answer, within=np.inf))
    scattered = rng.standard_normal((_RANDOM_STARTS // 2, len(answer)))
    reach = max(3.0, 2 * float(np.linalg.norm(answer)))
    for direction in unit_rows(np.vstack([directions[: 2 + _MOST_DETOURS], scattered])):
        yield from (reach * direction, -reach * direction)


def _far_valleys(density: Density, boundary: Boundary, answer: Array) -> Iterator[Array]:
    """Admissible points, far out along rays, that rival the answer.

    A descent never leaves its own valley, but a cost that falls with the exponential of the
    log-duration, or with a cube, overtakes |z|² in the end.
    """
    stretch = density.program.subspace.factor[-1]
    level = density.energy(answer[np.newaxis])[0]
    valleys = []
    for direction in _rays(density, boundary, answer):
        distances = _DISTANCES[_DISTANCES * abs(stretch @ direction) <= _LONGEST_STRETCH]
        points = answer + np.outer(distances, direction)
        energies = density.energy(points)
        low = energies < level + _NEGLIGIBLE
        low[low] = density.admits(points[low])
        if low[-1]:
            raise _cannot_be_normalised(density)
        # Beyond a ridge, and not just on the slope of the answer's own valley.
        rivals = low & (np.diff(energies, prepend=level) <= 0)
        if rivals.any():
            lowest = np.where(rivals, energies, np.inf).argmin()
            valleys.append((energies[lowest], points[lowest]))
    valleys.sort(key=lambda valley: valley[0])
    yield from (point for _, point in valleys[:_MOST_VALLEYS])


def _rays(density: Density, boundary: Boundary, answer: Array) -> Array:
    """Unit directions in which mass might escape, and the same turned to run along the bounds."""
    factor = density.program.subspace.factor
    gradient, hessian = density.expand(answer)
    only_duration = np.linalg.lstsq(factor, np.eye(len(factor))[-1])[0]
    axes = np.linalg.eigh(hessian)[1].T[:12]
    rays = unit_rows(np.vstack([factor[-1], only_duration, gradient - 2 * answer, axes]))
    rays = np.vstack([rays, -rays])
    rows = boundary.tangents(answer).rows
    normals = unit_rows(rows[np.linalg.norm(rows, axis=1) > 1e-9])
    if len(normals):
        blocked = [nonnegative_least_squares(normals.T, ray) @ normals for ray in rays]
        rays = np.vstack([rays, rays - blocked])
    return unit_rows(rays[np.linalg.norm(rays, axis=1) > 1e-6])


def _cannot_be_normalised(density: Density) -> InputError:
    limit = density.program.convex_limit
    if limit is not None and limit < np.inf:
        cure = f"or ask for a nu below {limit:.6g}"
    elif density.program.subspace.stretches:
        cure = "bound the duration and the components, or fix the duration"
    else:
        cure = "or bound the components"
    return InputError(
        f"At nu = {density.nu:.6g} the posterior cannot be normalised: far from the runs the cost "
        f"falls faster than the penalty rises, and no constraint stops it. "
        f"Use the envelope, {cure}."
    )
