"""Whether an answer can be performed, and whether it beats the best recorded run."""

from typing import Literal

import attrs

from trajcore.model.values import Value, as_tuple


@attrs.frozen
class Verdict(Value):
    """What the recorded runs say of a trajectory.

    Attributes:
        performable: "supported" if the recorded samples back every instant of it.
        against_best: "better" if its saving on the best run is larger than the uncertainty of
            that saving, "no better" if it saves nothing, and otherwise "unclear".
        reasons: Why, in the user's units. Doubts come first.
    """

    performable: Literal["supported", "doubtful"]
    against_best: Literal["better", "unclear", "no better"]
    reasons: tuple[str, ...] = attrs.field(converter=as_tuple)


@attrs.frozen
class BestRun(Value):
    """The cheapest recorded run of the task that was asked, by the meter where there is one.

    Attributes:
        name: Its name.
        cost: Its cost by the model that costs the answer, in the context that was asked for.
        measured_cost: The integral of its measured rate, where one was measured.
        peers: All the runs that did that task.
        is_admissible: False if it breaks a constraint, or owes its cost to missing a condition,
            as all those runs then do.
    """

    name: str
    cost: float
    measured_cost: float | None
    peers: tuple[str, ...] = attrs.field(default=(), repr=False)
    is_admissible: bool = True


@attrs.frozen
class Saving(Value):
    """What a trajectory saves on the best run: `amount`, and a 95% interval from `low` to `high`.

    The interval allows for the errors of what was learnt, which an optimiser seeks out.
    """

    amount: float
    low: float
    high: float
