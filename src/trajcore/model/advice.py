"""What to do differently, and what each change is worth."""

from collections.abc import Mapping
from typing import Literal

import attrs

from trajcore.model.values import Array, Value, array_field, frozen_map


@attrs.frozen(kw_only=True)
class Change(Value):
    """What the answer does differently on one stretch of the way.

    Attributes:
        start: Where the stretch starts, in the unit of `Advice.progress`.
        end: Where it ends.
        saving: What the stretch saves, by the cost model.
        differences: Each component's mean on the stretch, for the answer less the other run.
        text: All of that as an instruction.
    """

    start: float
    end: float
    saving: float
    differences: Mapping[str, float] = attrs.field(converter=frozen_map)
    text: str


@attrs.frozen(kw_only=True)
class Advice(Value):
    """How to get from another run to the answer.

    Attributes:
        against: The "usual" run, which is the mean of those that did the task; the "best" run;
            or a run that is "checked".
        progress: What the way is measured by: a component, "integral(NAME)", or the time "t".
        saving: The other run's cost less the answer's.
        changes: Most valuable first. They cover the whole way, and their savings add up to it.
        positions: Points along the way, in the unit of `progress`.
        accrued: What has been saved by each of them.
    """

    against: Literal["usual", "best", "checked"]
    progress: str
    saving: float
    changes: tuple[Change, ...]
    positions: Array = array_field(repr=False)
    accrued: Array = array_field(repr=False)
