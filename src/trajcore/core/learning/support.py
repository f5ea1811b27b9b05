"""Bound each variable, and all of them jointly, by what the runs showed at equal progress."""

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import attrs
import numpy as np

from trajcore.core.learning.progress import stops_of, way_of
from trajcore.core.learning.smoothing import Smoothed
from trajcore.model.learner import LearntCost
from trajcore.model.relations import Dynamics
from trajcore.model.space import Space
from trajcore.model.splines import uniform_splines
from trajcore.model.support import Band, Ellipsoid, Support, Way
from trajcore.model.values import Array
from trajcore.model.variables import PROGRESS, derivative_name, split_variable

_FEWEST_ALIKE = 8  # runs, that stand for a context
_NARROWEST = 0.2  # of a band's mean width: where all runs meet, a basis still needs some room
_NARROWEST_AT_STOPS = 0.1  # less, since where all runs rest on a stop the answer should too
_THINNEST = 0.01  # of each variable's variance, added to the ellipsoid's for the same reason
_THINNEST_RAW = 0.05  # more, since the samples do not share the ripple of a basis
_STIFFNESS = 0.01  # of the trend, against the samples under one spline
_EDGE = 0.02  # of a run, in which a spline's slope is mostly noise
_SAME_END = 1e-3  # of the way: the least room at its ends
_ROUNDING, _LAST_DIGITS = 1e-9, 1e-13  # of a context's range; of a component's level
_MOST_JOINT = 16  # variables, beyond which an ellipsoid around a few runs says little


