"""Where a trajectory goes beyond what the recorded samples showed."""

import math
from collections.abc import Iterator

import numpy as np

from trajcore.core.learning import NODES, Smoothed, in_context, learn_support
from trajcore.core.posing import DURATION_MARGIN
from trajcore.model.labels import stated_context
from trajcore.model.relations import Dynamics, Relation, windows_on
from trajcore.model.support import Band, Ellipsoid
from trajcore.model.values import Array, Mask
from trajcore.model.variables import PROGRESS, TIME, split_variable
from trajcore.model.wording import number, rounded

# One more run like the others leaves their range now and then, but seldom by this much.
_BEYOND = 0.2  # of a band's width
_BEYOND_JOINTLY = 0.6  # of the furthest run's distance
_TRIFLE = 0.01  # of a variable's whole range
_RELATION_TIMES, _RELATION_PLUS = 1.5, 0.25  # of the worst run's miss, and of the spread

Samples = dict[str, Array]


class Evidence:
    """The recorded runs, ready to judge other trajectories by."""

    def __init__(
        self, recorded: Smoothed, context: dict[str, float], dynamics: Dynamics, also: list[str]
    ) -> None:
        """`also` names higher derivatives that matter, such as those that the cost reads."""
        self._recorded, self._dynamics = recorded, dynamics
        self._support = learn_support(in_context(recorded, context), also, raw=True)

    def doubts(self, run: Smoothed) -> list[str]:
        """Each thing that one run does and the recorded ones did not: what, when, by how much."""
        support = self._support
        variables = {TIME, support.way.variable, *(band.variable for band in support.bands)}
        samples = {name: column[0] for name, column in run.recorded(variables).items()}
        alone = [text for band in support.bands if (text := self._outside(band, samples))]
        doubts = [*self._of_the_whole(run), *alone]
        doubts += filter(None, (_broken(each, run) for each in self._dynamics.relations))
        if not doubts and support.joint is not None:
            doubts += filter(None, [self._apart(support.joint, samples)])
        return doubts

    def _of_the_whole(self, run: Smoothed) -> Iterator[str]:
        """Its context, its duration, how far it goes, and the stops."""
        recorded = self._recorded.runs
        context = {name: float(column[0]) for name, column in run.runs.context.items()}
        for name, value in stated_context(context).items():
            column = recorded.context[name]
            if not isinstance(value, str) and _past(value, column, _BEYOND * np.ptp(column)):
                yield f"{name} is {number(value)}, and the runs had {_range(column)}."
        logs, duration = np.log(recorded.durations), run.runs.durations[0]
        if _past(math.log(duration), logs, (DURATION_MARGIN + _BEYOND) * np.ptp(logs) + _TRIFLE):
            yield f"It lasts {number(duration)}, and the runs {_range(recorded.durations)}."
        for index, name in enumerate(recorded.space.components):
            seen = self._recorded.extremes[:, index]
            stops = self._support.stops.get(name, (-math.inf, math.inf))
            for value, stop in zip(run.extremes[0, index], stops, strict=True):
                is_bound = math.isfinite(stop) or name == self._support.way.variable
                share = _TRIFLE if math.isfinite(stop) else _BEYOND / 2
                if is_bound and _past(value, seen, share * np.ptp(seen)):
                    yield f"{name} reaches {number(value)}, and the samples run {_range(seen)}."

    def _outside(self, band: Band, samples: Samples) -> str | None:
        middle, half = band.way.curves(samples, band.controls).T
        values, (name, order) = samples[band.variable], split_variable(band.variable)
        if order and name != band.way.variable:  # such a rate may be shown at any stage
            least, most = (band.controls @ [1, -1]).min(), (band.controls @ [1, 1]).max()
            middle, half = np.full((len(values), 2), [most + least, most - least]).T / 2
        whole = np.ptp(band.controls[:, 0]) + 2 * band.controls[:, 1].max()
        # Where the band itself moves fast, being one bin early or late is no fault.
        slack = 2 * _BEYOND * half + _TRIFLE * whole + np.abs(np.gradient(middle))
        excess = (np.abs(values - middle) - half) / slack
        if excess[worst := int(excess.argmax())] <= 1:
            return None
        shown = middle[worst] + np.array([-1, 1]) * half[worst]
        return (
            f"{band.variable} is {number(values[worst], _digits(shown))} "
            f"{self._when(samples, excess > 0.5, worst)}; "
            f"the runs show {_range(shown)}."
        )

    def _apart(self, joint: Ellipsoid, samples: Samples) -> str | None:
        distances = joint.rate(samples)
        if distances[worst := int(distances.argmax())] <= 1 + _BEYOND_JOINTLY:
            return None
        pair = (joint.variables[i] for i in np.sort(np.argsort(-joint.shares(samples)[worst])[:2]))
        together = " with ".join(f"{name} = {number(samples[name][worst])}" for name in pair)
        return (
            f"No run combined {together} as it does {self._when(samples, distances > 1, worst)}: "
            f"that is {distances[worst]:.1f} times as far from the usual as the furthest run."
        )

    def _when(self, samples: Samples, outside: Mask, worst: int) -> str:
        """The stretch around the worst instant, in time and along the way."""
        first = last = worst
        while first > 0 and outside[first - 1]:
            first -= 1
        while last + 1 < len(outside) and outside[last + 1]:
            last += 1
        time, way = samples[TIME], self._support.way.variable
        start, end = (rounded(time[each], time[-1]) for each in (first, last))
        when = f"at t = {start}" if start == end else f"from t = {start} to {end}"
        return when if way == PROGRESS else f"{when} ({way} = {number(samples[way][worst], 3)})"


def _broken(relation: Relation, run: Smoothed) -> str | None:
    samples = {k: v[0] for k, v in run.sample({TIME, *relation.residual.inputs}, NODES).items()}
    windows = windows_on(NODES, np.ones(len(NODES)), len(relation.misses))
    residuals = windows @ relation.residual.rate(samples)
    misses = np.maximum(-relation.side * residuals, 0) if relation.side else np.abs(residuals)
    usual = np.maximum(relation.misses, np.median(relation.misses))
    excess = misses / (_RELATION_TIMES * usual + _RELATION_PLUS)
    if excess[worst := int(excess.argmax())] <= 1:
        return None
    value, time = (windows[worst] @ samples[name] for name in (relation.response, TIME))
    inputs = ", ".join(dict.fromkeys(split_variable(name)[0] for name in relation.inputs))
    return (
        f"Around t = {rounded(time, samples[TIME][-1])}, {relation.response} is {number(value)}; "
        f"in the runs, the same {inputs} go with "
        f"{number(value - residuals[worst] * relation.spread)}, give or take "
        f"{number(usual[worst] * relation.spread, 2)}."
    )


def _past(value: float, seen: Array, slack: float) -> bool:
    return bool(max(seen.min() - value, value - seen.max()) > slack + 1e-9 * abs(value))


def _digits(seen: Array) -> int:
    """Enough to tell the ends of a range apart."""
    narrowness = np.abs(seen).max() / (np.ptp(seen) or math.inf)
    return min(12, 3 + int(math.log10(max(narrowness, 1))))


def _range(seen: Array) -> str:
    least, most = (number(float(end), _digits(seen)) for end in (seen.min(), seen.max()))
    return least if least == most else f"from {least} to {most}"
