"""Variables as the user means them, from quantities that are linear in the coefficients."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from trajcore.model.alignment import CLOCK, PACE
from trajcore.model.chain_rule import in_time, normalised
from trajcore.model.variables import TIME, split_variable


def real_variable(
    variable: str,
    linear: Callable[[str, int], Any],
    duration: Any,
    *,
    s: Any,
    has_clock: bool,
    rotations: Mapping[str, Iterable[str]],
) -> Any:
    """The time, the pace, or a component or its derivative per unit of time, at progress `s`.

    Args:
        variable: Its name.
        linear: A component's derivative of some order with respect to progress, as its basis
            gives it. The result has the type of these, which need only do arithmetic.
        duration: T.
        s: The progress.
        has_clock: Whether the runs are aligned.
        rotations: The components that make up each unit quaternion.
    """
    if variable == TIME:
        return duration * (linear(CLOCK, 0) + s if has_clock else s)
    if variable == PACE:
        return linear(CLOCK, 1) + 1 if has_clock else 0 * duration + (0 * s + 1)
    name, order = split_variable(variable)

    def derivatives(component: str) -> list[Any]:
        return [linear(component, each) for each in range(order + 1)]

    values = derivatives(name)
    for parts in rotations.values():
        if name in parts:
            values = normalised(values, [derivatives(part) for part in parts])
    if not order:
        return values[0]
    if not has_clock:
        return values[-1] * duration**-order
    pace = [linear(CLOCK, each + 1) + (each == 0) for each in range(order)]
    return in_time(values, pace) * duration**-order
