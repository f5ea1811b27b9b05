"""An integral over time as one over progress."""

import attrs
import numpy as np

from trajcore.model.alignment import PACE
from trajcore.model.cost import CostModel, Values, evaluate
from trajcore.model.space import Space
from trajcore.model.values import Array
from trajcore.model.whole_run import Integral, Term, WholeRun, parts_of


def summand(space: Space, term: Term) -> CostModel:
    """The function that a term reads at its nodes: for an integral on a clock, times the pace."""
    if space.clock is None or not isinstance(term, Integral):
        return term.function
    parts = parts_of(term.function)
    return WholeRun(_Paced(parts.outer), parts.terms)


@attrs.frozen
class _Paced(CostModel):
    function: CostModel

    @property
    def inputs(self) -> tuple[str, ...]:
        return (*self.function.inputs, PACE)

    def _own(self, values: Values) -> Values:
        return {name: values[name] for name in self.function.inputs}

    def rate(self, values: Values) -> Array:
        return evaluate(self.function, self._own(values), len(values[PACE])) * values[PACE]

    def derivatives(self, values: Values) -> tuple[Array, Array]:
        pace, own = values[PACE], self._own(values)
        gradient = np.empty((len(pace), len(own) + 1))
        hessian = np.zeros((*gradient.shape, len(own) + 1))
        gradient[:, -1] = evaluate(self.function, own, len(pace))
        if own:
            slopes, bends = self.function.derivatives(own)
            gradient[:, :-1] = slopes * pace[:, np.newaxis]
            hessian[:, :-1, :-1] = bends * pace[:, np.newaxis, np.newaxis]
            hessian[:, -1, :-1] = hessian[:, :-1, -1] = slopes
        return gradient, hessian
