"""Assemble the reduced problem."""

from collections.abc import Iterable

import attrs
import numpy as np

from trajcore.core.numerics.collocation import Objective
from trajcore.core.posing.conditions import as_constraint
from trajcore.core.posing.envelope import corridor_of, range_of
from trajcore.core.posing.linearity import is_linear
from trajcore.core.posing.nonlinear import meet_nonlinear
from trajcore.core.posing.passages import passages_of
from trajcore.core.posing.subspace import Duration, condition, within_reach
from trajcore.core.posing.timing import clock_limits
from trajcore.model.constraint import Constraint
from trajcore.model.cost import CostModel, Quadratic
from trajcore.model.endpoints import Condition, Endpoints
from trajcore.model.errors import InputError
from trajcore.model.prior import Prior
from trajcore.model.program import Program, Subspace
from trajcore.model.settings import Envelope, checked_envelope
from trajcore.model.whole_run import parts_of


def build_qp(
    prior: Prior,
    cost: CostModel,
    *,
    endpoints: Endpoints | None = None,
    constraints: Iterable[Constraint] = (),
    duration: Duration = "free",
    envelope: Envelope = True,
    radius: float | None = None,
) -> Program:
    """Write the problem in z, where c = m + L z and |z| counts standard deviations.

    For a quadratic cost at a fixed duration, `Program.reduced` holds its exact form. Any other
    cost is kept as a function, which `solve` expands into one such form at each step.

    Args:
        prior: The Gaussian of the runs.
        cost: The cost rate.
        endpoints: The conditions. By default there are none.
        constraints: What must hold along the way.
        duration: A number, "free", or "longest" for that of the longest of the best runs.
        envelope: "range" keeps each component, its rate and the duration within what the runs
            span. With more than ten runs, True also keeps to a corridor around the best, and
            takes L from `prior.near_factor`, unless the conditions lie far from those runs.
        radius: The radius that it will be solved for, if that is known. Waypoints, rates and
            integrals within it are then held by the solve, so that they cannot lower the cost.
    """
    space, asked = prior.space, tuple(constraints)
    space.check(cost.inputs, prior.context, "The cost")
    for constraint in asked:
        where = f'The constraint "{constraint.name}"'
        space.check(constraint.function.inputs, prior.context, where)
    endpoints, narrow = endpoints or Endpoints(), checked_envelope(envelope) is True
    near = _near(prior, endpoints, duration) if narrow else None
    subspace = near or condition(prior, endpoints, duration)
    held: tuple[Condition, ...] = ()
    if radius and near is None:
        subspace, held = within_reach(prior, subspace, duration, radius)
    read = (name for each in (cost, *(c.function for c in asked)) for name in each.inputs)
    subspace, nonlinear = meet_nonlinear(subspace, prior, read)
    bands = (
        as_constraint(c)
        for c in subspace.conditions
        if (c.lower < c.upper or c in held) and is_linear(space, c, subspace.conditions)
    )
    reduced = None
    if not subspace.stretches and (cost.quadratic() is not None or parts_of(cost).terms):
        objective = Objective(subspace, cost, 0)
        if objective.is_quadratic:
            value, gradient, hessian = objective.expand(np.zeros(subspace.dimension))
            reduced = Quadratic(hessian / 2, gradient, value)
    return Program(
        subspace=subspace,
        cost=cost,
        constraints=asked,
        bands=(*bands, *nonlinear),
        passages=passages_of(endpoints.waypoints, subspace),
        envelope=(
            *clock_limits(prior, subspace, envelope=bool(envelope)),
            *(range_of(prior, subspace) if envelope else ()),
            *(corridor_of(prior, subspace) if narrow else ()),
        ),
        reduced=reduced,
        is_near=near is not None,
    )


def _near(prior: Prior, endpoints: Endpoints, duration: Duration) -> Subspace | None:
    """The subspace that the runs nearest to the best suggest, if they speak to the question."""
    if not prior.near_factor.size:
        return None
    try:
        subspace = condition(attrs.evolve(prior, factor=prior.near_factor), endpoints, duration)
    except InputError:  # if all the runs together cannot do better, it is raised again
        return None
    return subspace if subspace.dimension and not subspace.is_far else None
