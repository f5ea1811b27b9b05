"""Limits along the way, and how closely an answer keeps to them."""

import math

import attrs
from numpy.typing import ArrayLike

from trajcore.model.cost import CostModel
from trajcore.model.errors import InputError
from trajcore.model.values import Array, Value, array_field, content, frozen_array

TOLERANCE = 1e-7  # by how much of its scale a constraint may be exceeded


@attrs.frozen
class Constraint(Value):
    """`lower <= function <= upper` at every instant. An infinite bound is no bound.

    Attributes:
        name: What results and errors call it. Several constraints may share one.
        function: A function of the variables at one instant, such as a `Formula`.
        lower: The least value allowed.
        upper: The greatest.
        at: If given, it holds only at this fraction of the duration, and may be an equality.
            A function of whole-run numbers alone is the same at every instant, and may be too.
    """

    name: str
    function: CostModel
    lower: float = attrs.field(default=-math.inf, converter=float, kw_only=True)
    upper: float = attrs.field(default=math.inf, converter=float, kw_only=True)
    at: float | None = attrs.field(default=None, kw_only=True)

    def __attrs_post_init__(self) -> None:
        if not self.lower <= self.upper or self.lower == math.inf or self.upper == -math.inf:
            raise InputError(
                f'The constraint "{self.name}" asks for a value from {self.lower:g} to '
                f"{self.upper:g}, and there is none. Check its bounds."
            )


@attrs.frozen
class Corridor(Constraint):
    """A constraint whose bounds change along the run, and hold at `Space.stations`.

    Only a program that version 0.1 pickled has one.

    Attributes:
        floor: The lower bound at each station; `lower` is the least of them.
        ceiling: The upper bound at each; `upper` is the greatest.
    """

    floor: Array = array_field(kw_only=True)
    ceiling: Array = array_field(kw_only=True)


def read_only(values: ArrayLike) -> Array:
    """The converter for an array field that also takes lists."""
    return frozen_array(values)


@attrs.frozen(kw_only=True)
class Averages(Value):
    """`lower <= weights @ function(nodes) <= upper`: a constraint in weak form, a row a window.

    The function is scaled so that 1 is a large breach. Where the bounds meet, it is an equality.

    Attributes:
        name: What results and errors call it.
        function: A function of the variables at one instant.
        nodes: Fractions of the duration, `(n,)`.
        weights: Each window's weight on each node, `(windows, n)`. None makes each node a window.
        lower: The least value allowed in each window, which may be infinite.
        upper: The greatest.
        elastic: If positive, it gives way where it cannot hold. The sum of the squared breaches,
            each times this weight, is then made least.
    """

    name: str
    function: CostModel
    nodes: Array = array_field()
    weights: Array | None = attrs.field(
        default=None, converter=attrs.converters.optional(read_only), eq=content
    )
    lower: Array = array_field()
    upper: Array = array_field()
    elastic: float = 0.0


Limit = Constraint | Averages


@attrs.frozen
class Passage(Value):
    """Constraints that hold together at one instant, which the search chooses.

    Attributes:
        constraints: What must hold then. They may be equalities.
        earliest: The least fraction of the duration that the instant may be.
        latest: The greatest.
    """

    constraints: tuple[Constraint, ...]
    earliest: float = 0.0
    latest: float = 1.0


@attrs.frozen
class Margin(Value):
    """A constraint at its tightest instant.

    Attributes:
        name: The constraint.
        margin: The room left, in the constraint's own unit.
        time: When that is.
        active: Whether the answer touches the limit.
        price: The cost saved by loosening it by one of its units, to first order: its Lagrange
            multiplier. It is 0 where the constraint does not hold the answer back.
        spans: The stretches of time, as (from, to), in which it holds the answer back.
    """

    name: str
    margin: float
    time: float
    active: bool
    price: float = 0.0
    spans: tuple[tuple[float, float], ...] = ()
