"""Runs to coefficients."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from trajcore.core.learning.angles import gather_turns, unwrap
from trajcore.core.learning.channels import Channel, fit_channel
from trajcore.core.learning.rates import average_rates
from trajcore.model.basis import Basis
from trajcore.model.errors import InputError
from trajcore.model.projection import Projection
from trajcore.model.references import LeftOut, ReferenceSet
from trajcore.model.space import Space
from trajcore.model.values import Array, of_kind

_LEAST_COVERAGE = 0.5
_LONGEST_GAP = 0.1
_LARGEST_VALUE = 1e100  # squares of anything larger would overflow on the way


def project(
    references: ReferenceSet,
    bases: Mapping[str, Basis],
    *,
    periods: Mapping[str, float] | None = None,
    context: Iterable[str] = (),
    measured: str | None = None,
) -> Projection:
    """Stretch each run to [0, 1], and fit each component by least squares on its own samples.

    Where gaps leave coefficients unsettled, the fit is the least curved that the samples allow.
    A run in which a column covers less than half the time is left out, with the reason.

    Args:
        references: The runs.
        bases: The basis for each column that is a component.
        periods: The period of each component that is an angle.
        context: Columns that are constant within a run.
        measured: The column of a recorded cost rate, for a cost that is to be learnt.
    """
    of_kind(references, ReferenceSet, "`references`", "Use ReferenceSet.from_tables(tables).")
    space = Space(bases, periods or {})
    projection = gather_turns(project_batch(references, space, tuple(context), measured))
    require_runs(len(projection), projection.left_out, least=1)
    return projection


def require_runs(count: int, left_out: Sequence[LeftOut], least: int) -> None:
    """Refuse to go on with too few runs, saying what became of the others."""
    if count >= least:
        return
    reasons = "".join(f"\n  {run.name}: {run.reason}" for run in left_out[:5])
    others = f" {len(left_out)} left out{', such as' * (len(left_out) > 5)}:{reasons}"
    raise InputError(
        f"{'Only one run' if count else 'No run'} can be used, and it takes at least two runs to "
        "see how they vary."
        + (others if left_out else " Give more, or set `run` if one table holds several.")
    )


def channels_of(references: ReferenceSet, columns: Iterable[str]) -> dict[str, Channel]:
    """Each column's own samples, in stretched time."""
    counts = references.offsets[1:] - references.offsets[:-1]
    s, channels = references.time / references.durations.repeat(counts), {}
    for name in columns:
        values = references.column(name)
        channels[name] = Channel(s, values, counts).where(np.abs(values) < _LARGEST_VALUE)
    return channels


def project_batch(
    references: ReferenceSet, space: Space, context: tuple[str, ...], measured: str | None
) -> Projection:
    """`project` for some of the runs: angles may lie whole turns apart, and none may be usable."""
    sampled = [*space.bases, *([measured] if measured else [])]
    channels = channels_of(references, (*sampled, *context))
    gappy = {name: c for name, c in channels.items() if len(c.s) < len(references.time)}
    reasons = _unusable(gappy, context)
    left_out = [*references.left_out, *(LeftOut(references.names[i], reasons[i]) for i in reasons)]
    notes = list(references.notes)
    if reasons:
        references = references.take(np.delete(np.arange(len(references)), list(reasons)))
        channels = channels_of(references, channels)

    fits, ends = [], []
    for name, block in space.blocks.items():
        channel = channels[name]
        if name in space.periods:
            channel = unwrap(channel, space.periods[name])
        fits.append(fit_channel(channel, space.bases[name], space.inverse_root[block, block]))
        ends.append([channel.values[channel.first], channel.values[channel.last]])

    count = len(references)
    rates, rate_misfit, sampling = np.empty((count, 0)), np.empty((count, 0)), np.zeros(count)
    if measured:
        rates, rate_misfit = average_rates(channels[measured], max(48, 5 * space.largest))
        sampling = references.durations / (channels[measured].counts - 1)
        notes += _bridged(channels[measured], references.names)
    return Projection(
        space=space,
        names=references.names,
        coefficients=np.hstack([fit.coefficients for fit in fits]),
        durations=references.durations,
        ends=np.array(ends).T,
        misfit=np.array([fit.misfit for fit in fits]).T,
        worst_misfit=np.array([fit.worst_misfit for fit in fits]).T,
        regularised=np.array([fit.regularised for fit in fits]).T,
        context={name: _constant(name, channels[name], notes) for name in context},
        rates=rates,
        rate_misfit=rate_misfit,
        sampling=sampling,
        left_out=tuple(left_out),
        notes=tuple(notes),
    )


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


def _bridged(rate: Channel, names: Sequence[str]) -> Iterator[str]:
    """A note for each run whose measured rate has a long gap, since its total is then a guess."""
    if not len(names):
        return
    gaps = np.diff(rate.s, prepend=0.0)
    gaps[rate.first] = rate.s[rate.first]
    longest = np.maximum(np.maximum.reduceat(gaps, rate.first), 1 - rate.s[rate.last])
    for run in np.flatnonzero(longest > np.maximum(_LONGEST_GAP, 5 / rate.counts)).tolist():
        yield (
            f"{names[run]}: the measured cost rate is missing for {longest[run]:.0%} of the run "
            "at a stretch, and was filled in from its neighbours. Its measured cost may be off."
        )


def _constant(name: str, channel: Channel, notes: list[str]) -> Array:
    if not len(channel.counts):
        return np.empty(0)
    starts = channel.values[channel.first]
    drift = channel.values - np.repeat(starts, channel.counts)
    if drift.any():
        notes.append(f'The context "{name}" varies within runs, so its mean in each is used.')
    return np.asarray(starts + np.add.reduceat(drift, channel.first) / channel.counts)
