"""One candidate for a relation: a variable regressed on the others, and judged on left-out runs."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from trajcore.core.learning.progress import running_integrals, stops_of, way_of
from trajcore.core.learning.regression import NODES, Regression, WeakForm
from trajcore.core.learning.smoothing import Smoothed
from trajcore.model.labels import regressors
from trajcore.model.relations import Relation
from trajcore.model.splines import uniform_splines
from trajcore.model.values import Array, Mask
from trajcore.model.variables import TIME, derivative_name, split_variable

# Errors over the spread between runs, by order. Physics mostly scores under 0.15 and habits over
# 0.3; to hold a habit is the safer mistake. A habit can nearly fix a second derivative, though.
STRONG = (0.3, 0.3, 0.2)
_BEYOND_ITS_OWN = 0.6  # of the error with which a component predicts its own derivative
_HANDICAPS = (1.5, 1.0, 1.5)  # by order: between equals, a first-order equation is taken
_ONE_SIDED_HANDICAP = 0.7  # an equation can mimic a hidden control, but only where the runs were
# By how much second derivatives must lower an error that is small already, and one that is not.
_SMALL, _SECOND_ORDER, _NEEDED = 0.15, 3.0, 1.4
_CLEARLY = 2.0  # times the usual error, beyond which another control is taken to act
_CENSORING_ROUNDS = 2
_AGAINST = 0.05  # of the squared errors at a stop, that may have the wrong sign
_AT_STOP = 0.02  # of the range
_MOST_STOPS = 3
_STAGES = 16  # splines of the progress, for the course that all runs share


class _Stop(NamedTuple):
    control: str
    sign: int  # -1 for the lower one
    clear: Mask  # the windows in which the control does not rest on it


class Candidate(NamedTuple):
    """A derivative of a component, as far as other variables explain it."""

    component: str
    order: int
    stop: int  # which windows it was fitted on: 0 for all, or those clear of one stop
    regression: Regression
    inputs: set[str]
    spread: float
    error: float
    dependence: float  # like `error`, but over what the component predicts of itself
    side: int

    @property
    def components(self) -> set[str]:
        """Those that take part."""
        return {self.component, *(split_variable(name)[0] for name in self.inputs)}

    @property
    def is_strong(self) -> bool:
        """Whether its error is that of physics."""
        return self.error <= STRONG[self.order]

    @property
    def error_within_runs(self) -> float:
        """What is left of its errors once each run has an offset of its own."""
        return math.sqrt(self.regression.errors.var(axis=1).mean()) / self.spread

    @property
    def rank(self) -> float:
        """Between two that fit, the shorter is the likelier to hold away from the runs."""
        handicap = _HANDICAPS[self.order] * (_ONE_SIDED_HANDICAP if self.stop else 1)
        return (self.error + 1e-4) * handicap * math.sqrt(self.regression.length)


def derivatives(name: str, orders: Iterable[int]) -> set[str]:
    """The names of these derivatives of a component."""
    return {derivative_name(name, order) for order in orders}


class Regressions:
    """The runs in weak form.

    Attributes:
        orders: The derivatives that each component has, for those that vary.
        variables: All that may take part in a relation.
        history: The time and the running integrals, which take part only where they are let in.
    """

    def __init__(self, smoothed: Smoothed) -> None:
        runs = smoothed.runs
        self.orders = {
            name: range(min(2, runs.space.bases[name].highest_derivative) + 1)
            for index, name in enumerate(runs.space.components)
            if _varies(smoothed.means[:, index])
        }
        contexts = regressors(runs.context, runs.context)
        variables = [
            *(derivative_name(name, k) for name, orders in self.orders.items() for k in orders),
            *running_integrals(smoothed),
            *(name for name in contexts if _varies(runs.context[name])),
        ]
        self._samples = _without_rounding(smoothed.sample(variables, NODES), runs.durations)
        self.variables = frozenset(self._samples)
        history = [TIME, *(derivative_name(name, -1) for name in self.orders)]
        history = [name for name in history if runs.space.is_linear and name not in self.variables]
        self.history = frozenset(history)
        self._samples |= smoothed.sample(history, NODES)
        if len(self.orders) < 2:
            return
        self._form = WeakForm(self._samples, linear=history)
        self._stops = self._stops_in(smoothed)
        everywhere = np.ones(self._form.averages.shape[:2], bool)
        self._used = [everywhere, *(stop.clear for stop in self._stops)]
        self._grams = [self._form.grams(used) for used in self._used]
        way = way_of(smoothed)
        shares = way.share(smoothed.sample([way.variable], NODES))
        self._stages = [
            self._form.windows @ uniform_splines(s.ravel(), _STAGES).reshape(*s.shape, -1)
            for s in (shares, np.broadcast_to(NODES, shares.shape))
        ]

    def _stops_in(self, smoothed: Smoothed) -> list[_Stop]:
        """The stops that are rested on longest, of those that leave enough windows to fit on."""
        stops = []
        for name, levels in stops_of(smoothed).items():
            values = self._samples[name]
            for sign, level in zip((-1, 1), levels, strict=True):
                resting = np.abs(values - level) < _AT_STOP * np.ptp(values)
                stops.append(_Stop(name, sign, resting @ self._form.windows.T < 0.05))
        usable = (stop for stop in stops if 0.3 < stop.clear.mean() < 1)
        return sorted(usable, key=lambda stop: stop.clear.mean())[:_MOST_STOPS]

    def stops_for(self, name: str, order: int) -> list[int]:
        """The stops at which a hidden control could act: on that control, or on another's rate."""
        stops = enumerate(self._stops, start=1)
        return [number for number, stop in stops if (stop.control == name) == (order == 0)]

    def share_using(self, candidate: Candidate, variable: str) -> float:
        """The share of a candidate's members that have this variable as a term."""
        return float(np.mean(candidate.regression.members[:, self._form.column(variable)] != 0))

    def fit(
        self,
        name: str,
        order: int,
        stop: int,
        banned: frozenset[str],
        history: frozenset[str] = frozenset(),
    ) -> Candidate:
        """In first derivatives if they will do: second ones can mimic the smoothing's faults."""
        banned |= derivatives(name, range(order, 3)) | (self.history - history)
        seconds = {derivative_name(other, 2) for other in self.orders}
        first = self._regressed(name, order, stop, banned | seconds, plain=stop > 0)
        if order == 1 or seconds <= banned:
            return first
        second = self._regressed(name, order, stop, banned, plain=False)
        margin = _SECOND_ORDER if first.error < _SMALL else _NEEDED
        return second if margin * second.error < first.error else first

    def _regressed(
        self, name: str, order: int, stop: int, banned: frozenset[str], *, plain: bool
    ) -> Candidate:
        form, used = self._form, self._used[stop]
        column = form.column(derivative_name(name, order))
        regression = form.regress(column, banned, self._grams[stop], used, plain=plain)
        inputs, spread = form.inputs_of(regression.members), self._spread(column, used)
        side = 0
        if stop and regression.rms < STRONG[order] * spread:
            at = self._stops[stop - 1]
            regression, used, side = self._censored(column, banned, regression, at, plain=plain)
            inputs = form.inputs_of(regression.members)
        is_between = any(split_variable(each)[0] in self.orders.keys() - {name} for each in inputs)
        dependence = regression.rms / min(spread, self._own_error(name, order) + 1e-12)
        if not is_between or (stop and not side):
            dependence = math.inf
        error = regression.rms / spread if dependence < _BEYOND_ITS_OWN else math.inf
        return Candidate(name, order, stop, regression, inputs, spread, error, dependence, side)

    def _censored(
        self, column: int, banned: frozenset[str], first: Regression, stop: _Stop, *, plain: bool
    ) -> tuple[Regression, Mask, int]:
        """Fitted again with the windows at the stop in which no other control seems to act.

        A train that coasts shows its resistance as well as one under power. The side is 0 unless
        the errors in the other windows are large and are as if the control had gone past its stop.
        """
        regression, used, clear = first, stop.clear, stop.clear
        side = -stop.sign * self._response_to(stop.control, column, first)
        if np.mean(first.errors[~clear] ** 2) < (_CLEARLY * first.rms) ** 2:
            return first, clear, 0
        for _ in range(_CENSORING_ROUNDS):
            used = clear | (np.abs(regression.errors) < _CLEARLY * first.rms)
            regression = self._form.regress(
                column, banned, self._form.grams(used), used, plain=plain
            )
        resting = regression.errors[~clear]
        against = np.sum(np.minimum(side * resting, 0) ** 2)
        return regression, used, side if against < _AGAINST * np.sum(resting**2) else 0

    def _response_to(self, control: str, column: int, regression: Regression) -> int:
        """The sign with which the residual follows the control, or 0 if it does not."""
        residual = self._form.ensemble(_residual(regression, column))
        if control not in residual.inputs:
            return 0
        slopes = residual.gradient({k: v[:, ::4].ravel() for k, v in self._samples.items()})
        return int(np.sign(np.median(slopes[:, residual.inputs.index(control)])))

    def _spread(self, column: int, used: Mask) -> float:
        """Between runs at equal progress, or at equal fractions of the time if that is less."""
        weights = np.broadcast_to(self._form.weights, used.shape)[used]
        response = self._form.averages[..., column][used] * weights
        designs = (stages[used] * weights[:, np.newaxis] for stages in self._stages)
        rests = (response - design @ np.linalg.lstsq(design, response)[0] for design in designs)
        averages = self._form.averages[..., column]
        between = float(np.sqrt(averages.var(axis=0).mean()))
        least = min(float(np.linalg.norm(rest) / np.linalg.norm(weights)) for rest in rests)
        return max(min(least, between), 1e-12)

    def _own_error(self, name: str, order: int) -> float:
        """How well a derivative follows, in each window, from the component's lower ones alone."""
        names = [derivative_name(name, each) for each in range(order + 1)]
        columns = [self._form.column(each) for each in names if each in self._samples]
        own = self._form.averages[..., columns].transpose(1, 0, 2)
        rests = np.linalg.qr(own - own.mean(axis=1, keepdims=True)).R[:, -1, -1]
        variances = rests**2 / (own.shape[1] - len(columns))
        return math.sqrt(np.average(variances, weights=self._form.weights**2))

    def relation(self, candidate: Candidate) -> Relation:
        """A candidate, with its residual scaled by the spread."""
        response, spread = derivative_name(candidate.component, candidate.order), candidate.spread
        members = _residual(candidate.regression, self._form.column(response))
        errors = candidate.regression.errors
        misses = np.abs(errors) if not candidate.side else np.maximum(-candidate.side * errors, 0)
        return Relation(
            component=candidate.component,
            order=candidate.order,
            error=candidate.error,
            spread=spread * self._form.scale(response),
            side=candidate.side,
            residual=self._form.ensemble(members / spread),
            misses=misses.max(axis=0) / spread,
        )


def _residual(regression: Regression, response: int) -> Array:
    """Each member's weights for the response less its prediction."""
    members = -regression.members
    members[:, response] = 1
    return members


def _varies(values: Array) -> bool:
    return bool(np.ptp(values) > 1e-9 * np.abs(values).max())


def _without_rounding(samples: dict[str, Array], durations: Array) -> dict[str, Array]:
    """Without the derivatives that are zero but for rounding, as a straight line's second is."""

    def is_real(variable: str) -> bool:
        name, order = split_variable(variable)
        if order <= 0:
            return True
        swing = np.abs(samples[variable]).max() * durations.mean() ** order
        return bool(swing > 1e-5 * np.ptp(samples[name]))

    return {name: values for name, values in samples.items() if is_real(name)}
