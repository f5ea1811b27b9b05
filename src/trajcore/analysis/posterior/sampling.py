"""Choose a method, draw, and say how far the draws can be trusted."""

import math
from typing import NamedTuple

import numpy as np

from trajcore.analysis.posterior import diagnostics
from trajcore.analysis.posterior.chains import CHAINS, Chains
from trajcore.analysis.posterior.density import Density
from trajcore.analysis.posterior.survey import is_gaussian, survey
from trajcore.core.costs import usual_refinement
from trajcore.core.probe import Objective
from trajcore.core.solve import DEFAULT_RADIUS
from trajcore.model.errors import InputError
from trajcore.model.limits import MOST_SAMPLES
from trajcore.model.samples import Samples
from trajcore.model.solution import Solution
from trajcore.model.values import Array, whole

_TRIAL = 400  # Gaussian draws that decide whether rejection will do
_LEAST_ACCEPTANCE = 0.05
_LEAST_DRAWS = 40  # in each chain, however few are wanted: the diagnostics need them
_MOST_SWEEPS = 1_000  # past which the chains are not thinned further
_WANTED_EFFICIENCY, _POOR_EFFICIENCY = 0.4, 0.1
_WANTED_R_HAT, _POOR_R_HAT = 1.04, 1.05


class Draws(NamedTuple):
    """Points in z, with the effective size for each and the R-hat, in the worst coordinate."""

    z: Array
    method: str
    efficiency: float = 1.0
    r_hat: float = 1.0
    peaks: int = 1


def sample(solution: Solution, count: int, *, seed: int) -> Samples:
    """Draw admissible trajectories from the density proportional to exp(-ν F - |z|²).

    ν is the solution's. The radius does not bound the draws: it only sets ν.

    Args:
        solution: From `optimise`.
        count: How many to draw.
        seed: The same seed gives the same draws.

    Raises:
        InputError: The density cannot be normalised.
    """
    if not isinstance(solution, Solution):
        raise InputError(f"Expected a Solution, from `optimise`, but got {solution!r:.60}.")
    count = whole(count, "The number of samples", 1, MOST_SAMPLES)
    rng = np.random.default_rng(whole(seed, "The seed", 0))
    subspace = solution.program.subspace
    with np.errstate(all="ignore"):
        nu = _stand_in_nu(solution) if solution.nu is None else solution.nu
        if subspace.dimension:
            density = Density(solution.program, nu)
            draws = _independent(density, count, rng) or _chained(density, solution, count, rng)
        else:
            draws = Draws(np.empty((count, 0)), "exact")
    coefficients, durations = subspace.locate(draws.z)
    return Samples(
        space=subspace.space,
        context=subspace.context,
        z=draws.z,
        coefficients=coefficients,
        durations=durations,
        nu=nu,
        method=draws.method,
        effective_size=max(1.0, count * draws.efficiency),
        r_hat=draws.r_hat,
        warnings=_warnings(solution, nu, draws),
    )


def _stand_in_nu(solution: Solution) -> float:
    """The ν at which a linear cost with the same spread over the runs would reach the radius."""
    program = solution.program
    objective = Objective(program.subspace, program.cost, usual_refinement(program.cost))
    value, gradient, hessian = objective.expand(np.zeros(program.subspace.dimension))
    spread = math.sqrt(gradient @ gradient + (hessian**2).sum() / 2)
    return 2 * max(DEFAULT_RADIUS, solution.radius) / spread if spread > 1e-12 * abs(value) else 0.0


def _independent(density: Density, count: int, rng: np.random.Generator) -> Draws | None:
    """Exact draws, if the density is a Gaussian of which the walls leave enough."""
    if not is_gaussian(density):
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
    return Draws(np.concatenate(batches)[:count], "rejection" if density.auditor.sides else "exact")


def _chained(density: Density, solution: Solution, count: int, rng: np.random.Generator) -> Draws:
    """Draws from Markov chains, which are doubled in length and thinned until they mix."""
    modes, walls = survey(density, solution.solver, solution.z)
    chains = Chains(density, walls, modes, rng)
    chains.warm_up()
    length, stride = max(_LEAST_DRAWS, 2 * math.ceil(count / CHAINS / 2)), 1
    states = chains.run(length, stride)
    while True:
        coordinates = np.moveaxis(states, -1, 0)
        efficiency = min(map(diagnostics.efficiency, coordinates))
        r_hat = max(map(diagnostics.r_hat, coordinates))
        mixed = efficiency >= _WANTED_EFFICIENCY and r_hat <= _WANTED_R_HAT
        if mixed or (stride > 1 and 2 * stride * length > _MOST_SWEEPS):
            break
        stride *= 2
        states = np.concatenate([states[1::2], chains.run(length // 2, stride)])
    method = "exact HMC" if density.is_quadratic and walls.are_linear else "Metropolis HMC"
    z = states.reshape(length * CHAINS, -1)[-count:]
    return Draws(z, method, efficiency, r_hat, len(modes))


def _warnings(solution: Solution, nu: float, draws: Draws) -> tuple[str, ...]:
    warnings = []
    if not solution.program.subspace.dimension:
        warnings.append("The conditions leave no freedom, so every sample is the answer itself.")
    elif solution.nu is None:
        warnings.append(
            f"The radius did not bind, so it implies no nu. The samples use nu = {nu:.6g}, set "
            "from how much the cost varies around the best runs. Give `nu` to choose another."
        )
    if draws.r_hat > _POOR_R_HAT or draws.efficiency < _POOR_EFFICIENCY:
        cure = (
            f"The density has {draws.peaks} separate peaks, whose shares may be wrong: "
            "add a constraint or a waypoint that chooses one."
            if draws.peaks > 1
            else "Draw more, or choose a smaller radius or nu."
        )
        warnings.append(
            f"The chains mixed poorly: R-hat is {draws.r_hat:.2f}, and each sample is worth "
            f"{draws.efficiency:.2g} of an independent one. All are admissible, but their spread "
            f"is not to be trusted. {cure}"
        )
    return tuple(warnings)
