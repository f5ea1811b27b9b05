"""From samples to their means in equal stretches of each run."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from trajcore.core.learning.channels import Channel
from trajcore.core.learning.rates import averager
from trajcore.model.binned import BinnedRuns, sample_of
from trajcore.model.space import Space
from trajcore.model.values import Array

_FEWEST_BINS, _MOST_BINS = 64, 512
_BINS_PER_FUNCTION = 2.5  # so that the bins show whatever the bases can


def bin_count(space: Space) -> int:
    """Aligned runs get twice the fewest, since they were aligned for their sharp events."""
    fewest = _FEWEST_BINS * (1 if space.clock is None else 2)
    return 2 * int(np.clip(_BINS_PER_FUNCTION * space.largest, fewest, _MOST_BINS) / 2)


def bin_runs(names: Sequence[str], channels: Mapping[str, Channel], space: Space) -> BinnedRuns:
    """The components of these runs, or of a sample of them."""
    kept, edges = sample_of(names), np.linspace(0, 1, bin_count(space) + 1)
    means = np.empty((len(kept), len(space.components), len(edges) - 1))
    extremes = np.empty((*means.shape[:2], 2))
    averagers: dict[int, Callable[[Array], Array]] = {}  # columns of one table share their instants
    for index, name in enumerate(space.components if len(kept) else ()):
        channel = channels[name] if len(kept) == len(names) else channels[name].take(kept)
        origin = channel.values[0]  # a far origin would cost the running sums their digits
        if (instants := id(channels[name].s)) not in averagers:
            averagers[instants] = averager(channel, edges)
        means[:, index] = origin + averagers[instants](channel.values - origin)
        for side, extreme in enumerate((np.minimum, np.maximum)):
            extremes[:, index, side] = extreme.reduceat(channel.values, channel.first)
    return BinnedRuns(names=[names[run] for run in kept], means=means, extremes=extremes)
