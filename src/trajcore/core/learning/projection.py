"""Runs to coefficients."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from trajcore.core.learning.alignment import progress_of
from trajcore.core.learning.angles import gather_turns
from trajcore.core.learning.batch import Batch
from trajcore.core.learning.binning import bin_runs
from trajcore.core.learning.channels import Block, Channel, ChannelFit, blocks_of, fit_channel
from trajcore.core.learning.rates import average_rates
from trajcore.model.basis import Basis
from trajcore.model.errors import InputError
from trajcore.model.projection import Projection
from trajcore.model.references import LeftOut, ReferenceSet
from trajcore.model.space import Space
from trajcore.model.values import Array, of_kind
from trajcore.model.wording import as_warning

_LONGEST_GAP = 0.1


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


def project_batch(
    references: ReferenceSet, space: Space, context: tuple[str, ...], measured: str | None
) -> Projection:
    """`project` for some of the runs: angles may lie whole turns apart, and none may be usable."""
    others = [name for name in (measured, space.phase_column) if name]
    sampled = (*space.components, *others)
    batch = Batch.of(references, sampled, context, space.periods, space.rotations)
    batch, lags = batch.aligned(space.alignment, space.components, space.rotations)
    runs, channels, notes = batch.runs, batch.channels, list(batch.runs.notes)

    count, fits = len(runs), list(_fits(channels, space, lags))
    ends = [
        [c.values[c.first], c.values[c.last]] for c in map(channels.__getitem__, space.components)
    ]
    if space.clock is not None:  # it is exact, since the runs were put on it
        fits.append(ChannelFit(lags, np.zeros(count), np.zeros(count), np.zeros(count, bool)))
        ends.append([np.zeros(count), np.zeros(count)])

    rates, rate_misfit, sampling = np.empty((count, 0)), np.empty((count, 0)), np.zeros(count)
    if measured:
        rates, rate_misfit = average_rates(channels[measured], max(48, 5 * space.largest))
        sampling = runs.durations / (channels[measured].counts - 1)
        notes += _bridged(channels[measured], runs.names)
    return Projection(
        space=space,
        names=runs.names,
        coefficients=np.hstack([fit.coefficients for fit in fits]),
        durations=runs.durations,
        ends=np.array(ends).T,
        misfit=np.array([fit.misfit for fit in fits]).T,
        worst_misfit=np.array([fit.worst_misfit for fit in fits]).T,
        regularised=np.array([fit.regularised for fit in fits]).T,
        context={name: _constant(name, channels[name], notes) for name in context},
        rates=rates,
        rate_misfit=rate_misfit,
        sampling=sampling,
        left_out=runs.left_out,
        notes=tuple(notes),
        binned=bin_runs(runs.names, channels, space),
    )


def _fits(channels: Mapping[str, Channel], space: Space, lags: Array) -> Iterator[ChannelFit]:
    """Each component's fit on its progress. Those sampled in the same rows share that work."""
    shared: dict[int, tuple[Array, list[Block]]] = {}
    for name in space.components:
        channel, block = channels[name], space.blocks[name]
        if id(channel.s) not in shared:
            s = channel.s if space.clock is None else progress_of(channel, space.clock, lags)
            shared[id(channel.s)] = s, blocks_of(channel._replace(s=s), space.largest)
        s, blocks = shared[id(channel.s)]
        inverse_root = space.inverse_root[block, block]
        yield fit_channel(channel._replace(s=s), space.bases[name], inverse_root, blocks)


def _bridged(rate: Channel, names: Sequence[str]) -> Iterator[str]:
    """A note for each run whose measured rate has a long gap, since its total is then a guess."""
    if not len(names):
        return
    gaps = np.diff(rate.s, prepend=0.0)
    gaps[rate.first] = rate.s[rate.first]
    longest = np.maximum(np.maximum.reduceat(gaps, rate.first), 1 - rate.s[rate.last])
    for run in np.flatnonzero(longest > np.maximum(_LONGEST_GAP, 5 / rate.counts)).tolist():
        yield as_warning(
            f"{names[run]}: the measured cost rate is missing for {longest[run]:.0%} of the run "
            "at a stretch, and was filled in from its neighbours. Its measured cost may be off."
        )


def _constant(name: str, channel: Channel, notes: list[str]) -> Array:
    if not len(channel.counts):
        return np.empty(0)
    starts = channel.values[channel.first]
    drift = channel.values - np.repeat(starts, channel.counts)
    if drift.any():
        notes.append(
            as_warning(f'The context "{name}" varies within runs, so its mean in each is used.')
        )
    return np.asarray(starts + np.add.reduceat(drift, channel.first) / channel.counts)
