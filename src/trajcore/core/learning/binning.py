"""From samples to their means in equal stretches of each run."""

from collections.abc import Mapping, Sequence

import numpy as np

from trajcore.core.learning.channels import Channel
from trajcore.core.learning.rates import cell_means
from trajcore.model.binned import BinnedRuns, sample_of
from trajcore.model.space import Space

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
    for index, name in enumerate(space.components if len(kept) else ()):
        channel = channels[name] if len(kept) == len(names) else channels[name].take(kept)
        origin = channel.values[0]  # a far origin would cost the running sums their digits
        means[:, index] = origin + cell_means(
            channel._replace(values=channel.values - origin), edges
        )
        for side, extreme in enumerate((np.minimum, np.maximum)):
            extremes[:, index, side] = extreme.reduceat(channel.values, channel.first)
    return BinnedRuns(names=[names[run] for run in kept], means=means, extremes=extremes)
