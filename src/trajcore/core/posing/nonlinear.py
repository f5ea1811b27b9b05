"""Conditions that are not linear become constraints, and the centre is moved to meet them."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import attrs
import numpy as np

from trajcore.core.numerics.collocation import Functional
from trajcore.core.posing.conditions import condition_rows
from trajcore.core.posing.linearity import is_linear, term_of
from trajcore.core.posing.subspace import smoothest
from trajcore.model.alignment import JUST_BEFORE
from trajcore.model.constraint import Constraint
from trajcore.model.cost import Variable
from trajcore.model.errors import InputError, listed
from trajcore.model.prior import Prior
from trajcore.model.program import Subspace
from trajcore.model.space import Space
from trajcore.model.values import Array
from trajcore.model.variables import derivative_name, split_variable
from trajcore.model.whole_run import Sum, Term, WholeRun

_LEAST_FREEDOM = 0.01  # of a component's spread, that is added to meet a condition on it
_LONGEST_STEP = 2.0  # standard deviations
_STEPS = 40


class _Requirement(NamedTuple):
    name: str
    component: str
    term: Term
    lower: float
    upper: float

    def constraint(self) -> Constraint:
        number = WholeRun(Variable(self.name), {self.name: self.term})
        return Constraint(self.name, number, lower=self.lower, upper=self.upper)


def meet_nonlinear(
    subspace: Subspace, prior: Prior, variables: Iterable[str]
) -> tuple[Subspace, tuple[Constraint, ...]]:
    """The subspace around a centre that meets them, and the constraints that keep them met.

    As for linear conditions, the Gaussian is followed where the runs differ in what a condition
    fixes, and the smoothest correction is made where they do not.

    Args:
        subspace: What meets the linear conditions.
        prior: The Gaussian of the runs.
        variables: All that the cost and the constraints read.
    """
    space, conditions = subspace.space, subspace.conditions
    asked = [
        _Requirement(c.name, split_variable(c.variable)[0], term_of(space, c), c.lower, c.upper)
        for c in conditions
        if not is_linear(space, c, conditions)
    ]
    asked += _joins(space, variables)
    held: list[_Requirement] = []
    centred, origin = subspace, np.zeros(subspace.dimension)
    while True:
        broken = [
            each
            for each in asked
            if each not in held
            and not each.lower < Functional(centred, each.term).value(origin) < each.upper
        ]
        if not broken:
            return centred, tuple(each.constraint() for each in asked)
        held += broken
        centred = _moved(subspace, _corrections(subspace, prior, held), held)
        origin = np.zeros(centred.dimension)


def _joins(space: Space, variables: Iterable[str]) -> Iterator[_Requirement]:
    """A second derivative would miss a kink between phases, so where one is read there is none."""
    if space.alignment is None:
        return
    read = {(name, k) for name, order in map(split_variable, variables) for k in range(1, order)}
    for name, order in sorted(read):
        variable = derivative_name(name, order)
        for edge, phase in zip(
            space.alignment.edges[1:-1], space.alignment.phases[1:], strict=True
        ):
            jump = Sum(Variable(variable), np.array([edge - JUST_BEFORE, edge]), np.array([-1, 1]))
            yield _Requirement(f"no jump in {variable} as {phase} begins", name, jump, 0.0, 0.0)


def _corrections(subspace: Subspace, prior: Prior, held: Sequence[_Requirement]) -> Array:
    """For each, the smoothest change that moves it alone, about as large as the basis's misfit."""
    space, conditions = subspace.space, subspace.conditions
    exact = [c for c in conditions if c.lower == c.upper and is_linear(space, c, conditions)]
    rows, sizes = [*condition_rows(space, exact)], []
    for each in held:
        block, index = space.blocks[each.component], space.components.index(each.component)
        axes = np.eye(space.size + 1)[:, block]
        along = Functional(attrs.evolve(subspace, factor=axes), each.term)
        rows.append(axes[:-1] @ along.expand(np.zeros(axes.shape[1]))[1])
        misfit = 2 * prior.misfit[index] / np.sqrt(axes.shape[1])
        level = np.abs(subspace.centre[block]).max() or 1.0
        sizes.append(max(misfit, _LEAST_FREEDOM * prior.spread[index], 1e-6 * level))
    changes = smoothest(space, np.array(rows))[:, len(exact) :]
    lengths = np.linalg.norm(space.root @ changes, axis=0)
    return np.vstack([changes * sizes / np.where(lengths > 0, lengths, 1), np.zeros(len(held))])


def _moved(subspace: Subspace, corrections: Array, held: Sequence[_Requirement]) -> Subspace:
    """With the `corrections` as further freedom, and centred by the Gauss-Newton method."""
    wider = attrs.evolve(subspace, factor=np.hstack([subspace.factor, corrections]))
    numbers, own = [Functional(wider, each.term) for each in held], subspace.dimension
    z, reach = np.zeros(wider.dimension), np.ones(wider.dimension)
    for step in range(_STEPS):
        values, slopes, _ = map(np.array, zip(*(n.expand(z) for n in numbers), strict=True))
        if not step:
            targets = np.clip(values, [e.lower for e in held], [e.upper for e in held])
            scales = np.maximum(np.linalg.norm(slopes, axis=1), 1e-300)
            # Where the runs hardly differ, regressing on them would magnify their noise.
            shown = np.linalg.norm(slopes[:, :own], axis=1) > np.abs(np.diag(slopes[:, own:]))
            reach[own:] = np.where(shown, 1, 1e4)
        gaps = (targets - values) / scales
        if not np.isfinite(slopes).all():
            break
        if (np.abs(gaps) < 1e-9 + 1e-13 * np.abs(targets) / scales).all():
            distance = float(np.hypot(subspace.distance, np.linalg.norm(z[:own])))
            return attrs.evolve(_recentred(wider, z), distance=distance)
        move = np.linalg.lstsq(slopes * reach / scales[:, np.newaxis], gaps, rcond=1e-10)[0]
        z += reach * move / max(1, np.linalg.norm(move[:own]) / _LONGEST_STEP)
    raise InputError(
        f"No trajectory like the runs meets all of {listed(each.name for each in held)}. Check "
        "their values and units, raise the size of the basis, or give them a tolerance."
    )


def _recentred(subspace: Subspace, z: Array) -> Subspace:
    """The same trajectories, with z as the origin."""
    coefficients, duration = subspace.locate(z)
    stretch, factor = subspace.factor[-1], subspace.factor.copy()
    grown = np.exp(subspace.powers * (stretch @ z))
    factor[:-1] += np.outer(subspace.bends @ (subspace.powers * (grown - 1)), stretch)
    return attrs.evolve(
        subspace,
        centre=np.append(coefficients, np.log(duration)),
        duration=float(duration),
        factor=factor,
        bends=subspace.bends * grown,
    )
