"""Which conditions stay linear in the coefficients on a clock, or on a unit quaternion."""

from collections.abc import Sequence

import attrs
import numpy as np

from trajcore.model.alignment import timed
from trajcore.model.cost import Variable
from trajcore.model.endpoints import Condition
from trajcore.model.errors import InputError, listed
from trajcore.model.evaluation import Runs
from trajcore.model.prior import Prior
from trajcore.model.space import Space
from trajcore.model.values import Array
from trajcore.model.variables import derivative_name, split_variable
from trajcore.model.whole_run import Integral, Sum, Term

_UNIT = 0.05  # how far from 1 the length of a quaternion that is asked for may be


def term_of(space: Space, condition: Condition) -> Term:
    """The whole-run number that a condition bounds."""
    variable, at = condition.variable, condition.at
    if at is None:
        return Integral(Variable(variable))
    is_timed = space.clock is not None and 0 < at < 1
    return Sum(Variable(timed(variable, at) if is_timed else variable), np.array([at]))


def recorded_values(prior: Prior, condition: Condition) -> Array:
    """What each run has for a condition."""
    runs = Runs(prior.space, prior.states[:, :-1], np.exp(prior.states[:, -1]), prior.context)
    return runs.number(term_of(prior.space, condition))


def is_linear(space: Space, condition: Condition, among: Sequence[Condition]) -> bool:
    """Whether, together with those that it is `among`, a row of the bases states it exactly."""
    if space.is_linear:
        return True
    name, order = split_variable(condition.variable)
    parts = next((four for four in space.rotations.values() if name in four), ())
    if space.clock is None and not parts:
        return True
    if condition.at is None or (space.clock is not None and 0 < condition.at < 1):
        return False
    exact = {c.variable: c.lower for c in among if c.at == condition.at and c.lower == c.upper}
    if not order:
        return all(part in exact for part in parts)
    # What is at rest is so on any clock, and at any length.
    orders = range(1, order + 1)
    return all(exact.get(derivative_name(n, k)) == 0 for n in parts or [name] for k in orders)


def beside_the_runs(prior: Prior, conditions: Sequence[Condition]) -> tuple[Condition, ...]:
    """With each quaternion that is asked for of unit length, and of the sign that the runs have."""
    result = list(conditions)
    for name, parts in prior.space.rotations.items():
        own = [i for i, c in enumerate(result) if split_variable(c.variable)[0] in parts]
        for at in {result[index].at for index in own} - {None}:
            then = [index for index in own if result[index].at == at]
            gain = _gain(prior, name, [result[i] for i in then if result[i].variable in parts])
            for index in then:
                c = result[index]
                middle, half = gain * (c.lower + c.upper) / 2, (c.upper - c.lower) / 2
                result[index] = attrs.evolve(c, lower=middle - half, upper=middle + half)
    return tuple(result)


def _gain(prior: Prior, name: str, values: list[Condition]) -> float:
    asked = np.array([(c.lower + c.upper) / 2 for c in values])
    length = float(np.linalg.norm(asked))
    if length > 1 + _UNIT or (len(values) == 4 and length < 1 - _UNIT):
        raise InputError(
            f'The conditions {listed(c.name for c in values)} give "{name}" a length of '
            f"{length:.3g}, but a rotation's is 1. Check their values."
        )
    recorded = np.array([np.median(recorded_values(prior, c)) for c in values])
    # A part near zero says nothing of the sign.
    sign = -1.0 if asked @ recorded < -0.25 else 1.0
    return sign / length if len(values) == 4 else sign
