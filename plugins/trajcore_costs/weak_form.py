"""Least squares for a hinged polynomial, on averages of the rate over overlapping windows.

Smoothing a run moves its inputs at each instant but hardly moves their averages, so a fit to
averages is spared most of the bias that a fit to instants has.
"""

from collections.abc import Iterable, Mapping
from functools import cached_property

import attrs
import numpy as np
from numpy.typing import NDArray

from trajcore import Array, Training
from trajcore_costs.hinged import HingedPolynomial, hinge
from trajcore_costs.monomials import Monomials, evaluated

Mask = NDArray[np.bool_]

WINDOWS = 8  # in each run; narrower ones begin to see what the smoothing lost
EXACT = 1e-6  # an error below this share of the rate's variance is as good as none
_RIDGE = 1e-8  # for each run: just enough to settle terms that repeat each other
_STEPS = 12
_STEP_LENGTHS = (1.0, 0.3, 0.1)
_LEAST_PROGRESS = 0.02  # the share of the loss that a step must remove


@attrs.frozen(eq=False)
class Runs:
    """Inputs, the measured rate and the time that each point stands for, all `(runs, points)`.

    An error in a run's mean rate is scaled by `trust`, which is below 1 if runs have offsets.
    """

    values: Mapping[str, Array]
    rates: Array
    times: Array
    trust: float = 1.0

    @staticmethod
    def of(training: Training) -> "Runs":
        """All the runs of `training` at once."""
        values, rates, times = zip(*training.batches(), strict=True)
        joined = {name: np.vstack([batch[name] for batch in values]) for name in training.inputs}
        return Runs(joined, np.vstack(rates), np.vstack(times))

    def __len__(self) -> int:
        return len(self.rates)

    @cached_property
    def windows(self) -> Array:
        """Weights `(runs, points, windows)`: triangles, and the whole run, whose total matters."""
        durations = self.times.sum(axis=1, keepdims=True)
        middles = (self.times.cumsum(axis=1) - self.times / 2) / durations
        offsets = (WINDOWS - 1) * middles[..., np.newaxis] - np.arange(WINDOWS)
        shapes = np.dstack([np.maximum(1 - np.abs(offsets), 0), np.ones(middles.shape)])
        weights = shapes * self.times[..., np.newaxis]
        lengths = weights.sum(axis=1, keepdims=True)
        weights -= (1 - self.trust) * lengths * (self.times / durations)[..., np.newaxis]
        # Each window's squared error then counts in proportion to its length.
        return np.asarray(weights / np.sqrt(lengths))


@attrs.frozen(eq=False)
class Frame:
    """The terms on offer, and the shifts and scales that make a fit independent of units."""

    inputs: tuple[str, ...]
    monomials: Monomials
    centre: Array
    scale: Array
    level: float
    spread: float
    duration: float

    @staticmethod
    def around(runs: Runs, inputs: tuple[str, ...], monomials: Monomials) -> "Frame":
        """Inputs span [-1, 1] in these runs, and the rate has mean 0 and variance 1."""
        lowest = np.array([runs.values[name].min() for name in inputs])
        highest = np.array([runs.values[name].max() for name in inputs])
        centre, scale = (lowest + highest) / 2, 2 / (highest - lowest)
        level, duration = runs.rates.mean(), runs.times.sum() / len(runs)
        spread = max(runs.rates.std(), 1e-6 * abs(level)) or 1.0  # a steady meter has none
        return Frame(inputs, monomials, centre, scale, level, spread, duration)

    @cached_property
    def powers(self) -> NDArray[np.intp]:
        """The power of each input in each monomial, `(monomials, inputs)`."""
        indices = range(len(self.inputs))
        return np.array([[m.count(index) for index in indices] for m in self.monomials], np.intp)

    @cached_property
    def divides(self) -> Mask:
        """Whether the row's monomial divides the column's, and is another."""
        surplus = self.powers - self.powers[:, np.newaxis]
        return np.asarray((surplus >= 0).all(axis=2) & surplus.any(axis=2))

    def model(self, weights: Array) -> HingedPolynomial:
        """The model, in the rate's own unit."""
        weights = weights.copy()
        weights[::2] *= self.spread
        weights[0, 0] += self.level
        rows = tuple(map(tuple, weights.tolist()))
        centre, scale = tuple(self.centre.tolist()), tuple(self.scale.tolist())
        return HingedPolynomial(self.inputs, centre, scale, self.monomials, rows)


