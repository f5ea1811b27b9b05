"""The program that is sampled: without equalities, and with what was learnt made linear.

No random draw would ever meet an equality, so the draws lie in the plane that touches them all at
the answer. The learnt inequalities, whose edges are as ragged as the runs, become their tangents
there. What the user asked for holds exactly; what was learnt, to first order.
"""

from typing import NamedTuple

import attrs
import numpy as np

from trajcore.core.numerics.collocation import Functional, Objective
from trajcore.core.numerics.matrices import null_space
from trajcore.core.posing import restricted
from trajcore.core.solving import Auditor, Discretisation, limits_of
from trajcore.model.constraint import TOLERANCE
from trajcore.model.cost import Quadratic
from trajcore.model.errors import InputError, listed
from trajcore.model.program import Program
from trajcore.model.values import Array
from trajcore.model.whole_run import Sum


class Target(NamedTuple):
    """A program in y, which stands for z = `offset + axes @ y` in the one that was solved.

    The offset is orthogonal to the axes, so |y|² is |z|² less a constant.

    Attributes:
        program: Without equalities, averages or a penalty.
        rows: The averages that are inequalities, as `rows @ y <= bounds`.
        penalty: The penalty, to second order.
    """

    program: Program
    offset: Array
    axes: Array
    rows: Array
    bounds: Array
    penalty: Quadratic | None


def linearised(program: Program, answer: Array) -> Target:
    """The program around its `answer`.

    Raises:
        InputError: The user asked for something that would not hold on the tangent plane.
    """
    subspace = program.subspace
    limits = [c for c in limits_of(program) if np.any(c.lower == c.upper)]
    nodes = Discretisation(Auditor(subspace, limits))
    blocks = [block for block in nodes.blocks if block.equal.any()]
    held = [nodes.auditor.constraints[block.index] for block in blocks]
    unserved = [c.name for passage in program.passages for c in passage.constraints] + [
        limit.name
        for limit, block in zip(held, blocks, strict=True)
        if limit in program.constraints and not block.function.is_affine
    ]
    if unserved:
        raise InputError(
            f"Samples cannot be drawn under {listed(dict.fromkeys(unserved))}: they would not keep "
            "to an equality that is not linear, or to a waypoint without a time. Give the equality "
            "as a narrow range, and the waypoint its `at`, or ask for no samples."
        )
    offset, axes, plane, reduced = (
        np.zeros(len(answer)),
        np.eye(len(answer)),
        subspace,
        program.reduced,
    )
    if blocks:
        normals = np.vstack([block.expand(answer).jacobian[block.equal] for block in blocks])
        axes = null_space(normals, TOLERANCE)
        offset = answer - axes @ (answer @ axes)
        plane = restricted(subspace, offset, axes)
        reduced = reduced and _expansion(Objective(plane, program.cost, 0), answer @ axes)
    free = attrs.evolve(
        program,
        subspace=plane,
        reduced=reduced,
        constraints=tuple(c for c in program.constraints if c not in held),
        bands=tuple(c for c in program.bands if c not in held),
        envelope=tuple(c for c in program.envelope if c not in held),
        averages=(),
        penalty=None,
    )
    learnt = Discretisation(Auditor(subspace, program.averages)).constraints()
    rows = learnt.expand(answer)[0][~learnt.equal] @ axes
    slack = np.maximum(
        -learnt.excess(answer)[~learnt.equal], 0
    )  # an elastic one may have given way
    penalty = None
    if program.penalty is not None:
        mean = Functional(plane, Sum(program.penalty, *plane.space.quadrature(1)))
        penalty = _expansion(mean, answer @ axes)
    return Target(free, offset, axes, rows, slack + rows @ (answer @ axes), penalty)


def _expansion(function: Functional, y: Array) -> Quadratic:
    value, gradient, hessian = function.expand(y)
    return Quadratic(hessian / 2, gradient - hessian @ y, value - (gradient - hessian @ y / 2) @ y)
