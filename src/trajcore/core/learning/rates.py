"""A measured cost rate, reduced to a fixed number of averages that keep its integral."""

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
    s, values, counts = channel
    first, last = channel.first[:, np.newaxis], channel.last[:, np.newaxis]
    # The step from one run to the next is never read, and it keeps the sum from growing.
    doubled = np.zeros(len(s))
    np.cumsum((s[1:] - s[:-1]) * (values[1:] + values[:-1]), out=doubled[1:])

    shifts = _shifts(channel)
    axis = s + np.repeat(shifts, counts)
    before = np.clip(np.searchsorted(axis, edges + shifts, side="right") - 1, first, last)
    after = np.minimum(before + 1, last)
    start, level = s[before], values[before]
    past, width = edges - start, s[after] - start
    # Before the first sample and after the last, the value is held.
    share = np.divide(past, width, out=np.zeros(past.shape), where=(past > 0) & (width > 0))
    integral = doubled[before] / 2 + past * (level + share * (values[after] - level) / 2)
    return np.asarray(np.diff(integral, axis=1) / np.diff(edges))


def _shifts(channel: Channel) -> Array:
    """What lays the runs along one axis, so that one search serves them all."""
    return 2 * np.arange(len(channel.counts), dtype=np.float64)[:, np.newaxis]
