"""Assemble the reduced problem."""

from collections.abc import Iterable

import numpy as np

from trajcore.core.numerics.collocation import Objective
from trajcore.core.posing.conditions import as_constraint
from trajcore.core.posing.envelope import range_of
from trajcore.core.posing.linearity import is_linear
from trajcore.core.posing.nonlinear import meet_nonlinear
from trajcore.core.posing.passages import passages_of
from trajcore.core.posing.subspace import Duration, condition, within_reach
from trajcore.core.posing.timing import clock_limits
from trajcore.model.constraint import Constraint
from trajcore.model.cost import CostModel, Quadratic
from trajcore.model.endpoints import Condition, Endpoints
from trajcore.model.prior import Prior
from trajcore.model.program import Program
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
        envelope: Unless it is False, each component, its rate and the duration stay within what
            the runs span. The relations and the support need the runs: `optimise` adds those.
        radius: The radius that it will be solved for, if that is known. Waypoints, rates and
            integrals within it are then held by the solve, so that they cannot lower the cost.
    """
    space, asked = prior.space, tuple(constraints)
    space.check(cost.inputs, prior.context, "The cost")
    for constraint in asked:
        where = f'The constraint "{constraint.name}"'
        space.check(constraint.function.inputs, prior.context, where)
    endpoints, envelope = endpoints or Endpoints(), checked_envelope(envelope)
    subspace = condition(prior, endpoints, duration)
    held: tuple[Condition, ...] = ()
    if radius:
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
        ),
        reduced=reduced,
    )
