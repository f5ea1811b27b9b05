"""Curve registration: the warp of time under which a run best matches a template.

Runs are compared by their square-root slopes (Srivastava and others, 2011). Unlike values, those
give no reward for squeezing a peak that is merely higher than the template's.
"""

from collections.abc import Sequence

import numpy as np

from trajcore.core.learning.channels import Channel
from trajcore.core.learning.clocks import SMOOTH_CLOCK, inverted, smooth_clocks
from trajcore.core.learning.rates import cell_means
from trajcore.model.alignment import Alignment
from trajcore.model.values import Array

_GRID = np.linspace(0, 1, 81)
# A step of the warp, in cells of the template and of the run.
_STEPS = np.array([(1, 1), (2, 3), (3, 2), (1, 2), (2, 1), (1, 3), (3, 1), (1, 4), (4, 1)])
_LONGEST = int(_STEPS.max())
_EVENNESS = 0.1  # the weight of time itself, as one more signal whose range is this
_PULL = 1e-3  # towards no warp, which settles ties where nothing happens
_ROUNDS = 3
_RUNS_AT_ONCE = 256


def registration_template(signals: Sequence[Channel]) -> Alignment:
    """The mean of the runs once they are registered to it, on a clock that is their mean too."""
    curves = _resampled(signals)
    scales = np.median(np.ptp(curves, axis=1), axis=0)
    # A signal that is only rounding, or still in most runs, is no guide.
    scales[scales <= 1e-9 * np.abs(curves).max(axis=(0, 1))] = np.inf
    curves = (curves - curves[:, :1]) / scales
    # For white noise, this is two to three standard deviations of a change.
    noise = 2 * np.median(np.abs(np.diff(curves, 2, axis=1)), axis=(0, 1))
    # Running totals are far apart where events are, so the nearest to their median is central.
    totals = np.cumsum(np.abs(np.diff(curves, axis=1)), axis=1)
    template = curves[np.abs(totals - np.median(totals, axis=0)).sum(axis=(1, 2)).argmin()]
    for _ in range(_ROUNDS):
        clocks = SMOOTH_CLOCK.fraction_at(_GRID, _lags(template, curves, noise))
        centred = inverted(clocks.mean(axis=0, keepdims=True), _GRID)[0]
        warped = [
            [np.interp(np.interp(centred, _GRID, clock), _GRID, signal) for signal in curve.T]
            for clock, curve in zip(clocks, curves, strict=True)
        ]
        template = np.mean(warped, axis=0).T
    return Alignment(by="auto", template=template, scales=scales, noise=noise)


def registered_clocks(alignment: Alignment, signals: Sequence[Channel]) -> Array:
    """Each run's lags. They depend on that run and the template alone."""
    curves = _resampled(signals) / alignment.scales
    return _lags(alignment.template, curves, alignment.noise)


def _resampled(signals: Sequence[Channel]) -> Array:
    """Each signal's mean around each point of the grid: `(runs, points, signals)`."""
    edges = np.concatenate([[0], (_GRID[:-1] + _GRID[1:]) / 2, [1]])
    return np.stack([cell_means(signal, edges) for signal in signals], axis=-1)


def _lags(template: Array, curves: Array, noise: Array) -> Array:
    own = _root_slopes(template, noise)
    warps = [
        _best_warps(own, _root_slopes(curves[start : start + _RUNS_AT_ONCE], noise))
        for start in range(0, len(curves), _RUNS_AT_ONCE)
    ]
    changes = (own[0, 1:] ** 2).sum(axis=1)
    return smooth_clocks(np.vstack(warps), np.convolve(changes, [0.5, 0.5]))


def _root_slopes(curves: Array, noise: Array) -> Array:
    """For spans of 1, 2, ... cells that end at each point: the signed root of the change."""
    roots = np.zeros((_LONGEST, *curves.shape))
    for span in range(1, _LONGEST + 1):
        change = curves[..., span:, :] - curves[..., :-span, :]
        # Noise fades smoothly, since a root would magnify it.
        real = change**2 / (change**2 + noise**2 + 1e-12)
        roots[span - 1, ..., span:, :] = np.sign(change) * np.sqrt(np.abs(change)) * real
    return roots


def _best_warps(template: Array, runs: Array) -> Array:
    """By dynamic programming, each run's fraction of its duration at each point of the template."""
    count, points = runs.shape[1:3]
    across = np.ascontiguousarray(runs.transpose(0, 2, 1, 3)).reshape(_LONGEST, points * count, -1)
    scores = np.full((points, points, count), -np.inf)
    choices = np.zeros(scores.shape, dtype=np.int8)
    scores[0, 0] = 0
    for row in range(1, points):
        for down, along in _STEPS[_STEPS[:, 0] <= row].tolist():
            match = (across[along - 1] @ template[down - 1, row]).reshape(points, count)
            timing = _EVENNESS * np.sqrt(down * along) - _PULL * down * (_GRID - _GRID[row]) ** 2
            score = scores[row - down, :-along] + (match + timing[:, np.newaxis] / points)[along:]
            best = scores[row, along:]
            choices[row, along:][score > best + 1e-12] = _LONGEST * down + along - 1
            np.maximum(best, score, out=best)

    warps, each = np.zeros((count, points)), np.arange(count)
    row, column = np.full((2, count), points - 1)
    while len(each):
        down, along = np.divmod(choices[row, column, each], _LONGEST)
        for back in range(_LONGEST):
            on = back < down
            warps[each[on], row[on] - back] = (column - back * (along + 1) / down)[on]
        row, column = row - down, column - along - 1
        each, column, row = each[row > 0], column[row > 0], row[row > 0]
    return np.asarray(warps / (points - 1))
