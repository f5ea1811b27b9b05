"""Variables as the user means them, from the bases' functions of progress."""

from collections.abc import Callable, Collection, Mapping
from functools import cache
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from trajcore.model.alignment import CLOCK, PACE, Alignment, Warped, split_timed
from trajcore.model.chain_rule import in_time, normalised
from trajcore.model.values import Array
from trajcore.model.variables import PROGRESS, TIME, derivative_name, split_variable

if TYPE_CHECKING:
    from trajcore.model.space import Space


def real_variable(
    space: "Space", variable: str, linear: Callable[[str, int], Any], duration: Any, s: Array
) -> Any:
    """The time, the pace, or a component or its derivative per unit of time, at progress `s`.

    `linear(name, order)` is a component's derivative with respect to progress, as its basis gives
    it. That and `duration` may be of any type that does arithmetic, and so is the result.
    """
    has_clock = space.clock is not None
    if variable == TIME:
        return duration * (linear(CLOCK, 0) + s if has_clock else s)
    if variable == PACE:
        return linear(CLOCK, 1) + 1 if has_clock else 0 * duration + np.ones(s.shape)
    name, order = split_variable(variable)

    def derivatives(component: str) -> list[Any]:
        return [linear(component, each) for each in range(order + 1)]

    values = derivatives(name)
    for parts in space.rotations.values():
        if name in parts:
            values = normalised(values, [derivatives(part) for part in parts])
    if not order:
        return values[0]
    if not has_clock:
        return values[-1] * duration**-order
    pace = [linear(CLOCK, each + 1) + (each == 0) for each in range(order)]
    return in_time(values, pace) * duration**-order


def sampled(
    space: "Space", variable: str, s: Array, coefficients: Array, durations: Array
) -> Array:
    """`real_variable` for a stack of trajectories. `s` may have a row for each."""
    if space.clock is not None and (timed := split_timed(variable)):
        then = space.progress_at(np.array([timed[1]]), coefficients)
        return sampled(space, timed[0], then, coefficients, durations) + np.zeros(s.shape[-1])

    @cache
    def linear(name: str, order: int) -> Array:
        block, matrix = space.matrix(derivative_name(name, order), s if s.ndim == 1 else s.ravel())
        if s.ndim == 1:
            return coefficients[..., block] @ matrix.T
        own = coefficients[..., np.newaxis, block]
        return np.asarray(np.vecdot(matrix.reshape(*s.shape, -1), own))

    return np.asarray(real_variable(space, variable, linear, durations, s))


def is_given(space: "Space", variable: str, context: Collection[str]) -> bool:
    """Whether the coefficients do not change it: a context, the progress, or a phase's label."""
    return variable in context or variable in (PROGRESS, space.phase_column)


def given(space: "Space", variable: str, s: Array, context: Mapping[str, ArrayLike]) -> Array:
    """Such a variable."""
    if variable == PROGRESS:
        return s
    if variable in context or space.alignment is None:
        return np.asarray(context[variable], dtype=float)[..., np.newaxis]
    return space.alignment.codes[space.alignment.phase_at(s)]


def in_real_time(space: "Space", coefficients: Array) -> tuple["Space", Array]:
    """One trajectory with its clock folded into the bases, so that progress is t / T."""
    clock, alignment = space.clock, space.alignment
    if clock is None or alignment is None:
        return space, coefficients
    lags = coefficients[space.blocks[CLOCK]]
    bases = {
        name: Warped(size=basis.size, basis=basis, clock=clock, lags=lags)
        for name, basis in space.bases.items()
        if name != CLOCK
    }
    edges = clock.fraction_at(alignment.edges, lags)
    alignment = Alignment(by=alignment.by, phases=alignment.phases, edges=edges)
    return attrs.evolve(space, bases=bases, alignment=alignment), coefficients[: -len(lags)]
