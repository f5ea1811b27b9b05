"""Refuse a problem that passes a stated limit, before any run is read."""

from trajcore.model.basis import Basis
from trajcore.model.errors import InputError
from trajcore.model.limits import MOST_COEFFICIENTS, MOST_DERIVATIVE, MOST_RADIUS
from trajcore.model.problem import Problem
from trajcore.model.variables import split_variable

_SMALLEST_CHOSEN = 4  # no basis is given fewer functions when its size is chosen from the runs


def check_limits(problem: Problem) -> None:
    """Raise if the sizes, the order of a derivative or the radius are too large."""
    least = sum(
        basis.size if isinstance(basis, Basis) else _SMALLEST_CHOSEN
        for basis in problem.bases.values()
    )
    if least > MOST_COEFFICIENTS:
        raise InputError(
            f"The components need at least {least:,} coefficients in all, and the limit is "
            f"{MOST_COEFFICIENTS:,}. Choose fewer components, or smaller sizes."
        )
    ends = problem.endpoints
    conditions = ends.start, ends.end, ends.integral, *(point.values for point in ends.waypoints)
    named = [variable for targets in conditions for variable in targets]
    for variable in (*named, *(getattr(problem.cost, "inputs", None) or ())):
        if (order := split_variable(variable)[1]) > MOST_DERIVATIVE:
            raise InputError(
                f"{variable:.80} is a derivative of order {order}, and the limit is "
                f"{MOST_DERIVATIVE}. Use a lower one."
            )
    if (problem.radius or 0) > MOST_RADIUS:
        raise InputError(f"The radius may be at most {MOST_RADIUS:g}, but is {problem.radius:g}.")
