"""Say why there is no admissible trajectory, and what would help."""

import math

import numpy as np

from trajcore.core.solving.multistart import Outcome, Search
from trajcore.core.solving.sqp import Goal
from trajcore.model.constraint import TOLERANCE, Constraint
from trajcore.model.errors import InfeasibleError, listed


def nearest_admissible(search: Search, goal: Goal, enough: float = 0.0) -> Outcome | None:
    """The admissible point of least radius, or the first that is found within `enough`."""
    if not len(search.origin):
        return None
    nearness = goal._replace(weight=0.0, penalty=0.5, radius=math.inf)
    return search.best(nearness, search.origin, enough=enough**2 / 2)


def beyond_radius(nearest: Outcome, radius: float) -> InfeasibleError:
    """There is an admissible trajectory, but further out."""
    smallest = float(np.linalg.norm(nearest.iterate.z))
    return InfeasibleError(
        f"No trajectory within radius {radius:g} keeps to {listed(nearest.binding)}. The smallest "
        f"radius that does is {_rounded_up(smallest):g}. Raise `radius` to that, or loosen them.",
        nearest.binding,
        smallest,
    )


def at_any_radius(search: Search, goal: Goal) -> InfeasibleError:
    """Name a set of constraints that cannot hold together, none of which can be spared."""
    program, limits = search.program, search.auditor.constraints

    def solved(constraints: list[Constraint]) -> float | None:
        trial = Search(program, constraints, search.solver)
        if trial.auditor.inspect(trial.origin).worst <= TOLERANCE:
            return 0.0
        nearest = nearest_admissible(trial, goal)
        return None if nearest is None else float(np.linalg.norm(nearest.iterate.z))

    needed = list(limits)
    for name in reversed(dict.fromkeys(constraint.name for constraint in limits)):
        without = [constraint for constraint in needed if constraint.name != name]
        if solved(without) is None:
            needed = without
    names = tuple(dict.fromkeys(constraint.name for constraint in needed))

    pinned = _conditions_broken(search, needed)
    cure = "Loosen one of them."
    if pinned:
        cure = f"It is broken where {listed(pinned)} fixes the trajectory. Change one of the two."
    elif any(constraint in program.envelope for constraint in needed):
        radius = solved([limit for limit in limits if limit not in program.envelope])
        if radius is not None:
            cure = (
                "No run has shown what is asked. Loosen it, or go beyond the runs with "
                f"envelope = false and a radius of at least {_rounded_up(radius):g}."
            )
    elif len(names) == 1:
        cure = (
            "The endpoints, and the ways in which the runs vary, leave no room for it. "
            "Loosen it, or add runs that come closer to it."
        )
    return InfeasibleError(
        f"No trajectory was found that keeps to {listed(names)}"
        f"{' together' * (len(names) > 1)}, at any radius. {cure}",
        (*names, *pinned),
    )


def _conditions_broken(search: Search, constraints: list[Constraint]) -> tuple[str, ...]:
    """The exact conditions that themselves break one of the constraints."""
    subspace = search.program.subspace
    centre = subspace.trajectory(search.origin)
    exact = [c for c in subspace.conditions if c.lower == c.upper and c.at is not None]
    broken = []
    for constraint in constraints:
        inputs = constraint.function.inputs
        for at in {c.at for c in exact if constraint.at in (None, c.at)}:
            fixing = [c for c in exact if c.at == at and c.variable in inputs]
            if fixing and len(fixing) == len(inputs):
                value = constraint.function.rate(centre.sample(inputs, np.array([at])))[0]
                slack = 1e-9 * abs(value) + 1e-12
                if not constraint.lower - slack <= value <= constraint.upper + slack:
                    broken += [c.name for c in fixing]
    return tuple(sorted(set(broken)))


def _rounded_up(radius: float) -> float:
    if radius <= 0:
        return 0.0
    unit = 10.0 ** (math.floor(math.log10(radius)) - 2)
    return math.ceil(radius / unit * 1.0001) * unit
