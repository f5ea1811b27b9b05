"""A plane within a subspace, as a subspace of its own."""

import attrs
import numpy as np

from trajcore.core.posing.conditions import condition_rows
from trajcore.core.posing.linearity import is_linear
from trajcore.core.posing.subspace import smoothest
from trajcore.model.program import Subspace
from trajcore.model.values import Array


def restricted(subspace: Subspace, offset: Array, axes: Array) -> Subspace:
    """The trajectories at z = `offset + axes @ y`, as a subspace in y.

    If the plane meets the exact conditions only to first order, it is bent to meet them exactly.
    """
    centre, duration = subspace.locate(offset)
    exponents = subspace.factor[-1] @ offset * subspace.powers
    factor, bends = subspace.factor @ axes, subspace.bends * np.exp(exponents)
    factor[:-1] += np.outer(subspace.bends @ (subspace.powers * np.expm1(exponents)), factor[-1])

    space, conditions, powers = subspace.space, subspace.conditions, subspace.powers
    exact = [c for c in conditions if c.lower == c.upper and is_linear(space, c, conditions)]
    if exact and subspace.stretches:
        rows, own = condition_rows(space, exact), np.array([c.power for c in exact], dtype=float)
        correction, amounts = smoothest(space, rows), [c.lower for c in exact] * duration**own
        centre = centre + correction @ (amounts - rows @ centre)
        factor[:-1] += correction @ (np.outer(own * amounts, factor[-1]) - rows @ factor[:-1])
        bends = np.hstack(
            [bends - correction @ (rows @ bends), (correction * amounts)[:, own != 0]]
        )
        powers = np.append(powers, own[own != 0])
    return attrs.evolve(
        subspace,
        centre=np.append(centre, np.log(duration)),
        factor=factor,
        duration=float(duration),
        bends=bends,
        powers=powers,
    )
