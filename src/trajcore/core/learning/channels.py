"""One column's own samples, and their least-squares fit in a basis."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from trajcore.model.basis import Basis
from trajcore.model.values import Array, Indices, Mask

_ENTRIES_AT_ONCE = 250_000  # of the basis matrices, so that they stay in the cache
_MOST_AMPLIFICATION = 50.0  # of the variance of a sample's error, against even sampling
_TYPICAL_CURVATURE = 20.0  # over the range: a little less than that of one period of a sine


class Channel(NamedTuple):
    """Samples of several runs, end to end, at the stretched times `s`."""

    s: Array
    values: Array
    counts: Indices

    @property
    def last(self) -> Indices:
        return np.cumsum(self.counts) - 1

    @property
    def first(self) -> Indices:
        return np.cumsum(self.counts) - self.counts

    def take(self, runs: Indices) -> "Channel":
        """The runs at these indices, which rise."""
        rows = np.isin(np.arange(len(self.counts)), runs).repeat(self.counts)
        return Channel(self.s[rows], self.values[rows], self.counts[runs])

    def where(self, keep: Mask) -> "Channel":
        """The samples at which `keep` is true."""
        if keep.all():
            return self
        owners = np.repeat(np.arange(len(self.counts)), self.counts)
        counts = np.bincount(owners[keep], minlength=len(self.counts))
        return Channel(self.s[keep], self.values[keep], counts)


class ChannelFit(NamedTuple):
    coefficients: Array
    misfit: Array
    worst_misfit: Array
    regularised: Mask


def fit_channel(channel: Channel, basis: Basis, inverse_root: Array) -> ChannelFit:
    """Fit every run, weighting each sample by the time that it stands for."""
    count = len(channel.counts)
    fit = ChannelFit(
        np.empty((count, basis.size)), np.empty(count), np.empty(count), np.zeros(count, bool)
    )
    for runs, s, values in _padded(channel, basis.size):
        weights = _time_weights(s, longest=1 / basis.size)
        design = (basis.evaluate(s.ravel()) @ inverse_root).reshape(*s.shape, -1)
        weighted = design.transpose(0, 2, 1) * weights[:, np.newaxis]
        gram = weighted @ design
        moments = _times(weighted, values)
        # In orthonormal functions, even sampling gives the identity.
        inverse = np.asarray(np.linalg.inv(gram + 1e-15 * np.eye(basis.size)), dtype=float)
        loose = ~(np.abs(inverse).max(axis=(1, 2)) < _MOST_AMPLIFICATION)
        if loose.any():
            inverse[loose] = np.linalg.pinv(gram[loose], rcond=1e-11, hermitian=True)
        solution = _times(inverse, moments)
        residuals = values - _times(design, solution)
        if loose.any():
            loose = np.broadcast_to(loose, len(runs))
            variance = _relative_variance(residuals, values, weights, channel.counts[runs], basis)
            roughness = basis.gram(min(2, basis.highest_derivative))
            roughness = inverse_root.T @ roughness @ inverse_root / _TYPICAL_CURVATURE**2
            stiffened = gram + variance[:, np.newaxis, np.newaxis] * roughness
            solution[loose] = np.linalg.solve(stiffened[loose], moments[loose, :, None])[..., 0]
            residuals = values - _times(design, solution)
            fit.regularised[runs] = loose
        fit.coefficients[runs] = solution @ inverse_root.T
        fit.misfit[runs] = np.sqrt(np.vecdot(weights, residuals**2))
        fit.worst_misfit[runs] = np.abs(residuals).max(axis=1)
    return fit


def _times(matrices: Array, rows: Array) -> Array:
    """Each run's matrix, or the one that they share, times its row."""
    return rows @ matrices[0].T if len(matrices) == 1 else (matrices @ rows[..., None])[..., 0]


def _padded(channel: Channel, size: int) -> Iterator[tuple[Indices, Array, Array]]:
    """Runs of like length as rectangles. Runs that share their times get one row of them."""
    counts = channel.counts
    if len(counts) and counts.min() == counts.max():
        s = channel.s.reshape(len(counts), -1)
        if np.abs(s - s[0]).max() < 1e-14:
            yield np.arange(len(counts)), s[:1], channel.values.reshape(s.shape)
            return
    order, first = np.argsort(-counts, kind="stable"), channel.first
    while len(order):
        length = counts[order[0]]
        runs, order = np.split(order, [max(1, _ENTRIES_AT_ONCE // (max(length, size) * size))])
        # Padding repeats the last sample, whose weight the copies then share.
        rows = first[runs, np.newaxis] + np.minimum(np.arange(length), counts[runs, np.newaxis] - 1)
        yield runs, channel.s[rows], channel.values[rows]


def _time_weights(s: Array, longest: float) -> Array:
    """Trapezoid weights that add up to 1. A sample beside a gap does not stand for all of it."""
    halves = np.minimum(s[:, 1:] - s[:, :-1], 2 * longest) / 2
    weights = np.zeros(s.shape)
    weights[:, 1:] = halves
    weights[:, :-1] += halves
    # Samples at one time share their weight, so that their order does not matter.
    if not halves.all():
        fresh = np.ones(s.shape, dtype=bool)
        fresh[:, 1:] = halves > 0
        group = np.cumsum(fresh.ravel()) - 1
        weights = (np.bincount(group, weights.ravel()) / np.bincount(group))[group].reshape(s.shape)
    weights /= weights.sum(axis=1, keepdims=True)
    return weights


def _relative_variance(
    residuals: Array, values: Array, weights: Array, counts: Indices, basis: Basis
) -> Array:
    """The error variance of a coefficient over the squared range: how far to trust the samples."""
    extent = np.ptp(values, axis=1)
    spare = counts - basis.size
    noise = (weights * residuals**2).sum(axis=1) / np.where(extent > 0, extent, np.inf) ** 2
    variance = np.where(spare > 1, noise * basis.size / np.maximum(spare, 1), 1e-6)
    return np.where(extent > 0, np.maximum(variance, 1e-14), 1.0)
