"""Assemble the reduced problem."""

from collections.abc import Iterable

import numpy as np

from trajcore.core.envelope import envelope_of
from trajcore.core.probe import Objective
from trajcore.core.subspace import Duration, condition
from trajcore.model.constraint import Constraint
from trajcore.model.cost import CostModel, Quadratic, Variable
from trajcore.model.endpoints import Endpoints
from trajcore.model.prior import Prior
from trajcore.model.program import Program


def build_qp(
    prior: Prior,
    cost: CostModel,
    *,
    endpoints: Endpoints | None = None,
    constraints: Iterable[Constraint] = (),
    duration: Duration = "free",
    envelope: bool = True,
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
        envelope: Whether to stay within the range that the runs have shown.
    """
    space, asked = prior.space, tuple(constraints)
    space.check(cost.inputs, prior.context, "The cost")
    for constraint in asked:
        where = f'The constraint "{constraint.name}"'
        space.check(constraint.function.inputs, prior.context, where)
    subspace = condition(prior, endpoints or Endpoints(), duration)
    reduced = None
    if cost.quadratic() is not None and not subspace.stretches:
        value, gradient, hessian = Objective(subspace, cost, 0).expand(np.zeros(subspace.dimension))
        reduced = Quadratic(hessian / 2, gradient, value)
    return Program(
        subspace=subspace,
        cost=cost,
        constraints=asked,
        bands=tuple(
            Constraint(c.name, Variable(c.variable), lower=c.lower, upper=c.upper, at=c.at)
            for c in subspace.conditions
            if c.lower < c.upper
        ),
        envelope=envelope_of(prior, subspace) if envelope else (),
        reduced=reduced,
    )
