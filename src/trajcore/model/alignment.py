"""Runs laid over each other on a common progress s, each with a clock of its own.

A run's clock is t(s) / T = s + lag(s). The lag is held as one more component, so its coefficients
join the Gaussian, and the timing is optimised with the shape.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, Self

import attrs
import numpy as np

from trajcore.model.basis import Basis, UnsizedBasis
from trajcore.model.chain_rule import in_time, power
from trajcore.model.errors import InputError
from trajcore.model.labels import label_code
from trajcore.model.values import Array, Indices, Value, array_field, as_tuple

CLOCK = "<clock>"
"""The hidden component that holds the lag."""

PACE = "<pace>"
"""The variable (dt/ds) / T, by which an integral over progress becomes one over time."""

JUST_BEFORE = 1e-9  # how far before its end, in progress, a phase is last looked at
_TIMED = " at the fraction "
_TABULATED = 257  # points of a clock, between which its inverse is first guessed
_NEWTON_STEPS = 3


def timed(variable: str, fraction: float) -> str:
    """The name of a variable's value at a fraction of the duration, whatever the progress then."""
    return f"{variable}{_TIMED}{float(fraction)!r}"


def split_timed(name: str) -> tuple[str, float] | None:
    """Undo `timed`. None for any other name."""
    variable, found, fraction = name.rpartition(_TIMED)
    return (variable, float(fraction)) if found else None


@attrs.frozen(kw_only=True)
class Alignment(Value):
    """What every run is aligned to.

    Attributes:
        by: "auto", a monotone component, or a column of labels.
        phases: The labels in their order, where it is by labels.
        edges: Where those phases begin and end, from 0 to 1.
        template: Otherwise the typical run at even steps of progress, a column for each signal.
        scales: Each signal's typical range, for "auto".
        noise: The change in each scaled signal that is taken for noise, for "auto".
    """

    by: str
    phases: tuple[str, ...] = attrs.field(default=(), converter=as_tuple)
    edges: Array = array_field(default=(0.0, 1.0), repr=False)
    template: Array = array_field(default=(), repr=False)
    scales: Array = array_field(default=(), repr=False)
    noise: Array = array_field(default=(), repr=False)

    @cached_property
    def codes(self) -> Array:
        """The number that stands for each phase's label."""
        return np.array([label_code(label) for label in self.phases])

    def phase_at(self, s: Array) -> Indices:
        """The index of the phase at each instant. An edge belongs to the phase that it begins."""
        return np.searchsorted(self.edges[1:-1], s, side="right")


@attrs.frozen(kw_only=True)
class Lag(Basis):
    """B-splines that are zero at both ends: linear for phases, cubic for a smooth clock."""

    degree: int

    def evaluate(self, s: Array, derivative: int = 0) -> Array:
        return np.asarray(self._splines(s, nu=derivative))

    @cached_property
    def knots(self) -> Array:
        """The breakpoints, with the ends repeated."""
        return np.pad(self.breakpoints, self.degree, mode="edge")

    @cached_property
    def _splines(self) -> Any:
        from scipy import interpolate  # slow to import, and most problems do without it

        return interpolate.BSpline(self.knots, np.eye(self.size + 2)[:, 1:-1], self.degree)

    @property
    def breakpoints(self) -> Array:
        return np.linspace(0, 1, self.size + 3 - self.degree)

    @property
    def nodes_per_piece(self) -> int:
        return self.degree + 1

    @property
    def highest_derivative(self) -> int:
        return self.degree

    def fraction_at(self, s: Array, lags: Array, derivative: int = 0) -> Array:
        """t / T at progress `s`, or its derivative. Both may have a row for each run."""
        functions = self.evaluate(s.ravel(), derivative).reshape(*s.shape, self.size)
        even = s if derivative == 0 else float(derivative == 1)
        return np.asarray(even + np.vecdot(functions, lags[..., np.newaxis, :]))

    def tabulated(self, lags: Array, count: int = _TABULATED) -> tuple[Array, Array]:
        """Instants between which a clock is straight, or nearly, and t / T at each."""
        s = self.breakpoints if self.degree == 1 else np.linspace(0, 1, count)
        return s, s + lags @ self.evaluate(s).T

    def progress_at(self, fractions: Array, lags: Array) -> Array:
        """The inverse of `fraction_at`."""
        grid, clocks = self.tabulated(lags)
        rows = [np.interp(fractions, clock, grid) for clock in clocks.reshape(-1, len(grid))]
        s = np.reshape(rows, (*lags.shape[:-1], len(fractions)))
        for _ in range(_NEWTON_STEPS if self.degree > 1 else 0):
            step = (self.fraction_at(s, lags) - fractions) / self.fraction_at(s, lags, 1)
            s = np.clip(s - step, 0, 1)
        return s


