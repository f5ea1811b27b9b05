"""How closely an answer keeps to each constraint, where it binds, and what that costs."""

import numpy as np

from trajcore.core.solving.audit import Auditor
from trajcore.core.solving.discretisation import NodeRows
from trajcore.core.solving.search import LOADED, Outcome
from trajcore.model.constraint import Averages, Margin
from trajcore.model.values import Array, Mask
from trajcore.model.variables import TIME
from trajcore.model.whole_run import is_total

_ACTIVE = 1e-5
_RIPPLE = 0.02  # the excess by which a curve that runs along a limit may leave it, between contacts


def binding(auditor: Auditor, outcome: Outcome) -> tuple[str, ...]:
    """The names of the constraints that hold the answer back."""
    sides = outcome.constraints.sides[np.flatnonzero(np.abs(outcome.iterate.multipliers) > LOADED)]
    return auditor.names(sides[sides >= 0])


def margins_of(auditor: Auditor, outcome: Outcome, weight: float) -> tuple[Margin, ...]:
    """Each name's tightest side, in its own unit. `weight` is the cost's, in the objective."""
    subspace, finding, rows = auditor.subspace, outcome.finding, outcome.constraints
    located, x = subspace.locate(outcome.z), outcome.iterate.x
    loads = np.zeros(len(rows))
    loads[: len(outcome.iterate.multipliers)] = np.abs(outcome.iterate.multipliers)
    loads[loads <= LOADED] = 0
    scales = np.array([side.scale for side in auditor.sides]) * (weight or np.inf)
    prices = np.bincount(rows.sides + 1, loads, len(scales) + 1)[1:] / scales
    instants, excess = rows.instants(x), rows.excess(x)

    def times(s: Array) -> list[float]:
        return list(subspace.space.sample([TIME], s, *located, subspace.context)[TIME].tolist())

    named: dict[str, list[int]] = {}
    for index, side in enumerate(auditor.sides):
        named.setdefault(auditor.constraints[side.constraint].name, []).append(index)
    margins, when = [], times(finding.instants)
    for name, sides in named.items():
        spans: list[tuple[float, float]] = []
        for index in (index for index in sides if loads[rows.sides == index].any()):
            own, ends = rows.sides == index, np.array([0.0, 1.0])
            function = auditor.constraints[auditor.sides[index].constraint].function
            if not is_total(function, subspace.context):
                ends = _contacts(instants[own], excess[own], loads[own] > 0)
            spans += zip(times(ends[::2]), times(ends[1::2]), strict=True)
        tightest = max(sides, key=finding.excess.__getitem__)
        worst = float(finding.excess[tightest])
        slack, price = 0 - worst * auditor.sides[tightest].scale, float(prices[sides].sum())
        margins.append(
            Margin(name, slack, when[tightest], worst > -_ACTIVE, price, tuple(sorted(spans)))
        )
    return tuple(margins)


def window_multipliers(auditor: Auditor, outcome: Outcome, weight: float) -> dict[int, Array]:
    """The multipliers of each `Averages`, by its `id`, in units of the cost."""
    found, start, multipliers = {}, 0, outcome.iterate.multipliers
    for block in outcome.constraints.blocks if len(multipliers) and weight else ():
        own, start = multipliers[start : start + len(block.sides)], start + len(block.sides)
        if isinstance(block, NodeRows) and isinstance(auditor.constraints[block.index], Averages):
            found[id(auditor.constraints[block.index])] = block.by_place(own) / weight
    return found


def _contacts(instants: Array, excess: Array, loaded: Mask) -> Array:
    """The first and the last loaded instant of each stretch that stays close to the limit."""
    order = np.argsort(instants)
    stretch = np.cumsum(excess[order] < -_RIPPLE)[loaded[order]]
    groups = np.split(instants[order][loaded[order]], np.flatnonzero(np.diff(stretch)) + 1)
    return np.array([end for group in groups for end in (group[0], group[-1])])
