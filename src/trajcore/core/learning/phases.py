"""Alignment by a column of labels: each phase gets an equal stretch of progress."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from trajcore.core.learning.channels import Channel
from trajcore.model.alignment import Alignment
from trajcore.model.errors import InputError
from trajcore.model.labels import label_text
from trajcore.model.values import Array

_MOST_PHASES = 40
_FLICKER = 0.03  # of a run's duration, for which its label may be another than its phase's
_CANDIDATES = 8


class _Stretches(NamedTuple):
    """One run's stretches of one label, and the fractions of its duration that bound them."""

    codes: Array
    edges: Array


def phase_sequence(name: str, channel: Channel, texts: Sequence[str]) -> Alignment:
    """The sequence of labels that the runs follow best. A label may come in it more than once."""
    runs = list(_stretches(channel))
    # A single row is no phase. Stretches a little longer are tried both ways.
    seen = Counter(
        tuple(code for code, _ in groupby(run.codes[np.diff(run.edges) > brief].tolist()))
        for run, rows in zip(runs, channel.counts.tolist(), strict=True)
        for brief in (min(1.5 / rows, _FLICKER), _FLICKER / 3, _FLICKER)
    )
    ranked = sorted((-count, codes) for codes, count in seen.items() if codes)
    candidates = [codes for _, codes in ranked if len(codes) <= _MOST_PHASES][:_CANDIDATES]

    def score(codes: tuple[float, ...]) -> float:
        """A run that fits counts for more, the less of it is taken for flicker."""
        misses = np.array([_split(run, np.array(codes))[1] for run in runs])
        return round(float((1 - misses[misses <= _FLICKER] / (2 * _FLICKER)).sum()), 9)

    best = max(candidates, key=score, default=())
    if not best or not score(best):
        raise InputError(
            f'"{name}" changes too often to tell phases by: a run may have {_MOST_PHASES} at most. '
            "If it is a quantity that only rises or only falls, make it a component."
        )
    if len(best) == 1:
        raise InputError(
            f'"{name}" is "{label_text(best[0], texts)}" throughout most runs, so it marks no '
            "phases. Leave `align` out, or name another column."
        )
    phases = [label_text(code, texts) for code in best]
    return Alignment(by=name, phases=phases, edges=np.linspace(0, 1, len(best) + 1))


def phase_clocks(
    alignment: Alignment, channel: Channel, texts: Sequence[str]
) -> tuple[Array, dict[int, str]]:
    """Each run's lags at the changes of phase, and the runs that have other phases."""
    lags, reasons = np.zeros((len(channel.counts), len(alignment.phases) - 1)), {}
    for index, run in enumerate(_stretches(channel)):
        starts, missed = _split(run, alignment.codes)
        if missed <= _FLICKER:
            lags[index] = starts - alignment.edges[1:-1]
            continue
        own = [label_text(code, texts) for code in run.codes[: len(alignment.phases) + 3].tolist()]
        reasons[index] = (
            f'its "{alignment.by}" goes {", ".join(own)}{", ..." * (len(own) < len(run.codes))}, '
            f"and that of the runs used {', '.join(alignment.phases)}"
        )
    return lags, reasons


def _stretches(channel: Channel) -> Iterator[_Stretches]:
    for first, last in zip(channel.first.tolist(), channel.last.tolist(), strict=True):
        s, codes = channel.s[first : last + 1], channel.values[first : last + 1]
        # A label in the first or last row alone is that of the row at which the run was cut.
        changes = 2 + np.flatnonzero(codes[2:-1] != codes[1:-2])
        edges = np.concatenate([[0], (s[changes - 1] + s[changes]) / 2, [1]])
        lasting = np.diff(edges) > 0
        starts = np.append(min(1, len(s) - 1), changes)
        yield _Stretches(codes[starts][lasting], np.append(edges[:-1][lasting], 1))


def _split(run: _Stretches, phases: Array) -> tuple[Array, float]:
    """When each later phase starts, so that least of the run has another label; and that share.

    Every phase must occur. If one does not, the share is infinite.
    """
    if np.array_equal(run.codes, phases):
        return run.edges[1:-1], 0.0
    matches = run.codes == phases[:, np.newaxis]
    agreed = np.pad(np.cumsum(matches * np.diff(run.edges), axis=1), ((0, 0), (1, 0)))
    # best[j]: the most time that agrees, if the phases so far take up the first j stretches.
    best, gains = np.where(agreed[0] > 0, agreed[0], -np.inf), []
    for own, total in zip(matches[1:], agreed[1:], strict=True):
        gains.append(np.where(own, (best - total)[:-1], -np.inf))
        best = total + np.append(-np.inf, np.maximum.accumulate(gains[-1]))
    starts = [len(run.codes)]
    for gain in reversed(gains if np.isfinite(best[-1]) else []):
        starts.append(int(gain[: starts[-1]].round(12).argmax()))
    return run.edges[starts[:0:-1]], 1 - float(best[-1])