def in_context(smoothed: Smoothed, context: Mapping[str, float]) -> Smoothed:
    """The third of the runs that are nearest to a context, and any that tie with them."""
    runs = smoothed.runs
    gaps = np.zeros(len(runs))
    for name, column in runs.context.items():
        gaps += np.abs(column - context[name]) / (np.ptp(column) or math.inf)
    count = min(len(runs), max(_FEWEST_ALIKE, len(runs) // 3))
    near = np.flatnonzero(gaps <= np.sort(gaps)[count - 1] + _ROUNDING)
    return smoothed if len(near) == len(runs) else smoothed.take(near)


def learn_support(smoothed: Smoothed, also: Iterable[str] = (), *, raw: bool = False) -> Support:
    """The support of each component and its rate.

    Args:
        smoothed: The runs.
        also: Higher derivatives to bound too.
        raw: Whether to take the binned samples as they are, in place of the splines.
    """
    way, components = way_of(smoothed), smoothed.runs.space.components
    joint = [derivative_name(name, order) for order in range(2) for name in components]
    variables = list(dict.fromkeys([way.variable, *joint, *also]))
    bins = smoothed.means.shape[-1]
    samples = _as_recorded(smoothed, variables) if raw else _as_smoothed(smoothed, variables)
    ends = None if way.variable == PROGRESS else _ends(smoothed, way)
    samples = {name: column.ravel() for name, column in samples.items()}
    duration = float(smoothed.runs.durations.mean())
    floors = {name: _floor(name, samples, duration) for name in variables[1:]}
    smoother = _Smoother.of(way.share(samples), 3 * bins // 4 + 3)
    stops = stops_of(smoothed)
    bands = tuple(
        Band(variable=name, way=way, controls=_band(smoother, samples[name], floor, name in stops))
        for name, floor in floors.items()
    )
    joint = [name for name in joint if name != way.variable]
    ellipsoid = None
    if 1 < len(components) <= _MOST_JOINT // 2:
        smoother = _Smoother.of(way.share(samples), 3 * bins // 8 + 3)
        ellipsoid = _ellipsoid(
            way,
            smoother,
            {name: samples[name] for name in joint},
            floors,
            _THINNEST_RAW if raw else _THINNEST,
        )
    return Support(way=way, bands=bands, ends=ends, joint=ellipsoid, stops=stops)


def _ends(smoothed: Smoothed, way: Way) -> Band:
    """A band whose edges run straight from where the runs start to where they end."""
    ends = smoothed.sample([way.variable], np.array([0.0, 1.0]))[way.variable]
    half = np.maximum(np.ptp(ends, axis=0) / 2, _SAME_END * (way.end - way.start))
    first, last = np.column_stack([(ends.min(axis=0) + ends.max(axis=0)) / 2, half])
    controls = first + np.outer(np.arange(-1, 3), last - first)
    return Band(variable=way.variable, way=Way(PROGRESS, 0.0, 1.0), controls=controls)


def _as_recorded(smoothed: Smoothed, variables: list[str]) -> dict[str, Array]:
    """The bins, and points on the lines between them, so that the way has no gaps."""
    shares = np.array([0, 0.5, 1])
    samples = {
        name: np.multiply.outer(column[:, :-1], 1 - shares)
        + np.multiply.outer(column[:, 1:], shares)
        for name, column in smoothed.recorded(variables).items()
    }
    for name, slopes in _slopes(smoothed).items():
        samples[name][..., 1] = slopes
    return samples


def _slopes(smoothed: Smoothed) -> dict[str, Array]:
    """Each component's rate between one bin and the next."""
    widths = smoothed.runs.durations[:, np.newaxis] / smoothed.means.shape[-1]
    return {
        derivative_name(name, 1): np.diff(smoothed.means[:, index]) / widths
        for index, name in enumerate(smoothed.runs.space.components)
    }


def _as_smoothed(smoothed: Smoothed, variables: list[str]) -> dict[str, Array]:
    """The splines, but not where they overshoot a corner of the samples."""
    bins = smoothed.means.shape[-1]
    samples = smoothed.sample(variables, np.linspace(0, 1, 2 * bins + 1))
    for index, name in enumerate(smoothed.runs.space.components):
        least, most = smoothed.extremes[:, index].T[..., np.newaxis]
        samples[name] = np.clip(samples[name], least, most)
    for name, slopes in _slopes(smoothed).items():
        samples[name] = np.clip(samples[name], slopes.min(), slopes.max())
    return samples


def support_for_search(
    smoothed: Smoothed, learnt: LearntCost | None, dynamics: Dynamics
) -> Support:
    """The support of all that the search could play on, with what it should keep clear by."""
    support = learn_support(smoothed, higher_derivatives(smoothed.runs.space, learnt, dynamics))
    if learnt is not None and np.ptp(rates := smoothed.runs.rates):
        support = attrs.evolve(support, rates=(float(rates.min()), float(rates.max())))
    if dynamics.relations:
        support = attrs.evolve(support, errors=_control_errors(support, smoothed, dynamics))
    return support


def _control_errors(support: Support, smoothed: Smoothed, dynamics: Dynamics) -> dict[str, Array]:
    """The relations' errors at single instants, which windows would average away."""
    runs, way, errors = smoothed.runs, support.way, dict[str, Array]()
    fractions = np.linspace(_EDGE, 1 - _EDGE, smoothed.means.shape[-1])
    samples = smoothed.sample({way.variable, *dynamics.variables}, fractions)
    samples = {name: column.ravel() for name, column in samples.items()}
    functions = uniform_splines(way.share(samples), len(support.bands[0].controls))
    seen = np.flatnonzero(functions.sum(axis=0) > 1)
    for relation in dynamics.relations:
        residuals, slopes = relation.residual.rate(samples), relation.residual.gradient(samples)
        residuals = np.minimum(relation.side * residuals, 0) if relation.side else residuals
        for name, slope in zip(relation.residual.inputs, slopes.T, strict=True):
            if name in runs.space.components and name not in (*dynamics.states, way.variable):
                error = np.sqrt(residuals**2 @ functions / (slope**2 @ functions + 1e-300))
                error = np.interp(np.arange(len(error)), seen, error[seen])
                errors[name] = np.minimum(errors.get(name, error), error)
    return errors


def _floor(variable: str, samples: Mapping[str, Array], duration: float) -> float:
    """A width that is more than rounding, even for a variable that never changes."""
    name, order = split_variable(variable)
    size = 1e-4 * np.ptp(samples[name]) + _LAST_DIGITS * np.abs(samples[name]).max() * 100**order
    return float(size or 1.0) / duration**order


class _Smoother(NamedTuple):
    """Cubic splines of the share of the way, at the samples."""

    functions: Array
    pieces: np.ndarray
    inverse: Array  # of the penalised normal equations

    @staticmethod
    def of(shares: Array, size: int) -> "_Smoother":
        functions = uniform_splines(shares, size)
        # The penalty bridges any stretch of the way that has no samples.
        bends = np.diff(np.eye(size), 2, axis=0)
        normal = functions.T @ functions + _STIFFNESS * len(shares) / size * bends.T @ bends
        pieces = np.minimum(shares * (size - 3), size - 4).astype(np.intp)
        return _Smoother(functions, pieces, np.asarray(np.linalg.inv(normal), dtype=float))

    def trend(self, values: Array) -> tuple[Array, Array]:
        """Its coefficients, and what it leaves of the values."""
        level = values.mean(axis=0)
        controls = self.inverse @ (self.functions.T @ (values - level))
        return level + controls, values - level - self.functions @ controls

    def greatest(self, values: Array) -> Array:
        """For each spline, the greatest value under it. So their sum is above every value."""
        by_piece = np.full(self.functions.shape[1] + 3, -np.inf)
        np.maximum.at(by_piece, self.pieces + 3, values)
        greatest = np.lib.stride_tricks.sliding_window_view(by_piece, 4).max(axis=1)
        return np.asarray(np.where(greatest > -np.inf, greatest, values.max()))


def _band(smoother: _Smoother, values: Array, floor: float, has_stops: bool) -> Array:
    """Without the trend, the width of a window would count as freedom."""
    trend, rest = smoother.trend(values)
    edges = trend - smoother.greatest(-rest), trend + smoother.greatest(rest)
    lower, upper = (_clipped(edge, values.min(), values.max()) for edge in edges)
    half = (upper - lower) / 2
    narrowest = (_NARROWEST_AT_STOPS if has_stops else _NARROWEST) * half.mean()
    return np.column_stack([lower + half, np.maximum(half, max(narrowest, floor))])


def _clipped(controls: Array, least: float, most: float) -> Array:
    """A spline kept within bounds. Its outer coefficients lie beyond the way, and set its ends."""
    clipped = np.clip(controls, least, most)
    for old, new in ((controls, clipped), (controls[::-1], clipped[::-1])):
        new[0] = np.clip(old[:3] @ [1, 4, 1], 6 * least, 6 * most) - new[1:3] @ [4, 1]
    return clipped


def _ellipsoid(
    way: Way,
    smoother: _Smoother,
    samples: Mapping[str, Array],
    floors: Mapping[str, float],
    thinnest: float,
) -> Ellipsoid:
    means, rest = smoother.trend(np.column_stack(list(samples.values())))
    scale = np.maximum(rest.std(axis=0), [floors[name] for name in samples])
    rest, size = rest / scale, len(scale)
    products = (rest[..., np.newaxis] * rest[:, np.newaxis]).reshape(len(rest), -1)
    mass = smoother.functions.sum(axis=0)[:, np.newaxis]
    covariances = (smoother.functions.T @ products + products.mean(axis=0)) / (mass + 1)
    precisions = np.linalg.inv(covariances.reshape(-1, size, size) + thinnest * np.eye(size))
    precisions = precisions.reshape(-1, size * size)
    squares = np.vecdot(smoother.functions @ precisions, products)
    precisions /= np.maximum(smoother.greatest(squares), 1)[:, np.newaxis]
    controls = np.hstack([means, precisions / np.outer(scale, scale).ravel()])
    return Ellipsoid(variables=tuple(samples), way=way, controls=controls)


def higher_derivatives(
    space: Space, learnt: LearntCost | None, dynamics: Dynamics | None
) -> list[str]:
    """The second derivatives to bound: those that a learnt function reads.

    With `dynamics`, also those of the components in no relation, whose forces nothing else bounds.
    """
    read = {*(learnt.model.inputs if learnt else ()), *(dynamics.variables if dynamics else ())}
    return [
        second
        for name in space.components
        if space.bases[name].highest_derivative > 1
        and (
            (second := derivative_name(name, 2)) in read
            or (dynamics and name not in dynamics.related)
        )
    ]
