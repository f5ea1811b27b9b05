"""Take the equalities out of a program: no random draw would ever meet one.

The draws lie in the plane that touches the equalities at the answer. A linear equality then holds
exactly, and a learnt relation to first order.
"""

from typing import NamedTuple

import attrs
import numpy as np

from trajcore.core.numerics.collocation import Collocation, Objective
from trajcore.core.numerics.matrices import null_space
from trajcore.core.solving import Auditor, Discretisation, limits_of
from trajcore.model.constraint import TOLERANCE, Averages
from trajcore.model.cost import Quadratic
from trajcore.model.errors import InputError, listed
from trajcore.model.program import Program, Subspace
from trajcore.model.values import Array


class Tangent(NamedTuple):
    """A program without equalities, whose point y is the point `offset + axes @ y` of the first.

    The offset is orthogonal to the axes, so |y|² is |z|² less a constant.
    """

    program: Program
    offset: Array
    axes: Array


def without_equalities(program: Program, answer: Array) -> Tangent:
    """The program on its tangent plane at the `answer`.

    Raises:
        InputError: The user asked for something that would not hold on that plane.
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
    if not blocks:
        return Tangent(program, np.zeros(len(answer)), np.eye(len(answer)))
    rows = np.vstack([block.expand(answer).jacobian[block.equal] for block in blocks])
    axes = null_space(rows, TOLERANCE)
    offset = answer - axes @ (answer @ axes)
    plane, reduced = _restricted(subspace, offset, axes), None
    if program.reduced is not None:
        value, gradient, hessian = Objective(plane, program.cost, 0).expand(np.zeros(len(axes.T)))
        reduced = Quadratic(hessian / 2, gradient, value)
    free = attrs.evolve(
        program,
        subspace=plane,
        reduced=reduced,
        constraints=tuple(c for c in program.constraints if c not in held),
        bands=tuple(c for c in program.bands if c not in held),
        envelope=tuple(c for c in program.envelope if c not in held),
        averages=tuple(_inequalities(each, subspace, answer) for each in program.averages),
    )
    return Tangent(free, offset, axes)


def _inequalities(averages: Averages, subspace: Subspace, answer: Array) -> Averages:
    """Its one-sided windows. An elastic one gives way as far as it did for the answer."""
    values = Collocation(subspace, averages.function, averages.nodes).values(answer)
    values = values if averages.weights is None else averages.weights @ values
    equal = averages.lower == averages.upper
    lower = np.where(equal, -np.inf, np.minimum(averages.lower, values))
    upper = np.where(equal, np.inf, np.maximum(averages.upper, values))
    return attrs.evolve(averages, lower=lower, upper=upper)


def _restricted(subspace: Subspace, offset: Array, axes: Array) -> Subspace:
    """The same trajectories, at z = `offset + axes @ y`, as a subspace in y."""
    coefficients, duration = subspace.locate(offset)
    exponents = subspace.factor[-1] @ offset * subspace.powers
    factor = subspace.factor @ axes
    factor[:-1] += np.outer(subspace.bends @ (subspace.powers * np.expm1(exponents)), factor[-1])
    return attrs.evolve(
        subspace,
        centre=np.append(coefficients, np.log(duration)),
        factor=factor,
        duration=float(duration),
        bends=subspace.bends * np.exp(exponents),
    )
