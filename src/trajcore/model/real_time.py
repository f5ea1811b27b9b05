"""Variables as the user means them, from the bases' functions of progress."""

from collections.abc import Callable, Collection, Hashable, Mapping
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from trajcore.model.alignment import CLOCK, PACE, Alignment, Warped, split_timed
from trajcore.model.chain_rule import in_time, inverse_length, power, product
from trajcore.model.values import Array
from trajcore.model.variables import PROGRESS, TIME, derivative_name, split_variable

if TYPE_CHECKING:
    from trajcore.model.space import Space


class RealTime:
    """The time, the pace, and each component or its derivative per unit of time, at progress `s`.

    `linear(name, order)` is a component's derivative with respect to progress, as its basis gives
    it. That and `duration` may be of any type that does arithmetic, and so are the results.
    """

    def __init__(
        self, space: "Space", linear: Callable[[str, int], Any], duration: Any, s: Array
    ) -> None:
        self._space, self._linear, self._duration, self._s = space, linear, duration, s
        self._known: dict[Hashable, Any] = {}

    def __call__(self, variable: str) -> Any:
        has_clock = self._space.clock is not None
        if variable == TIME:
            return self._duration * (self._series(CLOCK, 0)[0] + self._s if has_clock else self._s)
        if variable == PACE:
            return self._pace(0)[0] if has_clock else 0 * self._duration + np.ones(self._s.shape)
        name, order = split_variable(variable)
        if order < 0 and not has_clock:
            return self._linear(name, order) * self._duration
        values = self._series(name, order)
        for parts in self._space.rotations.values():
            if name in parts:
                if (parts, order) not in self._known:
                    series = [self._series(part, order) for part in parts]
                    self._known[parts, order] = inverse_length(series)
                values = product(values, self._known[parts, order])
        if not order:
            return values[0]
        if not has_clock:
            return values[-1] * self._duration**-order
        if order not in self._known:
            self._known[order] = power([self._duration * p for p in self._pace(order - 1)], -1)
        return in_time(values, self._known[order])

    def _series(self, name: str, order: int, least: int = 0) -> list[Any]:
        for each in range(least, order + 1):
            if (name, each) not in self._known:
                self._known[name, each] = self._linear(name, each)
        return [self._known[name, each] for each in range(least, order + 1)]

    def _pace(self, order: int) -> list[Any]:
        first, *higher = self._series(CLOCK, order + 1, least=1)
        return [first + 1, *higher]


def sampled(
    space: "Space", s: Array, coefficients: Array, durations: Array
) -> Callable[[str], Array]:
    """`RealTime` for a stack of trajectories. `s` may have a row for each."""

    def linear(name: str, order: int) -> Array:
        block, matrix = space.matrix(derivative_name(name, order), s if s.ndim == 1 else s.ravel())
        if s.ndim == 1:
            return coefficients[..., block] @ matrix.T
        own = coefficients[..., np.newaxis, block]
        return np.asarray(np.vecdot(matrix.reshape(*s.shape, -1), own))

    here = RealTime(space, linear, durations, s)

    def values(variable: str) -> Array:
        if space.clock is None or not (timed := split_timed(variable)):
            return np.asarray(here(variable))
        then = space.progress_at(np.array([timed[1]]), coefficients)
        return sampled(space, then, coefficients, durations)(timed[0]) + np.zeros(s.shape[-1])

    return values


def is_given(space: "Space", variable: str, context: Collection[str]) -> bool:
    """Whether the coefficients do not change it: a context, the progress, or a phase's label."""
    return variable in context or variable == PROGRESS or variable in space.phase_variables


def given(space: "Space", variable: str, s: Array, context: Mapping[str, ArrayLike]) -> Array:
    """Such a variable."""
    if variable == PROGRESS:
        return s
    if variable in context or space.alignment is None:
        return np.asarray(context[variable], dtype=float)[..., np.newaxis]
    return space.phase_variables[variable][space.alignment.phase_at(s)]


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
