"""Sparse regression in weak form: learnt on some runs, and judged on the others.

Every term is averaged over overlapping windows before it is fitted. A fit at single instants
would take the noise in a rate for a rate that costs nothing.
"""

from collections.abc import Collection, Mapping
from typing import NamedTuple

import attrs
import numpy as np

from trajcore.core.learning.dictionary import dictionary_for
from trajcore.core.learning.smoothing import Smoothed
from trajcore.model.ensemble import Ensemble, Shape
from trajcore.model.relations import windows_on
from trajcore.model.values import Array, Indices, Mask
from trajcore.model.variables import split_variable

NODES = (np.arange(96) + 0.5) / 96
WINDOWS = 22  # about two thirds of the splines that smooth a run
FEWEST_RUNS = 4  # with fewer, none can be spared to judge by
_MOST_RUNS = 192  # which settle the terms as well as more would
_FOLDS = 8
_LEFT_OUT = (0, 1, 3)  # a member's own fold and these after it; no two members share two
_LONGEST = 40  # terms
_HANDICAP = 0.8  # of a term's worth, for each level of its complexity
_RIDGE, _RIDGE_GROWTH = 1e-8, 3.0  # keeps terms that repeat each other from huge weights
_NEARLY = 1.07  # times the least error, within which the shorter model is taken


class Regression(NamedTuple):
    """Each member's weights, and the errors in each window of the runs that it left out."""

    members: Array
    errors: Array  # (runs, windows)
    rms: float
    length: int


def fewer(smoothed: Smoothed) -> Smoothed:
    """As many runs as a regression needs, from the most usual to the least, whatever the units."""
    means = smoothed.means - smoothed.means.mean(axis=0)
    variances = (means**2).mean(axis=(0, 2))
    real = variances > (1e-9 * np.abs(smoothed.means).max(axis=(0, 2))) ** 2
    distances = (means[:, real] ** 2).mean(axis=2) @ (1 / variances[real])
    order = np.lexsort((smoothed.runs.durations, distances.round(7)))
    places = np.linspace(0, len(order) - 1, min(len(order), _MOST_RUNS)).round().astype(int)
    return smoothed.take(order[places])


