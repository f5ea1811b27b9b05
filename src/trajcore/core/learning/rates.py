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
    first, last = channel.first[:, np.newaxis], channel.last[:, np.newaxis]
    # Laying the runs along one axis lets one search serve them all.
    shifts = 2.0 * np.arange(len(counts))[:, np.newaxis]
    axis = s + np.repeat(shifts, counts)

    widths = np.diff(s, append=0.0)
    rises = np.diff(rate, append=0.0)
    areas = widths * (rate + rises / 2)
    areas[last] = 0
    running = np.cumsum(areas) - areas

    edges = np.concatenate([[0], np.cumsum(weights)])
    before = np.clip(np.searchsorted(axis, edges + shifts, side="right") - 1, first, last)
    past = edges - s[before]
    # Before the first sample and after the last, the rate is held.
    between = (past > 0) & (before < last) & (widths[before] > 0)
    slope = np.divide(rises[before], widths[before], out=np.zeros(past.shape), where=between)
    integral = running[before] - running[first] + past * (rate[before] + slope * past / 2)
    averages = np.diff(integral, axis=1) / weights

    within = axis + (np.clip(s, nodes[0], nodes[-1]) - s)
    lost = rate - np.interp(within, (nodes + shifts).ravel(), averages.ravel())
    scatter = np.sqrt(np.add.reduceat(lost**2, first.ravel()) / counts)
    return averages, np.column_stack([scatter, np.maximum.reduceat(np.abs(lost), first.ravel())])
