"""Choose a method, draw, and say how far the draws can be trusted."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import attrs
import numpy as np

from trajcore.core.numerics.integration import usual_refinement
from trajcore.core.sampling import diagnostics
from trajcore.core.sampling.chains import CHAINS, Chains
from trajcore.core.sampling.density import Density
from trajcore.core.sampling.implied_nu import NEAR_THE_PEAK, implied_nu
from trajcore.core.sampling.linearisation import Target, linearised
from trajcore.core.sampling.modes import find_modes
from trajcore.model.errors import InputError
from trajcore.model.limits import MOST_SAMPLES
from trajcore.model.samples import Samples
from trajcore.model.solution import Solution
from trajcore.model.values import Array, whole

_TRIAL = 400  # Gaussian draws that decide whether rejection will do
_LEAST_ACCEPTANCE = 0.2  # below it, the chains need fewer audits for each draw
_LEAST_DRAWS = 40  # in each chain, however few are wanted: the diagnostics need them
_STRIDES = (1, 2, 4, 8, 16)
_SLOW_STRIDE = 2  # if even this does not mix, the Hamiltonian moves need help
_MOST_SPACING = 4  # between the draws that are kept, where fewer are wanted than were made
_MOST_SWEEPS = 2_000  # past which a long run is thinned less
_MOST_PEAKS = 6
_WANTED_EFFICIENCY, _POOR_EFFICIENCY = 0.4, 0.1
_WANTED_R_HAT, _POOR_R_HAT = 1.04, 1.05


class Draws(NamedTuple):
    """Points in z, with the effective size for each and the R-hat, in the worst coordinate."""

    z: Array
    method: str
    efficiency: float = 1.0
    r_hat: float = 1.0
    warnings: tuple[str, ...] = ()


def sample(solution: Solution, count: int, *, seed: int) -> Samples:
    """Draw admissible trajectories from the density proportional to exp(-ν F - |z|²).

    ν is the solution's. The radius does not bound the draws: it only sets ν. If it did not bind,
    a ν is chosen at which the answer is a likely draw, and a warning says so.
    The learnt relations and support are linearised at the answer, and hold to first order.

    Args:
        solution: From `optimise`.
        count: How many to draw.
        seed: The same seed gives the same draws.

    Raises:
        InputError: The density cannot be normalised, or the problem has a waypoint without a
            time, or an equality that is not linear.
    """
    if not isinstance(solution, Solution):
        raise InputError(f"Expected a Solution, from `optimise`, but got {solution!r:.60}.")
    count = whole(count, "The number of samples", 1, MOST_SAMPLES)
    rng = np.random.default_rng(whole(seed, "The seed", 0))
    solution = attrs.evolve(solution, program=solution.program.searched)
    subspace = solution.program.subspace
    with np.errstate(all="ignore"):
        target = linearised(solution.program, solution.z)
        nu = implied_nu(solution) if solution.nu is None else solution.nu
        in_plane = attrs.evolve(solution, program=target.program, z=solution.z @ target.axes)
        draws = _draw(target, in_plane, nu, count, rng)
    warnings = draws.warnings
    # Where the support stopped the answer, as it usually does, the user has nothing to act on.
    if solution.nu is None and subspace.dimension and not solution.program.averages:
        warnings += (
            f"The radius did not bind, so it implies no nu. The samples use nu = {nu:.6g} in "
            "its place. Give `nu` to choose another.",
        )
    coefficients, durations = target.program.subspace.locate(draws.z)
    return Samples(
        space=subspace.space,
        context=subspace.context,
        z=target.offset + draws.z @ target.axes.T,
        coefficients=coefficients,
        durations=durations,
        nu=nu,
        method=draws.method,
        effective_size=max(1.0, count * draws.efficiency),
        r_hat=draws.r_hat,
        warnings=warnings,
    )


def _draw(
    target: Target, solution: Solution, nu: float, count: int, rng: np.random.Generator
) -> Draws:
    """Draws by the best method that fits, made again if they show that a grid is too coarse."""
    program = solution.program
    if not program.subspace.dimension:
        warning = "The conditions leave no freedom, so every sample is the answer itself."
        return Draws(np.empty((count, 0)), "exact", warnings=(warning,))
    density = Density(target, nu, usual_refinement(program.cost))
    draws = _from(density, solution, count, rng)
    # The fine audit is too slow for every move, unless the draws show that it is needed.
    strict = Density(target, nu, density.refinement, fine=True)
    if strict.auditor.is_fine and not strict.admits(draws.z).all():
        return _from(strict, solution, count, rng)
    return draws


def _from(density: Density, solution: Solution, count: int, rng: np.random.Generator) -> Draws:
    if draws := _independent(density, count, rng):
        return draws
    draws = _chained(density, solution, count, rng)
    if (finer := density.resolving(draws.z[-CHAINS:])) is not density:
        draws = _chained(finer, solution, count, rng)
    return draws._replace(z=draws.z[-count:])


def _independent(density: Density, count: int, rng: np.random.Generator) -> Draws | None:
    """Exact draws, if the density is a Gaussian of which the constraints leave enough."""
    if not density.is_gaussian:
        return None
    gradient, hessian = density.expand(np.zeros(density.program.subspace.dimension))
    mean, root = np.linalg.solve(hessian, -gradient), np.linalg.inv(np.linalg.cholesky(hessian))

    def admitted() -> Array:
        z = mean + rng.standard_normal((_TRIAL, len(mean))) @ root
        return np.asarray(z[density.admits(z)])

    batches = [admitted()]
    missing = count - len(batches[0])
    if len(batches[0]) < _LEAST_ACCEPTANCE * _TRIAL:
        return None
    while missing > 0:
        batches.append(admitted())
        missing -= len(batches[-1])
    is_bounded = density.auditor.sides or len(density.target.bounds)
    return Draws(np.concatenate(batches)[:count], "rejection" if is_bounded else "exact")


def _chained(density: Density, solution: Solution, count: int, rng: np.random.Generator) -> Draws:
    """Draws from Markov chains, which are retuned and thinned until a short run of them mixes."""
    modes, boundary = find_modes(density, solution.solver, solution.z, rng)
    chains = Chains(density, boundary, modes[:_MOST_PEAKS], rng)
    chains.warm_up()
    for stride in _STRIDES:
        states = chains.run(_LEAST_DRAWS, stride)
        efficiency, r_hat = _mixing(density, states)
        if stride == _STRIDES[-1] or (efficiency >= _WANTED_EFFICIENCY and r_hat <= _WANTED_R_HAT):
            break
        chains.retune(states, walking=stride >= _SLOW_STRIDE)
    if (length := math.ceil(count / CHAINS)) > _LEAST_DRAWS:
        states = chains.run(length, min(stride, math.ceil(_MOST_SWEEPS / length)))
        efficiency, r_hat = _mixing(density, states)
    warnings = (*_about_peaks(density, solution, modes), *_about_mixing(efficiency, r_hat, modes))
    if (spacing := min(_MOST_SPACING, len(states) // length)) > 1:
        efficiency = _mixing(density, states, spacing)[0]
    kept = np.concatenate(states[(len(states) - 1) % spacing :: spacing])
    return Draws(kept, "Hamiltonian", efficiency, r_hat, warnings)


def _mixing(density: Density, states: Array, spacing: int = 1) -> tuple[float, float]:
    return diagnostics.worst(states, density.energy(np.concatenate(states)), spacing)


def _about_peaks(density: Density, solution: Solution, modes: list[Array]) -> Iterator[str]:
    answer, best = density.energy(np.array([solution.z, modes[0]]))
    if best < answer - NEAR_THE_PEAK:
        other = "smaller" if np.linalg.norm(modes[0]) > solution.radius else "larger"
        yield (
            f"At nu = {density.nu:.6g} the posterior peaks at a radius of "
            f"{np.linalg.norm(modes[0]):.3g}, away from the answer, at {solution.radius:.3g}. "
            f"The samples show that peak, not the room around the answer. Give a {other} `nu`."
        )
    if len(modes) > _MOST_PEAKS:
        yield (
            f"The posterior has at least {len(modes)} peaks, and only the {_MOST_PEAKS} highest "
            "are sure to be visited. Add a constraint or a waypoint that chooses among them."
        )


def _about_mixing(efficiency: float, r_hat: float, modes: list[Array]) -> Iterator[str]:
    if r_hat > _POOR_R_HAT or efficiency < _POOR_EFFICIENCY:
        cure = (
            f"The posterior has {len(modes)} separate peaks, whose shares may be wrong: "
            "add a constraint or a waypoint that chooses one."
            if len(modes) > 1
            else "Draw more, or choose a smaller radius or nu."
        )
        yield (
            f"The chains mixed poorly: R-hat is {r_hat:.2f}, and each of their states is worth "
            f"{efficiency:.2g} of an independent one. All samples are admissible, but their "
            f"spread is not to be trusted. {cure}"
        )
