"""Cost against radius."""

import contextlib
from collections.abc import Iterable

import numpy as np

from trajcore.core.solving import solve
from trajcore.model.errors import InfeasibleError
from trajcore.model.program import Optimum
from trajcore.model.solution import Solution


def trade_off(solution: Solution, radii: Iterable[float] | None = None) -> dict[float, Optimum]:
    """The same problem at other radii, to choose how bold to be.

    Args:
        solution: An answer to the problem.
        radii: By default nine, from 0 to twice the answer's radius, and at least to 4.

    Returns:
        The optimum for each radius, in rising order. A radius within which no trajectory is
        admissible is left out.
    """
    if radii is None:
        radii = np.linspace(0, max(4.0, round(2 * solution.radius, 6)), 9).tolist()
    optima = {}
    for radius in sorted(radii):
        with contextlib.suppress(InfeasibleError):
            optima[radius] = solve(solution.program, solution.solver, radius=radius)
    return optima
