"""Conditions at single instants, or on a whole integral."""

from collections.abc import Iterable, Mapping
from typing import Literal

import attrs

from trajcore.model.errors import InputError, suggestion
from trajcore.model.values import Value, finite, frozen_map, of_kind
from trajcore.model.variables import derivative_name, split_variable

Target = float | Literal["recorded"]


def _targets(targets: Mapping[str, Target]) -> Mapping[str, Target]:
    checked: dict[str, Target] = {}
    for name, value in frozen_map(targets).items():
        target: Target = "recorded"
        if not isinstance(value, str):
            target = finite(value, f"The value for {name}")
        elif value != target:
            raise InputError(f'The value for {name} must be a number or "recorded", not "{value}".')
        variable = derivative_name(*split_variable(name))
        if checked.setdefault(variable, target) != target:
            raise InputError(
                f"{variable} is given both as {checked[variable]} and as {target}. Keep one."
            )
    return frozen_map(checked)


def _tolerances(tolerance: float | Mapping[str, float]) -> float | Mapping[str, float]:
    if not isinstance(tolerance, Mapping):
        return finite(tolerance, "A tolerance", least=0)
    return frozen_map(
        {
            derivative_name(*split_variable(name)): finite(
                value, f"The tolerance of {name}", least=0
            )
            for name, value in tolerance.items()
        }
    )


def _fraction(at: float | None) -> float | None:
    if at is None:
        return None
    if not 0 <= finite(at, "A waypoint's `at`") <= 1:
        raise InputError(f"A waypoint's `at` is a fraction of the duration, 0 to 1, but is {at}.")
    return float(at)


def _refuse_idle(tolerance: float | Mapping[str, float], names: Iterable[str]) -> None:
    known = list(names)
    for name in tolerance if isinstance(tolerance, Mapping) else ():
        if name not in known:
            raise InputError(
                f'"{name}" has a tolerance, but no value for it to apply to. '
                + (suggestion(name, known) if known else "Give a start or an end.")
            )


@attrs.frozen
class Waypoint(Value):
    """Values to pass through.

    Attributes:
        at: When, as a fraction of the duration. With None the search chooses, and the waypoint is
            passed after the one listed before it, and before the one listed next.
        values: The value of each component or derivative that is to be met.
        tolerance: The half-width of the band around them: one number, or one for each name.
    """

    at: float | None = attrs.field(converter=_fraction)
    values: Mapping[str, Target] = attrs.field(converter=_targets)
    tolerance: float | Mapping[str, float] = attrs.field(
        default=0.0, converter=_tolerances, kw_only=True
    )

    def __attrs_post_init__(self) -> None:
        _refuse_idle(self.tolerance, self.values)
        if self.at is None and "recorded" in self.values.values():
            raise InputError('A waypoint without `at` has no "recorded" value. Give a number.')


def _waypoints(waypoints: Iterable[Waypoint]) -> tuple[Waypoint, ...]:
    waypoints = tuple(waypoints)
    for waypoint in waypoints:
        of_kind(waypoint, Waypoint, "Each waypoint", 'Write Waypoint(0.5, {"x": 1}).')
    return waypoints


@attrs.frozen(kw_only=True)
class Endpoints(Value):
    """What the run must start from, end at, pass through and add up to. The rest is free.

    Names are components or their derivatives, such as "d(x)", per unit of time. A value may be
    "recorded", for the median of the runs.

    Attributes:
        start: Values at the start.
        end: Values at the end.
        tolerance: The half-width of the band around both: one number, or one for each name.
        integral: The integral over the run, of components.
        waypoints: Values on the way.
    """

    start: Mapping[str, Target] = attrs.field(factory=dict, converter=_targets)
    end: Mapping[str, Target] = attrs.field(factory=dict, converter=_targets)
    tolerance: float | Mapping[str, float] = attrs.field(default=0.0, converter=_tolerances)
    integral: Mapping[str, Target] = attrs.field(factory=dict, converter=_targets)
    waypoints: tuple[Waypoint, ...] = attrs.field(default=(), converter=_waypoints)

    def __attrs_post_init__(self) -> None:
        _refuse_idle(self.tolerance, (*self.start, *self.end))


@attrs.frozen
class Condition(Value):
    """One of the endpoints' conditions, with its number filled in.

    Attributes:
        name: Such as "start of h".
        variable: The component or derivative.
        at: The fraction of the duration, or None for the integral.
        lower: The least value allowed.
        upper: The greatest; equal to `lower` where there is no tolerance.
    """

    name: str
    variable: str
    at: float | None
    lower: float
    upper: float

    @property
    def power(self) -> int:
        """The p for which a value in real time, times Tᵖ, is the value in stretched time."""
        return split_variable(self.variable)[1] - (self.at is None)
