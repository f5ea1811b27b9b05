"""One column's own samples, and their least-squares fit in a basis."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from trajcore.model.basis import Basis
from trajcore.model.values import Array, Indices, Mask

_ENTRIES_AT_ONCE = 150_000  # of an array, so that it stays in the cache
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
        kept = np.zeros(len(self.counts), dtype=bool)
        kept[runs] = True
        rows = kept.repeat(self.counts)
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


class Block(NamedTuple):
    """g grids of n instants, and r runs that are sampled on each. Padding repeats the last of them.

    Runs of one length from one logger have the same grid, and so share all but the right-hand side.
    """

    runs: Indices  # (g, r)
    rows: Indices  # of the channel, (g, r, n)
    s: Array  # (g, n)
    weights: Array  # the time that each instant stands for, (g, n)


def blocks_of(channel: Channel, size: int) -> list[Block]:
    """The runs in rectangles, for bases of about this size."""
    return [Block(*block, _time_weights(block[2], np.inf)) for block in _rectangles(channel, size)]


def fit_channel(
    channel: Channel, basis: Basis, inverse_root: Array, blocks: Sequence[Block] | None = None
) -> ChannelFit:
    """Fit every run, weighting each sample by the time that it stands for.

    `blocks` may be those of another channel with the same instants.
    """
    count, size = len(channel.counts), basis.size
    fit = ChannelFit(
        np.empty((count, size)), np.empty(count), np.empty(count), np.zeros(count, bool)
    )
    for runs, rows, s, weights in blocks_of(channel, size) if blocks is None else blocks:
        if (s[:, 1:] - s[:, :-1]).max(initial=0) > 2 / size:
            weights = _time_weights(s, longest=1 / size)
        values = channel.values.take(rows)
        design = (basis.evaluate(s.ravel()) @ inverse_root).reshape(*s.shape, size)
        weighted = design * weights[..., np.newaxis]
        gram, moments = design.mT @ weighted, values @ weighted
        # In orthonormal functions, even sampling gives the identity.
        rounding = 2e-15 * gram.max(axis=(1, 2), keepdims=True) * np.eye(size)
        inverse = np.asarray(np.linalg.inv(gram + rounding), dtype=float)
        loose = ~(np.abs(inverse).max(axis=(1, 2)) < _MOST_AMPLIFICATION)
        if loose.any():
            inverse[loose] = np.linalg.pinv(gram[loose], rcond=1e-11, hermitian=True)
        solution = moments @ inverse.mT
        squares = _squared_residuals(values, solution, design)
        if loose.any():
            error = (squares @ weights[..., np.newaxis])[loose, :, 0]
            variance = _relative_variance(error, values[loose], channel.counts[runs[loose]], size)
            roughness = basis.gram(min(2, basis.highest_derivative))
            roughness = inverse_root.T @ roughness @ inverse_root / _TYPICAL_CURVATURE**2
            stiffened = gram[loose, np.newaxis] + np.multiply.outer(variance, roughness)
            solution[loose] = np.linalg.solve(stiffened, moments[loose, ..., np.newaxis])[..., 0]
            squares = _squared_residuals(values, solution, design)
            fit.regularised[runs[loose]] = True
        fit.coefficients[runs] = solution @ inverse_root.T
        fit.misfit[runs] = np.sqrt(squares @ weights[..., np.newaxis])[..., 0]
        fit.worst_misfit[runs] = np.sqrt(squares.max(axis=2))
    return fit


def _squared_residuals(values: Array, solution: Array, design: Array) -> Array:
    residuals = solution @ design.mT
    residuals -= values
    return np.square(residuals, out=residuals)


def _rectangles(channel: Channel, size: int) -> Iterator[tuple[Indices, Indices, Array]]:
    counts, first = channel.counts, channel.first
    packs = _packs(channel) if len(counts) else np.empty((0, 1), dtype=np.intp)
    while len(packs):
        length = counts[packs[0, 0]]
        entries = max(length, size) * max(size, packs.shape[1])
        runs, packs = np.split(packs, [max(1, _ENTRIES_AT_ONCE // entries)])
        within = np.minimum(np.arange(length), counts[runs[:, :1]] - 1)
        rows = first[runs, np.newaxis] + within[:, np.newaxis]
        yield runs, rows, channel.s.take(rows[:, 0])


def _packs(channel: Channel) -> Indices:
    """Rows of equally many runs that have the same instants, the longest runs first."""
    s, counts, first = channel.s, channel.counts, channel.first
    _, leaders, lengths = np.unique(counts, return_index=True, return_inverse=True)
    leader = leaders[lengths]
    differences = s - s.take(np.arange(len(s)) + np.repeat(first[leader] - first, counts))
    alike = np.maximum.reduceat(np.abs(differences), first) < 1e-14
    grid = np.where(alike, leader, np.arange(len(counts)))
    order = np.lexsort((grid, -counts))
    starts = np.flatnonzero(np.diff(grid[order], prepend=-1))
    ends = np.append(starts[1:], len(order))
    # Half the usual number on a grid: wider rows would be mostly padding.
    width = max(1, len(order) // (2 * len(starts) - 1))
    place = np.arange(len(order)) - np.repeat(starts, ends - starts)
    heads = np.flatnonzero(place % width == 0)[:, np.newaxis]
    last = np.repeat(ends, ends - starts)[heads] - 1
    return np.asarray(order[np.minimum(heads + np.arange(width), last)])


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


def _relative_variance(error: Array, values: Array, counts: Indices, size: int) -> Array:
    """The error variance of a coefficient over the squared range: how far to trust the samples."""
    extent, spare = np.ptp(values, axis=-1), counts - size
    noise = error / np.where(extent > 0, extent, np.inf) ** 2
    variance = np.where(spare > 1, noise * size / np.maximum(spare, 1), 1e-6)
    return np.where(extent > 0, np.maximum(variance, 1e-14), 1.0)