@attrs.frozen(eq=False)
class Design:
    """Runs in a frame."""

    frame: Frame
    runs: Runs
    _hinges: dict[bytes, Array] = attrs.field(factory=dict, init=False, repr=False)

    @cached_property
    def terms(self) -> Array:
        """Every monomial at every point, `(monomials, runs, points)`."""
        shifts = zip(self.frame.inputs, self.frame.centre, self.frame.scale, strict=True)
        x = [(self.runs.values[name] - centre) * scale for name, centre, scale in shifts]
        return evaluated(self.frame.monomials, x, self.runs.rates.shape)

    @cached_property
    def rates(self) -> Array:
        """The measured rate at every point, `(runs, points)`."""
        return (self.runs.rates - self.frame.level) / self.frame.spread

    def averaged(self, features: Array) -> Array:
        """From `(features, runs, points)` to `(runs, windows, features)`."""
        return np.asarray((features.transpose(1, 0, 2) @ self._windows).mT)

    @cached_property
    def _windows(self) -> Array:
        return np.asarray(self.runs.windows / np.sqrt(self.frame.duration))

    @cached_property
    def _averages(self) -> tuple[Array, Array]:
        return self.averaged(self.terms), self.averaged(self.rates[np.newaxis])[..., 0]

    def hinged(self, argument: Array) -> Array:
        """The averages of a hinge times 1 and times each input. Many forms share them."""
        if (key := argument.tobytes()) not in self._hinges:
            linear = self.terms[: 1 + len(self.frame.inputs)]
            self._hinges[key] = self.averaged(linear * hinge(self.polynomial(argument))[0])
        return self._hinges[key]

    def polynomial(self, weights: Array) -> Array:
        """Its value at every point, `(runs, points)`."""
        used = weights.nonzero()[0]
        values = weights[used] @ self.terms.reshape(len(weights), -1)[used]
        return np.asarray(values.reshape(self.rates.shape))

    def linearised(self, weights: Array, free: Mask) -> "Form":
        """The residuals at these weights, and their Jacobian in the free ones."""
        terms, measured = self._averages
        columns, residuals = [terms[..., free[0]]], measured - terms @ weights[0]
        linear = slice(1 + len(self.frame.inputs))  # all that a hinge's factor may hold
        for row in range(1, len(weights), 2):
            if free[row].any():
                value, slope = hinge(self.polynomial(weights[row]))
                slope *= self.polynomial(weights[row + 1])
                columns.append(self.averaged(self.terms[free[row]] * slope))
                averages = self.averaged(self.terms[linear] * value)
            else:
                averages = self.hinged(weights[row])
            columns.append(averages[..., free[row + 1, linear]])
            residuals = residuals - averages @ weights[row + 1, linear]
        return Form(self.frame, weights, free, np.concatenate(columns, axis=2), residuals)

    def fitted(self, weights: Array, free: Mask) -> "Form":
        """The least-squares values of the free weights, by Gauss-Newton from `weights`."""
        form = self.linearised(weights, free)
        if not free[1::2].any():  # with the hinges held in place the problem is linear
            residuals = form.residuals - form.jacobian @ form.step
            return attrs.evolve(form, weights=form.moved(form.step), residuals=residuals)
        for _ in range(_STEPS):
            promised = form.step @ form.normal_equations[:, -1] / len(self.runs)
            if promised <= _LEAST_PROGRESS * form.loss:
                break
            trials = (self.linearised(form.moved(t * form.step), free) for t in _STEP_LENGTHS)
            form, before = next((trial for trial in trials if trial.loss < form.loss), form), form
            if form.loss >= (1 - _LEAST_PROGRESS) * before.loss:
                break
        return form


@attrs.frozen(eq=False)
class Form:
    """The weights of a `HingedPolynomial`, which of them are fitted, and how well they do.

    The Jacobian is `(runs, windows, free weights)`, and the residuals `(runs, windows)`.
    """

    frame: Frame
    weights: Array
    free: Mask
    jacobian: Array
    residuals: Array

    @cached_property
    def normal_equations(self) -> Array:
        """[JᵀJ | Jᵀr], with the ridge."""
        rows = self.jacobian.reshape(self.residuals.size, -1)
        ridge = _RIDGE * len(self.residuals)
        descent = self.residuals.ravel() @ rows - ridge * self.weights[self.free]
        return np.column_stack([rows.T @ rows + ridge * np.eye(len(descent)), descent])

    @cached_property
    def covariance(self) -> Array:
        """Of the free weights, for residuals of unit variance."""
        return np.asarray(np.linalg.inv(self.normal_equations[:, :-1]))

    @cached_property
    def step(self) -> Array:
        """The Gauss-Newton step."""
        return _solved(self.normal_equations)

    def moved(self, step: Array) -> Array:
        """The weights, with `step` added to the free ones."""
        weights = self.weights.copy()
        weights[self.free] += step
        return weights

    @cached_property
    def loss(self) -> float:
        """The mean squared error, as a share of the rate's variance, with the ridge."""
        size = np.square(self.weights[self.free]).sum()
        return float(np.square(self.residuals).sum() / len(self.residuals) + _RIDGE * size)

    @cached_property
    def left_out_loss(self) -> float:
        """The same, with each run predicted by a fit without it (linearised, where hinges move)."""
        leverage = self.jacobian @ self.covariance @ self.jacobian.mT
        rest = (1 + _RIDGE) * np.eye(leverage.shape[1]) - leverage
        misses = np.linalg.solve(rest, self.residuals[..., np.newaxis])
        return float(np.square(misses).sum() / len(misses))

    def refitted(self, batches: Iterable[Runs]) -> Array:
        """The weights after one step on other runs: exact if linear, and else close already."""
        forms = (Design(self.frame, runs).linearised(self.weights, self.free) for runs in batches)
        return self.moved(_solved(np.asarray(sum(form.normal_equations for form in forms))))


def _solved(normal_equations: Array) -> Array:
    return np.asarray(np.linalg.solve(normal_equations[:, :-1], normal_equations[:, -1]))