class WeakForm:
    """The terms of a dictionary, averaged over each window of each run."""

    def __init__(
        self, samples: Mapping[str, Array], extra: Array | None = None, linear: Collection[str] = ()
    ) -> None:
        """`samples` are at `NODES`, a row a run. `extra` is one more response, by window."""
        self.dictionary, self._complexity = dictionary_for(samples, linear)
        self.windows = windows_on(NODES, np.ones(len(NODES)), WINDOWS)
        # A window at an end is narrow, so its average is noisy and counts less.
        self.weights = np.sqrt(self.windows.max(axis=1).min() / self.windows.max(axis=1))
        count, size = len(next(iter(samples.values()))), len(self._complexity)
        self.averages = np.zeros((count, WINDOWS, size + 1))
        self._folds = [np.arange(fold, count, _FOLDS) for fold in range(min(count, _FOLDS))]
        for runs in self._folds:
            terms = self.dictionary.features({k: v[runs].ravel() for k, v in samples.items()})
            by_window = terms.reshape(-1, len(NODES)) @ self.windows.T
            self.averages[runs, :, :-1] = by_window.reshape(size, len(runs), -1).transpose(1, 2, 0)
        self.averages[..., -1] = 0 if extra is None else extra
        spared = _LEFT_OUT[: round(len(self._folds) * len(_LEFT_OUT) / _FOLDS)]
        self._seen = 1 - sum(np.roll(np.eye(len(self._folds)), each, axis=1) for each in spared)
        self._inflation = len(self._folds) / len(spared) - 1
        self._reads = np.where(self.dictionary.shapes == Shape.ONE, -1, self.dictionary.sources)[
            self.dictionary.terms
        ]
        orders = np.array([split_variable(name)[1] for name in self.dictionary.inputs])
        powers = np.where(self.dictionary.shapes <= Shape.CUBE, self.dictionary.shapes, 1)
        self._rates = (powers * (orders[self.dictionary.sources] > 0))[self.dictionary.terms].sum(
            axis=1
        )

    def column(self, variable: str) -> int:
        """Where a variable stands among the terms."""
        return 1 + self.dictionary.inputs.index(variable)

    def scale(self, variable: str) -> float:
        """What that term's 1 is, in the variable's unit."""
        return float(self.dictionary.widths[self.dictionary.terms[self.column(variable), 0]])

    def grams(self, used: Mask) -> Array:
        """Each member's Gram matrix, over the windows that are `used`."""
        rows = self.averages * self.weights[:, np.newaxis]
        own = (rows[runs][used[runs]] for runs in self._folds)
        return np.tensordot(self._seen, np.array([each.T @ each for each in own]), axes=1)

    def regress(
        self,
        response: int,
        banned: Collection[str],
        grams: Array,
        used: Mask,
        *,
        plain: bool = False,
    ) -> Regression:
        """Explain one column by as few terms as serve, none of which reads a `banned` variable.

        If `plain`, none holds a product of rates either.
        """
        bans = [index for index, name in enumerate(self.dictionary.inputs) if name in banned]
        is_banned = np.isin(self._reads, bans).any(axis=1) | (plain & (self._rates > 1))
        allowed = np.flatnonzero(~is_banned)
        chosen, paths = _forward_selection(grams, response, allowed, self._complexity[allowed])
        errors = np.empty((*used.shape, paths.shape[-1]))
        for runs, terms, path in zip(self._folds, chosen, paths, strict=True):
            own = self.averages[runs[0] :: _FOLDS]
            errors[runs] = own[..., response, np.newaxis] - own[..., terms] @ path
        weights = used * self.weights**2
        rms = np.sqrt(np.tensordot(weights, errors**2, axes=2) / weights.sum())
        last = int(np.argmax(rms <= _NEARLY * rms.min() + 1e-7))
        members = np.zeros((len(chosen), len(self._complexity)))
        np.put_along_axis(members, chosen, paths[..., last], axis=1)
        return Regression(members, errors[..., last], float(rms[last]), last + 1)

    def inputs_of(self, members: Array) -> set[str]:
        """The variables that these weights read."""
        read = np.unique(self._reads[members.any(axis=0)])
        return {self.dictionary.inputs[index] for index in read[read >= 0]}

    def ensemble(self, members: Array) -> Ensemble:
        """These weights, as a function."""
        return attrs.evolve(self.dictionary.pruned(members), inflation=self._inflation)


def _forward_selection(
    grams: Array, response: int, allowed: Indices, complexity: Array
) -> tuple[Indices, Array]:
    """Orthogonal least squares for all members at once, as a Cholesky factorisation with pivots.

    Returns:
        Each member's terms in the order chosen, and a column of weights for each length of model.
    """
    each, length = np.arange(len(grams)), min(_LONGEST, len(allowed))
    ridge = _RIDGE * np.maximum(grams[:, :1, 0], 1) * _RIDGE_GROWTH**complexity
    norms, products = grams[:, allowed, allowed] + ridge, grams[:, response, allowed]
    worth = np.tile(_HANDICAP**complexity, (len(grams), 1))
    factor = np.zeros((len(grams), length, len(allowed)))
    chosen, scores = np.zeros((len(grams), length), np.intp), np.zeros((len(grams), length))
    for step in range(length):
        if step:  # the first is the constant
            chosen[:, step] = np.where(worth > 0, worth * products**2 / norms, -1).argmax(axis=1)
        best = chosen[:, step]
        pivot = np.sqrt(norms[each, best])
        known = (factor[each, :step, best][:, np.newaxis] @ factor[:, :step])[:, 0]
        row = (grams[each, allowed[best]][:, allowed] - known) / pivot[:, np.newaxis]
        row[each, best], worth[each, best] = pivot, 0
        factor[:, step], scores[:, step] = row, products[each, best] / pivot
        products = products - row * scores[:, step, np.newaxis]
        norms = np.maximum(norms - row * row, ridge)
    triangle = np.triu(np.take_along_axis(factor, chosen[:, np.newaxis], axis=2))
    return allowed[chosen], np.cumsum(np.linalg.inv(triangle) * scores[:, np.newaxis], axis=2)