@attrs.frozen(kw_only=True)
class PerPhase(Basis):
    """A copy of `basis` on each of `phases` equal stretches, with no jump but maybe a kink."""

    basis: Basis
    phases: int

    @classmethod
    def of(cls, basis: Basis, phases: int) -> Self:
        """With the size that follows: each join takes one function."""
        return cls(size=phases * (basis.size - 1) + 1, basis=basis, phases=phases)

    def evaluate(self, s: Array, derivative: int = 0) -> Array:
        phase = self._starts[1:].searchsorted(s, side="right")
        within = np.minimum((s - self._starts[phase]) * self.phases, 1)
        local = self.basis.evaluate(within, derivative) * float(self.phases) ** derivative
        values = np.empty((len(s), self.size))
        for index in np.flatnonzero(np.bincount(phase)).tolist():
            own = phase == index
            values[own] = local[own] @ self._joined[index]
        return values

    @cached_property
    def _starts(self) -> Array:
        return np.linspace(0, 1, self.phases + 1)[:-1]

    @cached_property
    def _joined(self) -> Array:
        """For each phase, the matrix from the coefficients to those of its own copy."""
        size, (start, end) = self.basis.size, self.basis.evaluate(np.array([0.0, 1.0]))
        # Not the very largest, which rounding could pick differently on another machine.
        pivot = int(np.argmax(np.abs(start) > 0.47 * np.abs(start).max()))
        if not abs(start[pivot]) > 1e-9:
            raise InputError(
                f"{self.basis!r:.60} is zero at its start, so phases cannot be joined."
            )
        joined = np.zeros((self.phases, size, self.size))
        joined[0, :, :size] = np.eye(size)
        for phase in range(1, self.phases):
            own = 1 + phase * (size - 1) + np.arange(size - 1)
            joined[phase, np.delete(np.arange(size), pivot), own] = 1
            joined[phase, pivot] = (end @ joined[phase - 1] - start @ joined[phase]) / start[pivot]
        return joined

    def adapted(self, runs: Sequence[tuple[Array, Array]]) -> Self:
        pieces = [
            (within[inside], values[inside])
            for s, values in runs
            for within in s * self.phases - np.arange(self.phases)[:, np.newaxis]
            if (inside := (within >= 0) & (within <= 1)).sum() > 1
        ]
        return attrs.evolve(self, basis=self.basis.adapted(pieces))

    @property
    def breakpoints(self) -> Array:
        inner = self._starts[:, np.newaxis] + self.basis.breakpoints[:-1] / self.phases
        return np.append(inner, 1.0)

    @property
    def nodes_per_piece(self) -> int:
        return self.basis.nodes_per_piece

    @property
    def highest_derivative(self) -> int:
        return self.basis.highest_derivative


@attrs.frozen
class UnsizedPerPhase(UnsizedBasis):
    """A `PerPhase` whose size in each phase is to be chosen from the runs."""

    phases: int = attrs.field(kw_only=True)

    def sized(self, size: int) -> Basis:
        return PerPhase.of(super().sized(size), self.phases)


@attrs.frozen(kw_only=True)
class Warped(Basis):
    """A `basis` of progress, as functions of the fraction of the duration on one run's clock."""

    basis: Basis
    clock: Lag
    lags: Array = array_field()

    def evaluate(self, s: Array, derivative: int = 0) -> Array:
        progress = self.clock.progress_at(s, self.lags)
        values = [self.basis.evaluate(progress, order) for order in range(derivative + 1)]
        pace = [
            self.clock.fraction_at(progress, self.lags, order + 1)[:, np.newaxis]
            for order in range(derivative)
        ]
        return np.asarray(in_time(values, power(pace, -1)))

    @cached_property
    def breakpoints(self) -> Array:
        return self.clock.fraction_at(merged([self.clock, self.basis]), self.lags)

    @property
    def nodes_per_piece(self) -> int:
        # On a smooth clock the functions are no longer polynomials.
        return self.basis.nodes_per_piece + 2 * (self.clock.degree - 1)

    @property
    def highest_derivative(self) -> int:
        own = self.basis.highest_derivative
        return own if self.clock.degree == 1 else min(own, self.clock.degree)


def merged(bases: Sequence[Basis]) -> Array:
    """The breakpoints of all the bases. Of two that differ only by rounding, the later is kept."""
    points = np.unique(np.concatenate([basis.breakpoints for basis in bases]))
    return np.asarray(points[np.diff(points, append=np.inf) > 1e-13])


def stated(basis: Basis) -> Basis:
    """The basis that the user chose, out of those that alignment has made of it."""
    while isinstance(basis, PerPhase | Warped):
        basis = basis.basis
    return basis
