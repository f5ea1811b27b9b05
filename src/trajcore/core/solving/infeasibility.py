"""Say why there is no admissible trajectory, and what would help."""

import math

import attrs
import numpy as np

from trajcore.core.solving.margins import binding
from trajcore.core.solving.multistart import multistart
from trajcore.core.solving.nlp import Goal
from trajcore.core.solving.search import Outcome, Search
from trajcore.model.constraint import Constraint, Limit
from trajcore.model.errors import InfeasibleError, listed
from trajcore.model.evaluation import values_along
from trajcore.model.whole_run import parts_of


def nearest_admissible(search: Search, goal: Goal, enough: float = 0.0) -> Outcome | None:
    """The admissible point of least radius, or the first that is found within `enough`."""
    if not len(search.origin):
        return None
    nearness = goal._replace(weight=0.0, penalty=0.5, radius=math.inf, smoothed=None, extras=())
    return multistart(search, nearness, search.origin, enough=enough**2 / 2)


def beyond_radius(search: Search, nearest: Outcome, radius: float) -> InfeasibleError:
    """There is an admissible trajectory, but further out."""
    smallest, names = float(np.linalg.norm(nearest.z)), binding(search.auditor, nearest)
    return InfeasibleError(
        f"No trajectory within radius {radius:g} keeps to {listed(names)}. The smallest "
        f"radius that does is {_rounded_up(smallest):g}. Raise `radius` to that, or loosen them.",
        names,
        smallest,
    )


def at_any_radius(search: Search, goal: Goal) -> InfeasibleError:
    """Name a set of constraints that cannot hold together, none of which can be spared."""
    program, limits = search.program, search.auditor.constraints
    untimed = [constraint for passage in search.passages for constraint in passage.constraints]
    shown = {
        limit.name for limit in limits if limit in program.envelope or limit in program.averages
    }

    def solved(kept: list[Limit]) -> float | None:
        passages = [
            attrs.evolve(passage, constraints=own)
            for passage in search.passages
            if (own := tuple(each for each in passage.constraints if each in kept))
        ]
        timed = [limit for limit in kept if limit not in untimed]
        trial = Search(program, timed, search.solver.plugin, passages)
        nearest = trial.admitted(trial.origin) or nearest_admissible(trial, goal, math.inf)
        return None if nearest is None else float(np.linalg.norm(nearest.z))

    needed = list(limits)
    for name in reversed(dict.fromkeys(constraint.name for constraint in limits)):
        without = [constraint for constraint in needed if constraint.name != name]
        if solved(without) is None:
            needed = without
    names = tuple(dict.fromkeys(constraint.name for constraint in needed))

    pinned = _conditions_broken(search, [limit for limit in needed if limit not in untimed])
    cure = "Loosen one of them."
    if pinned:
        cure = f"It is broken where {listed(pinned)} fixes the trajectory. Change one of the two."
    elif shown.intersection(names):
        radius = solved([limit for limit in limits if limit.name not in shown])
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


def _conditions_broken(search: Search, constraints: list[Limit]) -> tuple[str, ...]:
    """The exact conditions that themselves break one of the constraints."""
    subspace = search.program.subspace
    centre = subspace.trajectory(search.origin)
    exact = [c for c in subspace.conditions if c.lower == c.upper and c.at is not None]
    broken = []
    for constraint in constraints:
        if not isinstance(constraint, Constraint) or parts_of(constraint.function).terms:
            continue
        inputs = constraint.function.inputs
        for at in {c.at for c in exact if constraint.at in (None, c.at)}:
            fixing = [c for c in exact if c.at == at and c.variable in inputs]
            if fixing and len(fixing) == len(inputs):
                value = values_along(constraint.function, centre, np.array([at]))[0]
                slack = 1e-9 * abs(value) + 1e-12
                if not constraint.lower - slack <= value <= constraint.upper + slack:
                    broken += [c.name for c in fixing]
    return tuple(sorted(set(broken)))


def _rounded_up(radius: float) -> float:
    if radius <= 0:
        return 0.0
    unit = 10.0 ** (math.floor(math.log10(radius)) - 2)
    return math.ceil(radius / unit * 1.0001) * unit
