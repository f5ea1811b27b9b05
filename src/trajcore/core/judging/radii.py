"""Cost against radius."""

import contextlib
from collections.abc import Iterable

import numpy as np

from trajcore.core.solving import solve_from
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
        admissible, or holds the relations and the support, is left out.
    """
    if radii is None:
        radii = np.linspace(0, max(4.0, round(2 * solution.radius, 6)), 9).tolist()
    program, optima = solution.program, {}
    # With learnt constraints, a search from many starts is slow, and could leave the answer's way.
    starts = [solution.z] if program.averages else []
    for radius in sorted(radii):
        with contextlib.suppress(InfeasibleError):
            optima[radius] = solve_from(
                program, solution.solver, starts, radius=radius, give_way=radius >= solution.radius
            )
    return optima
