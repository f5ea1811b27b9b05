"""Endpoints, waypoints and integrals as rows of a linear system."""

from collections.abc import Iterator, Mapping, Sequence

import attrs
import numpy as np

from trajcore.core.numerics.statistics import median
from trajcore.core.posing.linearity import recorded_values
from trajcore.model.basis import Basis
from trajcore.model.constraint import Constraint
from trajcore.model.cost import CostModel, Variable
from trajcore.model.endpoints import Condition, Endpoints, Target
from trajcore.model.errors import InputError
from trajcore.model.prior import Prior
from trajcore.model.space import Space
from trajcore.model.values import Array
from trajcore.model.variables import split_variable
from trajcore.model.whole_run import Integral, WholeRun

_VANISHING = 1e-11  # a value of functions whose root mean square is 1


def endpoint_system(
    endpoints: Endpoints, bases: Mapping[str, Basis], *, duration: float = 1.0
) -> tuple[Array, Array]:
    """The paper's A and Γ: a trajectory meets `endpoints` exactly when A c = Γ.

    The rows are the starts, the ends, the waypoints, then the integrals. For a band, Γ holds its
    middle.
    """
    if any(waypoint.at is None for waypoint in endpoints.waypoints):
        raise InputError("A waypoint without `at` is no linear condition. Give it its `at`.")
    space = Space(bases)
    conditions = resolve(endpoints, space, None)
    stretch = np.array([duration**condition.power for condition in conditions])
    middles = np.array([(condition.lower + condition.upper) / 2 for condition in conditions])
    return condition_rows(space, conditions) / stretch[:, np.newaxis], middles


def condition_rows(space: Space, conditions: Sequence[Condition]) -> Array:
    """For each condition, the row that gives its value in stretched time from the coefficients."""
    rows = np.zeros((len(conditions), space.size))
    instants: dict[str, dict[int, float]] = {}
    for index, condition in enumerate(conditions):
        if condition.at is None:
            nodes, weights = space.quadrature()
            block, matrix = space.matrix(condition.variable, nodes)
            rows[index, block] = weights @ matrix
        elif (place := recorded_end(space, condition)) is not None:
            rows[index] = space.at_ends[place]
        else:
            instants.setdefault(condition.variable, {})[index] = condition.at
    for variable, places in instants.items():
        block, matrix = space.matrix(variable, np.array(list(places.values())))
        rows[list(places), block] = matrix
    # Where every function of a basis is 0, as sines are at the ends, rounding is no condition.
    rows[np.abs(rows @ space.inverse_root).max(axis=1) < _VANISHING] = 0
    return rows


def recorded_end(space: Space, condition: Condition) -> tuple[int, int] | None:
    """Where `Prior.ends` holds this condition's value, if it is a component's start or end."""
    if condition.at in (0, 1) and condition.variable in space.bases:
        return int(condition.at == 1), list(space.bases).index(condition.variable)
    return None


def recorded_range(prior: Prior, condition: Condition) -> Array:
    """The least, median and greatest value that the runs had."""
    if (place := recorded_end(prior.space, condition)) is not None:
        return prior.ends[:, place[0], place[1]]
    values = recorded_values(prior, condition)
    return np.array([values.min(), median(values), values.max()])


def with_recorded(endpoints: Endpoints, prior: Prior) -> Endpoints:
    """`endpoints` with a number for each "recorded", so that groups of runs share one task."""

    def filled(targets: Mapping[str, Target], at: float | None) -> dict[str, Target]:
        prior.space.check(targets, (), "A condition")
        return {
            name: float(recorded_range(prior, Condition("", name, at, 0.0, 0.0))[1])
            if isinstance(target, str)
            else target
            for name, target in targets.items()
        }

    return attrs.evolve(
        endpoints,
        start=filled(endpoints.start, 0.0),
        end=filled(endpoints.end, 1.0),
        integral=filled(endpoints.integral, None),
        waypoints=[attrs.evolve(w, values=filled(w.values, w.at)) for w in endpoints.waypoints],
    )


def resolve(endpoints: Endpoints, space: Space, prior: Prior | None) -> tuple[Condition, ...]:
    """Fill in "recorded", move angles beside the runs', and merge what is given twice."""
    merged: dict[tuple[str, float | None], Condition] = {}
    for name, variable, at, target, tolerance in _requests(endpoints):
        if split_variable(variable)[0] == "t":
            raise InputError(f"The {name} cannot be set. To fix the end time, set `duration`.")
        space.check([variable], (), f"The {name}")
        blank = Condition(name, variable, at, 0.0, 0.0)
        if isinstance(target, str):
            if prior is None:
                raise InputError(f'The {name} is "recorded", but there are no runs. Give a number.')
            target = float(recorded_range(prior, blank)[1])
        elif prior is not None and at is not None and (period := space.periods.get(variable)):
            target += period * round((recorded_range(prior, blank)[1] - target) / period)
        new = Condition(name, variable, at, target - tolerance, target + tolerance)
        merged[variable, at] = _both(merged[variable, at], new) if (variable, at) in merged else new
    return tuple(merged.values())


def _requests(endpoints: Endpoints) -> Iterator[tuple[str, str, float | None, Target, float]]:
    groups = [
        ("start", 0.0, endpoints.start, endpoints.tolerance),
        ("end", 1.0, endpoints.end, endpoints.tolerance),
        *(
            (f"waypoint {number}", waypoint.at, waypoint.values, waypoint.tolerance)
            for number, waypoint in enumerate(endpoints.waypoints, 1)
            if waypoint.at is not None
        ),
    ]
    for label, at, targets, tolerance in groups:
        for variable, target in targets.items():
            width = tolerance.get(variable, 0.0) if isinstance(tolerance, Mapping) else tolerance
            yield f"{label} of {variable}", variable, at, target, width
    for variable, target in endpoints.integral.items():
        yield f"integral of {variable}", variable, None, target, 0.0


def as_constraint(condition: Condition) -> Constraint:
    """A condition for the solve to hold, where the subspace does not."""
    function: CostModel = Variable(condition.variable)
    if condition.at is None:
        function = WholeRun(Variable(condition.name), {condition.name: Integral(function)})
    bounds = {"lower": condition.lower, "upper": condition.upper}
    return Constraint(condition.name, function, at=condition.at, **bounds)


def _both(first: Condition, second: Condition) -> Condition:
    lower, upper = max(first.lower, second.lower), min(first.upper, second.upper)
    if lower - upper > 1e-12 * abs(upper):
        raise InputError(
            f"The {first.name} ({describe(first)}) contradicts the {second.name} "
            f"({describe(second)}): both apply at the same instant. Change or remove one."
        )
    return attrs.evolve(first, lower=min(lower, upper), upper=upper)


def describe(condition: Condition) -> str:
    """What a condition asks for, in a message."""
    if condition.lower == condition.upper:
        return f"{condition.lower:.8g}"
    return f"{condition.lower:.8g} to {condition.upper:.8g}"
