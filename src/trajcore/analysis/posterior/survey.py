"""Find where the mass lies, which need not be near the answer, or that it has no bound."""

from collections.abc import Iterator

import numpy as np
from scipy.optimize import nnls

from trajcore.analysis.posterior.density import Density
from trajcore.analysis.posterior.facets import facets_at
from trajcore.analysis.posterior.shape import shape_at_mode
from trajcore.core.decomposition import unit_rows
from trajcore.core.descent import Unbounded
from trajcore.core.search import Search
from trajcore.core.solve import goal_for
from trajcore.core.walls import Walls
from trajcore.model.errors import InputError, SolverError
from trajcore.model.solver import Solver
from trajcore.model.values import Array

_DISTANCES = 2.0 ** np.arange(1, 24)
_LONGEST_STRETCH = 60.0  # of the log-duration along a ray, short of where powers of it overflow
_MOST_PEAKS = 4
_NEGLIGIBLE = 20.0  # energy above the best, past which a peak holds no mass
_APART = 3.0  # standard deviations between modes that count as two
_WALL_INSTANTS = 65


def survey(density: Density, solver: Solver, answer: Array) -> tuple[list[Array], Walls]:
    """The modes that matter, best first, and walls that are closely spaced where those touch.

    Raises:
        InputError: The density cannot be normalised.
    """
    program = density.program
    search = Search(program, program.limits, solver)
    goal = goal_for(program, np.inf, density.nu, density.refinement)
    starts = [answer]
    if not (search.walls.are_linear and is_gaussian(density)):
        starts += [*_far_valleys(density, search.walls, answer)]
        starts += [*_other_ways(density, search.walls, answer)]
    try:
        outcomes = [search.settle(goal, start) for start in starts]
    except Unbounded:
        raise _cannot_be_normalised(density) from None
    except SolverError:
        outcomes = []  # the chains can climb from the answer by themselves
    found = np.array([*(o.iterate.z for o in outcomes if o is not None), answer])

    space = program.subspace.space
    instants = space.instants(max(_WALL_INSTANTS, 6 * space.largest + 1))
    walls = Walls(density.auditor, np.union1d(search.walls.instants, instants))
    return _distinct(density, walls, found), walls


def is_gaussian(density: Density) -> bool:
    """Whether the density is a proper Gaussian, but for the walls."""
    limit = density.program.convex_limit
    return not density.nu or (limit is not None and density.nu < limit * (1 - 1e-9))


def _distinct(density: Density, walls: Walls, found: Array) -> list[Array]:
    """The last point is the answer, which only stands in where no search reached a lower one."""
    energies = density.energy(found)
    modes: list[Array] = []
    for index in np.argsort(energies, kind="stable"):
        if energies[index] > energies.min() + _NEGLIGIBLE or len(modes) == _MOST_PEAKS:
            break
        if modes and index == len(found) - 1:
            continue
        shape = shape_at_mode(density, walls, found[index])
        if all(np.linalg.norm(shape.whiten(mode)) > _APART for mode in modes):
            modes.append(found[index])
    return modes


def _other_ways(density: Density, walls: Walls, answer: Array) -> Iterator[Array]:
    """Starts on the far side of the flattest axis, and of each curved constraint."""
    directions = [np.linalg.eigh(density.expand(answer)[1])[1][:, 0]]
    excess = np.nan_to_num(walls.excess(answer), nan=np.inf)
    for constraint in walls.curved():
        own = np.flatnonzero(walls.constraint_of == constraint)
        directions += [
            *walls.sways(answer, constraint, walls.instant_of[own[excess[own].argmax()]])
        ]
    reach = max(3.0, 2 * float(np.linalg.norm(answer)))
    for direction in unit_rows(np.array(directions))[:7]:
        yield from (reach * direction, -reach * direction)


def _far_valleys(density: Density, walls: Walls, answer: Array) -> Iterator[Array]:
    """Admissible points, far out along rays, that rival the answer.

    A descent never leaves its own valley, but a cost that falls with the exponential of the
    log-duration, or with a cube, overtakes |z|² in the end.
    """
    stretch = density.program.subspace.factor[-1]
    level = density.energy(answer[np.newaxis])[0]
    valleys = []
    for direction in _rays(density, walls, answer):
        distances = _DISTANCES[_DISTANCES * abs(stretch @ direction) <= _LONGEST_STRETCH]
        points = answer + np.outer(distances, direction)
        energies = density.energy(points)
        # Beyond a ridge, or still falling at the end: not just the slope of the answer's own valley.
        rivals = (energies < level + _NEGLIGIBLE) & (np.diff(energies, prepend=level) <= 0)
        rivals[rivals] = density.admits(points[rivals])
        if not rivals.any():
            continue
        if rivals[-1]:
            raise _cannot_be_normalised(density)
        lowest = np.where(rivals, energies, np.inf).argmin()
        valleys.append((energies[lowest], points[lowest]))
    yield from (point for _, point in sorted(valleys, key=lambda valley: valley[0])[:_MOST_PEAKS])


def _rays(density: Density, walls: Walls, answer: Array) -> Array:
    """Unit directions in which mass might escape, and the same turned to run along the walls."""
    factor = density.program.subspace.factor
    gradient, hessian = density.expand(answer)
    only_duration = np.linalg.lstsq(factor, np.eye(len(factor))[-1])[0]
    axes = np.linalg.eigh(hessian)[1].T[:12]
    rays = unit_rows(np.vstack([factor[-1], only_duration, gradient - 2 * answer, axes]))
    rays = np.vstack([rays, -rays])
    rows = facets_at(walls, answer).rows
    normals = unit_rows(rows[np.linalg.norm(rows, axis=1) > 1e-9])
    if len(normals):
        blocked = [nnls(normals.T, ray, maxiter=100 * len(normals))[0] @ normals for ray in rays]
        rays = np.vstack([rays, rays - blocked])
    return unit_rows(rays[np.linalg.norm(rays, axis=1) > 1e-6])


def _cannot_be_normalised(density: Density) -> InputError:
    limit = density.program.convex_limit
    if limit is not None:
        cure = f"or ask for a nu below {limit:.6g}"
    elif density.program.subspace.stretches:
        cure = "bound the duration and the components, or fix the duration"
    else:
        cure = "or bound the components"
    return InputError(
        f"At nu = {density.nu:.6g} the posterior cannot be normalised: far from the runs the cost "
        f"falls faster than the penalty rises, and no constraint stops it. Use the envelope, {cure}."
    )
