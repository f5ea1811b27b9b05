"""Limits on the clock of aligned runs."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from trajcore.model.alignment import PACE
from trajcore.model.constraint import Constraint
from trajcore.model.cost import Variable
from trajcore.model.prior import Prior
from trajcore.model.program import Subspace
from trajcore.model.variables import TIME
from trajcore.model.whole_run import Sum, WholeRun

_LEAST_PACE = 0.02
_PADDING = 1e-6  # of a length, so that a centre at the limit is not pinned to it


def clock_limits(prior: Prior, subspace: Subspace, *, envelope: bool) -> Iterator[Constraint]:
    """The clock runs forward; with `envelope`, each stretch lasts as it did in the runs."""
    space = prior.space
    if space.clock is None or space.alignment is None:
        return
    edges, states = space.clock.breakpoints, np.vstack([prior.states, subspace.centre])
    fractions = np.diff(space.fraction_at(edges, states[:, :-1]), axis=1)
    slowest = np.abs(fractions[:-1] / np.diff(edges)).min()
    least_pace = min(_LEAST_PACE, slowest / 2)
    # Within a phase the pace is constant.
    for at in edges[:-1].tolist() if space.clock.degree == 1 else [None]:
        yield Constraint("the clock runs forward", Variable(PACE), lower=least_pace, at=at)
    lengths = fractions * np.exp(states[:, -1:])
    names = [f"envelope of the length of {phase}" for phase in space.alignment.phases]
    for index, nodes in enumerate(pairwise(edges) if envelope else ()):
        name = names[index] if names else "envelope of the timing"
        between = Sum(Variable(TIME), np.array(nodes), np.array([-1, 1]))
        length = WholeRun(Variable(name), {name: between})
        least, most = lengths[:, index].min(), lengths[:, index].max()
        yield Constraint(name, length, lower=least - _PADDING * most, upper=most * (1 + _PADDING))
