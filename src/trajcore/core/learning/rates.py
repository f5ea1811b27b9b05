"""A measured cost rate, reduced to a fixed number of averages that keep its integral."""

from collections.abc import Callable

import numpy as np

from trajcore.core.learning.channels import Channel
from trajcore.model.quadrature import gauss
from trajcore.model.values import Array


def average_rates(channel: Channel, points: int) -> tuple[Array, Array]:
    """Each run's mean rate in the cell around each Gauss node, and what that loses.

    Returns:
        The averages, `(runs, points)`, and the root mean square and the largest difference
        between the samples and the line through those averages, `(runs, 2)`.
    """
    nodes, weights = gauss(points)
    s, rate, counts = channel
    if not len(counts):
        return np.empty((0, points)), np.empty((0, 2))
    averages = cell_means(channel, np.concatenate([[0], np.cumsum(weights)]))
    shifts = _shifts(channel)
    within = np.repeat(shifts, counts) + np.clip(s, nodes[0], nodes[-1])
    lost = rate - np.interp(within, (nodes + shifts).ravel(), averages.ravel())
    scatter = np.sqrt(np.add.reduceat(lost**2, channel.first) / counts)
    return averages, np.column_stack([scatter, np.maximum.reduceat(np.abs(lost), channel.first)])


def cell_means(channel: Channel, edges: Array) -> Array:
    """The mean between each two `edges` of the line through a run's samples, a row a run."""
    return averager(channel, edges)(channel.values)


def averager(channel: Channel, edges: Array) -> Callable[[Array], Array]:
    """`cell_means`, for any values that were sampled at the instants of `channel`."""
    s, shifts, widths = channel.s, _shifts(channel), np.diff(edges)
    first, last = channel.first[:, np.newaxis], channel.last[:, np.newaxis]
    axis = s + np.repeat(shifts, channel.counts)
    before = (np.searchsorted(axis, edges + shifts, side="right") - 1).clip(first, last)
    after, start = np.minimum(before + 1, last), s.take(before)
    past, width, halves = edges - start, s.take(after) - start, (s[1:] - s[:-1]) / 2
    # Before the first sample and after the last, the value is held.
    of_next = np.divide(past**2 / 2, width, np.zeros(past.shape), where=(past > 0) & (width > 0))
    of_last = past - of_next

    def means(values: Array) -> Array:
        # The step from one run to the next is never read, and it keeps the sum from growing.
        sums = np.zeros(len(s))
        np.cumsum(halves * (values[1:] + values[:-1]), out=sums[1:])
        sums = sums.take(before) + of_last * values.take(before) + of_next * values.take(after)
        return np.asarray((sums[:, 1:] - sums[:, :-1]) / widths)

    return means


def _shifts(channel: Channel) -> Array:
    """What lays the runs along one axis, so that one search serves them all."""
    return 2 * np.arange(len(channel.counts), dtype=np.float64)[:, np.newaxis]
