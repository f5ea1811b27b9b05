"""When a run passes the waypoints that have no time."""

from collections.abc import Sequence

import numpy as np

from trajcore.model.constraint import Passage
from trajcore.model.endpoints import Condition
from trajcore.model.evaluation import values_along
from trajcore.model.trajectory import Trajectory
from trajcore.model.values import Array

_INSTANTS = np.linspace(0, 1, 2001)


def _instants(passages: Sequence[Passage], run: Trajectory) -> Array:
    """The fractions of its duration, in order, at which `run` misses the waypoints least."""
    totals, before = [], np.zeros(len(_INSTANTS))
    for passage in passages:  # dynamic programming: the least miss of all up to this one
        total = before.copy()
        for limit in passage.constraints:
            values = values_along(limit.function, run, _INSTANTS)
            miss = values - np.clip(values, limit.lower, limit.upper)
            total += (miss / (np.ptp(values) or 1.0)) ** 2
        allowed = np.clip(_INSTANTS, passage.earliest, passage.latest)
        totals.append(np.where(np.abs(_INSTANTS - allowed) > _INSTANTS[1], np.inf, total))
        before = np.minimum.accumulate(totals[-1])
    places = [len(_INSTANTS) - 1]
    for total in reversed(totals):
        places.append(int(total[: places[-1] + 1].argmin()))
    return _INSTANTS[places[:0:-1]]


def passed_conditions(passages: Sequence[Passage], run: Trajectory) -> list[Condition]:
    """Each waypoint's values, as conditions at the instant where `run` comes nearest to them."""
    return [
        Condition(limit.name, limit.function.inputs[0], at, limit.lower, limit.upper)
        for passage, at in zip(passages, _instants(passages, run).tolist(), strict=True)
        for limit in passage.constraints
    ]
