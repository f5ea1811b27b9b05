"""The runs as penalised splines through their binned samples, richer than the answer needs."""

import functools
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from trajcore.core.learning.binning import bin_count
from trajcore.model.binned import sample_of
from trajcore.model.projection import Projection
from trajcore.model.quadrature import piecewise_gauss
from trajcore.model.real_time import given
from trajcore.model.splines import uniform_splines
from trajcore.model.values import Array, Indices
from trajcore.model.variables import PROGRESS, TIME, split_variable

_PENALISED = 4  # the order of the differences, so that second derivatives are not flattened
_PENALTIES = np.logspace(-6, 4, 41)


class Smoothed(NamedTuple):
    """n runs of D components.

    Attributes:
        runs: The same runs as projected, with their durations, contexts and clocks.
        means: The binned samples, `(n, D, bins)`.
        extremes: The least and greatest sample, `(n, D, 2)`.
        splines: The coefficients of cubic splines of the fraction of the duration, `(n, D, size)`.
        noise: What the splines leave of a bin's mean, `(D,)`.
    """

    runs: Projection
    means: Array
    extremes: Array
    splines: Array
    noise: Array

    def take(self, runs: Indices) -> "Smoothed":
        """The runs at these indices alone."""
        own = self.means[runs], self.extremes[runs], self.splines[runs]
        return Smoothed(self.runs.take(runs), *own, self.noise)

    def sample(self, variables: Iterable[str], fractions: Array) -> dict[str, Array]:
        """Variables at `fractions` of each run's duration, which may have a row for each run."""
        values, size = {}, self.splines.shape[-1]
        shape = len(self.runs), fractions.shape[-1]
        for variable in variables:
            if (other := self._other(variable, fractions)) is not None:
                values[variable] = np.broadcast_to(other, shape)
                continue
            name, order = split_variable(variable)
            own = self.splines[:, self.runs.space.components.index(name)]
            functions = uniform_splines(fractions.ravel(), size, 3, order)
            if fractions.ndim == 1:
                curves = own @ functions.T
            else:
                curves = np.vecdot(functions.reshape(*shape, size), own[:, np.newaxis])
            values[variable] = curves / self.runs.durations[:, np.newaxis] ** order
        return values

    def recorded(self, variables: Iterable[str]) -> dict[str, Array]:
        """Variables in each bin, with no smoothing: a rate is a difference between bins."""
        bins, values = self.means.shape[-1], dict[str, Array]()
        middles, widths = (np.arange(bins) + 0.5) / bins, self.runs.durations[:, np.newaxis] / bins
        for variable in variables:
            name, order = split_variable(variable)
            if order < 0 or name not in self.runs.space.components:
                values |= self.sample([variable], middles)
                continue
            column = self.means[:, self.runs.space.components.index(name)]
            for _ in range(order):
                column = np.gradient(column, axis=1) / widths
            values[variable] = column
        return values

    def _other(self, variable: str, fractions: Array) -> Array | None:
        """The variables that are not read off the splines."""
        runs, space = self.runs, self.runs.space
        if variable in runs.context:
            return runs.context[variable][:, np.newaxis]
        if variable == TIME:
            return runs.durations[:, np.newaxis] * fractions
        if variable in (PROGRESS, space.phase_column):
            s = space.progress_at(fractions, runs.coefficients)
            return given(space, variable, s, {})
        name, order = split_variable(variable)
        if order >= 0:
            return None
        means = self.means[:, space.components.index(name)]
        totals = np.pad(means.cumsum(axis=1), ((0, 0), (1, 0))) / means.shape[1]
        edges = np.linspace(0, 1, totals.shape[1])
        along = np.array([np.interp(fractions, edges, row) for row in totals])
        return np.asarray(along * runs.durations[:, np.newaxis])


def smooth(projection: Projection, also: Iterable[int] = ()) -> Smoothed:
    """The runs whose samples were kept, and those at the indices `also`.

    Where a run's samples were not kept, its projection stands for them.
    """
    binned = projection.binned
    rows = {} if binned is None else {name: row for row, name in enumerate(binned.names)}
    kept = [run for run, name in enumerate(projection.names) if name in rows]
    chosen = np.union1d(kept or sample_of(projection.names), list(also)).astype(np.intp)
    runs = projection if len(chosen) == len(projection) else projection.take(chosen)
    bins = bin_count(runs.space) if binned is None else binned.means.shape[-1]
    means = np.empty((len(runs), len(runs.space.components), bins))
    extremes = np.empty((*means.shape[:2], 2))
    row = np.array([rows.get(name, -1) for name in runs.names])
    if binned is not None:
        means[row >= 0], extremes[row >= 0] = (
            a[row[row >= 0]] for a in (binned.means, binned.extremes)
        )
    if len(absent := np.flatnonzero(row < 0)):
        nodes = piecewise_gauss(np.linspace(0, 1, bins + 1), 2)[0]
        sampled = runs.sample(runs.space.components, np.concatenate([[0], nodes, [1]]), absent)
        curves = np.stack(list(sampled.values()), axis=1)
        means[absent] = (curves[..., 1:-1:2] + curves[..., 2:-1:2]) / 2
        extremes[absent] = np.stack([curves.min(axis=2), curves.max(axis=2)], axis=2)
    return Smoothed(runs, means, extremes, *_penalised(means))


def _penalised(means: Array) -> tuple[Array, Array]:
    """Splines and noise, with a penalty for each component by generalised cross-validation."""
    count, _, bins = means.shape
    modes, roughness, coefficients = _modes(bins)
    level = means.mean(axis=2, keepdims=True)
    scores = (means - level) @ modes
    beyond = ((means - level - scores @ modes.T) ** 2).sum(axis=(0, 2))
    gains = 1 / (1 + _PENALTIES[:, np.newaxis] * roughness)
    squares = beyond[:, np.newaxis] + (scores**2).sum(axis=0) @ ((1 - gains) ** 2).T
    freedom = bins - gains.sum(axis=1)
    best = (squares / freedom**2).argmin(axis=1)
    noise = np.sqrt(squares[np.arange(len(best)), best] / count / freedom[best])
    return level + (scores * gains[best]) @ coefficients.T, noise


@functools.lru_cache(maxsize=8)
def _modes(bins: int) -> tuple[Array, Array, Array]:
    """Demmler and Reinsch's basis: orthonormal bin means, each one's penalty, and their splines."""
    size = bins // 2 + 3
    nodes = piecewise_gauss(np.linspace(0, 1, bins + 1), 2)[0]
    orthonormal, root = np.linalg.qr(
        uniform_splines(nodes, size).reshape(bins, 2, size).mean(axis=1)
    )
    inverse = np.linalg.inv(root)
    differences = np.diff(inverse, _PENALISED, axis=0)
    roughness, turn = np.linalg.eigh(differences.T @ differences)
    return orthonormal @ turn, np.maximum(roughness, 0), inverse @ turn
