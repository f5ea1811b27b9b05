"""Put the runs on a common progress, by phases, by a monotone component or by registration."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations_with_replacement

import numpy as np

from trajcore.core.learning.channels import Channel
from trajcore.core.learning.clocks import SMOOTH_CLOCK
from trajcore.core.learning.monotone import monotone_clocks, monotone_template
from trajcore.core.learning.phases import phase_clocks, phase_sequence
from trajcore.core.learning.registration import registered_clocks, registration_template
from trajcore.model.alignment import Alignment, Lag
from trajcore.model.labels import Labels
from trajcore.model.values import Array

Rotations = Mapping[str, tuple[str, ...]]

_CLOCK_POINTS = 513  # between which a clock is inverted as if straight, to a few millionths
_RUNS_AT_ONCE = 1024


def find_alignment(
    by: str,
    channels: Mapping[str, Channel],
    components: Sequence[str],
    rotations: Rotations,
    labels: Labels,
) -> Alignment:
    """What to align all the runs to, from a sample of them."""
    if by == "auto":
        return registration_template(list(_signals(channels, components, rotations)))
    if by in components:
        return monotone_template(by, channels[by])
    return phase_sequence(by, channels[by], labels.get(by, ()))


def clock_for(alignment: Alignment) -> Lag:
    """The basis of the runs' clocks."""
    return Lag(size=len(alignment.phases) - 1, degree=1) if alignment.phases else SMOOTH_CLOCK


def find_clocks(
    alignment: Alignment,
    channels: Mapping[str, Channel],
    components: Sequence[str],
    rotations: Rotations,
    labels: Labels,
) -> tuple[Array, dict[int, str]]:
    """The lags of each run's clock, and the runs that cannot be aligned, with the reason."""
    by, reasons = alignment.by, dict[int, str]()
    if not len(channels[components[0]].counts):
        lags = np.empty((0, clock_for(alignment).size))
    elif alignment.phases:
        lags, reasons = phase_clocks(alignment, channels[by], labels.get(by, ()))
    elif by == "auto":
        lags = registered_clocks(alignment, list(_signals(channels, components, rotations)))
    else:
        lags, reasons = monotone_clocks(alignment, channels[by])
    return lags.round(10), reasons  # so that clocks which differ only by rounding do not vary


def progress_of(channel: Channel, clock: Lag, lags: Array) -> Array:
    """The progress at each sample, on its run's clock."""
    progress, first, last = np.empty(len(channel.s)), channel.first, channel.last
    for start in range(0, len(lags), _RUNS_AT_ONCE):
        grid, clocks = clock.tabulated(lags[start : start + _RUNS_AT_ONCE], _CLOCK_POINTS)
        for run, fractions in enumerate(clocks, start):
            rows = slice(first[run], last[run] + 1)
            progress[rows] = np.interp(channel.s[rows], fractions, grid)
    return progress


def _signals(
    channels: Mapping[str, Channel], components: Sequence[str], rotations: Rotations
) -> Iterator[Channel]:
    """The components by name, with a quaternion as its products, which its sign leaves alone."""
    parts = {part for four in rotations.values() for part in four}
    yield from (channels[name] for name in sorted(components) if name not in parts)
    for four in sorted(rotations.values()):
        for one, other in combinations_with_replacement(four, 2):
            yield channels[one]._replace(values=channels[one].values * channels[other].values)
