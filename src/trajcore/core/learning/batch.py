"""Some runs made ready to project: usable, continuous, and each with its clock."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import attrs
import numpy as np

from trajcore.core.learning.alignment import (
    Rotations,
    clock_for,
    find_alignment,
    find_clocks,
    progress_of,
)
from trajcore.core.learning.angles import unit_quaternions, unwrap
from trajcore.core.learning.channels import Channel
from trajcore.model.alignment import Alignment
from trajcore.model.references import LeftOut, ReferenceSet
from trajcore.model.values import Array

_LEAST_COVERAGE = 0.5
_LARGEST_VALUE = 1e100  # squares of anything larger would overflow on the way
_TEMPLATE_RUNS = 96


class Batch(NamedTuple):
    """Runs, and the samples of their columns at fractions of each run's duration."""

    runs: ReferenceSet
    channels: dict[str, Channel]

    @staticmethod
    def of(
        runs: ReferenceSet,
        sampled: Sequence[str],
        context: tuple[str, ...],
        periods: Mapping[str, float],
        rotations: Rotations,
    ) -> "Batch":
        """Without the runs in which a column is largely missing, and with no jumps of an angle."""
        runs = unit_quaternions(runs, rotations)
        channels = channels_of(runs, (*sampled, *context))
        gappy = {name: c for name, c in channels.items() if len(c.s) < len(runs.time)}
        runs, channels = Batch(runs, channels).without(_unusable(gappy, context))
        return Batch(runs, channels | {k: unwrap(channels[k], periods[k]) for k in periods})

    def without(self, reasons: Mapping[int, str]) -> "Batch":
        """Leave out the runs at these indices, each for its reason."""
        if not reasons:
            return self
        runs, kept = self.runs, np.delete(np.arange(len(self.runs)), list(reasons))
        left_out = (*runs.left_out, *(LeftOut(runs.names[i], why) for i, why in reasons.items()))
        return Batch(
            attrs.evolve(runs.take(kept), left_out=left_out, notes=runs.notes),
            {name: channel.take(kept) for name, channel in self.channels.items()},
        )

    def aligned(
        self, alignment: Alignment | None, components: Sequence[str], rotations: Rotations
    ) -> tuple["Batch", Array]:
        """The runs that can be aligned, and the lags of their clocks."""
        if alignment is None:
            return self, np.empty((len(self.runs), 0))
        lags, reasons = find_clocks(
            alignment, self.channels, components, rotations, self.runs.labels
        )
        return self.without(reasons), np.delete(lags, list(reasons), axis=0)


def on_progress(
    runs: ReferenceSet,
    by: str | None,
    components: Sequence[str],
    periods: Mapping[str, float],
    rotations: Rotations,
) -> tuple[ReferenceSet, Alignment | None]:
    """A sample of the runs with progress for its time, and the alignment that it suggests."""
    labelled = [] if by in (None, "auto", *components) else [str(by)]
    batch = Batch.of(runs, (*components, *labelled), (), periods, rotations)
    if by is None or not len(batch.runs):
        return batch.runs, None
    # Runs of all durations, whatever their order.
    ordered = np.lexsort((np.array(batch.runs.names), batch.runs.durations))
    spare = np.delete(ordered, np.linspace(0, len(ordered) - 1, _TEMPLATE_RUNS).round().astype(int))
    batch = batch.without(dict.fromkeys(spare.tolist(), ""))
    alignment = find_alignment(by, batch.channels, components, rotations, batch.runs.labels)
    (runs, _), lags = batch.aligned(alignment, components, rotations)
    durations = runs.durations[runs.owners]
    rows = Channel(runs.time / durations, runs.time, np.diff(runs.offsets))
    time = durations * progress_of(rows, clock_for(alignment), lags)
    return attrs.evolve(runs, time=time), alignment


def channels_of(references: ReferenceSet, columns: Iterable[str]) -> dict[str, Channel]:
    """Each column's own samples, in stretched time."""
    counts = references.offsets[1:] - references.offsets[:-1]
    s, channels = references.time / references.durations.repeat(counts), {}
    for name in columns:
        values = references.columns[name] if name in references.labels else references.column(name)
        channels[name] = Channel(s, values, counts).where(np.abs(values) < _LARGEST_VALUE)
    return channels


def _unusable(channels: Mapping[str, Channel], context: tuple[str, ...]) -> dict[int, str]:
    reasons: dict[int, str] = {}
    for name, channel in channels.items():
        filled = channel.counts > 0
        for run in np.flatnonzero(~filled):
            reasons.setdefault(int(run), f'"{name}" is missing, empty or NaN throughout')
        if name not in context:
            spans = np.ones(len(filled))
            spans[filled] = channel.s[channel.last[filled]] - channel.s[channel.first[filled]]
            for run in np.flatnonzero(spans < _LEAST_COVERAGE):
                reason = f'"{name}" has values over only {spans[run]:.0%} of the run'
                reasons.setdefault(int(run), reason)
    return dict(sorted(reasons.items()))
