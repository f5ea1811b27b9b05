"""Components that wrap, made continuous within each run and from one run to the next."""

import attrs
import numpy as np

from trajcore.core.learning.channels import Channel
from trajcore.model.projection import Projection


def unwrap(channel: Channel, period: float) -> Channel:
    """Take out the jumps of a whole period. Each run keeps its first value."""
    turns = np.cumsum(np.round(np.diff(channel.values, prepend=0.0) / period))
    turns -= np.repeat(turns[channel.first], channel.counts)
    return channel._replace(values=channel.values - period * turns)


def gather_turns(projection: Projection) -> Projection:
    """Shift whole runs by whole periods, to lie together around their circular mean."""
    space = projection.space
    if not space.periods or not len(projection):
        return projection
    coefficients, ends = projection.coefficients.copy(), projection.ends.copy()
    nodes, weights = space.quadrature()
    for index, (name, block) in enumerate(space.blocks.items()):
        if (period := space.periods.get(name)) is None:
            continue
        integrals = weights @ space.bases[name].evaluate(nodes)
        means = coefficients[:, block] @ integrals
        middle = np.angle(np.exp(2j * np.pi * means / period).sum()) * period / (2 * np.pi)
        if ends[:, 0, index].min() >= 0:  # recorded from 0 up, not from minus half a period
            middle %= period
        shifts = period * np.round((middle - means) / period)
        one = np.linalg.solve(space.bases[name].gram(), integrals)
        coefficients[:, block] += np.outer(shifts, one)
        ends[:, :, index] += shifts[:, np.newaxis]
    return attrs.evolve(projection, coefficients=coefficients, ends=ends)
