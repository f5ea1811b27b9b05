"""The recorded samples, kept as means over equal stretches of each run."""

import zlib
from collections.abc import Sequence

import attrs
import numpy as np

from trajcore.model.values import Array, Indices, Value, array_field, as_tuple

MOST_BINNED = 512  # runs. More would hardly widen the support, and memory would grow with them


def sample_of(names: Sequence[str]) -> Indices:
    """At most `MOST_BINNED` of these runs, the same ones however they are ordered or batched."""
    if len(names) <= MOST_BINNED:
        return np.arange(len(names))
    keys = [(zlib.crc32(name.encode(errors="surrogatepass")), name) for name in names]
    return np.sort(sorted(range(len(names)), key=keys.__getitem__)[:MOST_BINNED])


@attrs.frozen(kw_only=True, repr=False)
class BinnedRuns(Value):
    """What the samples themselves showed, whatever the bases make of them.

    Attributes:
        names: The n runs.
        means: The mean of each of the D components in each bin, `(n, D, bins)`.
        extremes: Each component's least and greatest sample, `(n, D, 2)`.
    """

    names: tuple[str, ...] = attrs.field(converter=as_tuple)
    means: Array = array_field()
    extremes: Array = array_field()

    def __repr__(self) -> str:
        return f"<BinnedRuns: {len(self.names)} runs, {self.means.shape[-1]} bins>"

    @staticmethod
    def join(parts: Sequence["BinnedRuns"]) -> "BinnedRuns":
        """The runs of all the parts, or a sample of them."""
        names = [name for part in parts for name in part.names]
        kept = sample_of(names)
        return BinnedRuns(
            names=[names[run] for run in kept],
            means=np.concatenate([part.means for part in parts])[kept],
            extremes=np.concatenate([part.extremes for part in parts])[kept],
        )
