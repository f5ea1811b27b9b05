"""Widen the envelope, one step at a time, where it leaves no room for the constraints."""

import math
from collections.abc import Callable

import attrs
import numpy as np

from trajcore.core.solving.infeasibility import nearest_admissible
from trajcore.core.solving.multistart import Search
from trajcore.core.solving.optimum import goal_for
from trajcore.model.constraint import TOLERANCE, Constraint, Corridor
from trajcore.model.prior import DEFAULT_RADIUS
from trajcore.model.program import Program
from trajcore.model.solver import Solver

_WIDENINGS = (0.0, 0.1, 0.5)


def with_room(narrow: Program, build_wide: Callable[[], Program], solver: Solver) -> Program:
    """`narrow`; or that with a wider corridor, or none; or else the program of the plain range.

    The choice ignores the radius that is asked for, so that cost still falls as that grows.
    """
    ranges = tuple(limit for limit in narrow.envelope if not isinstance(limit, Corridor))
    has_corridor = len(ranges) < len(narrow.envelope)
    if not (has_corridor or narrow.is_near) or not (narrow.constraints or narrow.bands):
        return narrow
    if _centre_is_admissible(narrow, solver):
        return narrow
    for share in _WIDENINGS if has_corridor else ():
        if _has_room(wider := _widened(narrow, share), solver):
            return wider
    open_sided = attrs.evolve(narrow, envelope=ranges)
    return open_sided if not narrow.is_near or _has_room(open_sided, solver) else build_wide()


def _widened(program: Program, share: float) -> Program:
    """With this share of each corridor's mean width added at both of its sides."""

    def wider(limit: Constraint) -> Constraint:
        if not isinstance(limit, Corridor):
            return limit
        more = share * (limit.ceiling - limit.floor).mean()
        floor, ceiling = limit.floor - more, limit.ceiling + more
        return attrs.evolve(
            limit, floor=floor, ceiling=ceiling, lower=floor.min(), upper=ceiling.max()
        )

    envelope = tuple(map(wider, program.envelope)) if share else program.envelope
    return attrs.evolve(program, envelope=envelope)


def _centre_is_admissible(program: Program, solver: Solver) -> bool:
    """The envelope holds the centre, so there only what was asked for can be broken."""
    with np.errstate(all="ignore"):
        asked = Search(program, (*program.constraints, *program.bands), solver)
        return asked.auditor.inspect(asked.origin).worst <= TOLERANCE


def _has_room(program: Program, solver: Solver) -> bool:
    """Whether any trajectory within the default radius is admissible."""
    with np.errstate(all="ignore"):
        search = Search(program, program.limits, solver)
        nearest = nearest_admissible(search, goal_for(program, math.inf, 0.0, 0), DEFAULT_RADIUS)
    return nearest is not None and bool(np.linalg.norm(nearest.iterate.z) <= DEFAULT_RADIUS)
