"""What every run obeys at every instant: the paper's V2, where it is not linear."""

import attrs

from trajcore.model.ensemble import Ensemble
from trajcore.model.splines import uniform_splines
from trajcore.model.values import Array, Value, array_field, as_tuple
from trajcore.model.variables import derivative_name, split_variable


def windows_on(s: Array, weights: Array, count: int) -> Array:
    """Rows that average over `count` overlapping windows, from a rule with these nodes."""
    rows = uniform_splines(s, count, degree=2).T * weights
    averages: Array = rows / rows.sum(axis=1, keepdims=True)
    return averages


@attrs.frozen(kw_only=True)
class Relation(Value):
    """A component, or one of its derivatives, as a function of other variables.

    Attributes:
        component: The component.
        order: The order of the derivative that is explained.
        error: Its error on runs that were left out, over its spread between runs.
        spread: That spread, at equal progress, in the unit of what is explained.
        side: 0 for an equation. 1 or -1 where a control that was not recorded, such as a brake,
            can give the residual that sign.
        residual: What is explained less its prediction, over `spread`.
        misses: The largest residual of a run that was left out, in each of some equal windows.
    """

    component: str
    order: int
    error: float
    spread: float = attrs.field(repr=False)
    side: int = 0
    residual: Ensemble = attrs.field(repr=False)
    misses: Array = array_field(repr=False)

    @property
    def response(self) -> str:
        """What is explained, such as "d(h)"."""
        return derivative_name(self.component, self.order)

    @property
    def inputs(self) -> tuple[str, ...]:
        """What explains it."""
        return tuple(name for name in self.residual.inputs if name != self.response)


@attrs.frozen(kw_only=True)
class Dynamics(Value):
    """The relations, and how much they may have missed.

    Attributes:
        relations: At most one for each component, and one fewer than there are components.
        next_error: The error of the best relation that was too weak to hold, or 1.
        is_complete: False if some component depends on the others, yet is in no relation.
    """

    relations: tuple[Relation, ...] = attrs.field(default=(), converter=as_tuple)
    next_error: float = 1.0
    is_complete: bool = True

    @property
    def variables(self) -> set[str]:
        """All that the relations read."""
        return {name for relation in self.relations for name in relation.residual.inputs}

    @property
    def related(self) -> set[str]:
        """The components and contexts that take part in a relation."""
        return {split_variable(name)[0] for name in self.variables}

    @property
    def states(self) -> set[str]:
        """Those whose derivatives do. The others are controls, or follow at once from the rest."""
        return {name for name, order in map(split_variable, self.variables) if order > 0}
