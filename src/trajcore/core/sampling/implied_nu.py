"""A ν for an answer that implies none, because its radius did not bind."""

import math

import numpy as np

from trajcore.core.numerics.collocation import Objective
from trajcore.core.numerics.integration import usual_refinement
from trajcore.core.solving import solve_from
from trajcore.model.errors import TrajcoreError
from trajcore.model.prior import DEFAULT_RADIUS
from trajcore.model.solution import Solution

NEAR_THE_PEAK = 1.0  # energy above the peak's, within which the answer is a likely draw
_MOST_DOUBLINGS = 20


def implied_nu(solution: Solution) -> float:
    """A small ν at which the answer is a likely draw.

    The answer is the peak only as ν grows without limit, and by then no spread is left to show.
    """
    program = solution.program
    cost = Objective(program.subspace, program.cost, usual_refinement(program.cost))
    nu = _first_guess(cost, solution)
    # With relations the whole search is slow, and the answer is the start that matters.
    starts = [solution.z] if solution.program.averages else []
    for doubling in range(_MOST_DOUBLINGS if nu else 0):
        try:
            peak = solve_from(solution.program, solution.solver, starts, nu=nu)
        except TrajcoreError:  # at this ν something far from the runs takes over
            return nu / 2 if doubling else nu
        rise = nu * (cost.value(solution.z) - cost.value(peak.z))
        rise += solution.radius**2 - peak.radius**2
        if peak.radius > solution.radius and rise > NEAR_THE_PEAK:
            return nu / 2 if doubling else nu
        if rise <= NEAR_THE_PEAK:
            break
        nu *= 2
    return nu


def _first_guess(cost: Objective, solution: Solution) -> float:
    """The ν at which a linear cost with the same spread over the runs would reach the radius."""
    value, gradient, hessian = cost.expand(np.zeros(len(solution.z)))
    spread = math.sqrt(gradient @ gradient + (hessian**2).sum() / 2)
    return 2 * max(DEFAULT_RADIUS, solution.radius) / spread if spread > 1e-12 * abs(value) else 0.0
