"""Noticing that several sensors, or several runs, share one column."""

import re
from collections.abc import Mapping

import numpy as np

from trajcore.io.tables.numerals import Column
from trajcore.io.tables.run_column import Stretches
from trajcore.model.errors import InputError, listed
from trajcore.model.values import Array, Indices
from trajcore.model.wording import as_warning

_NAMES_A_SOURCE = re.compile(
    r"tag|name|sensor|channel|signal|param|variable|topic|metric|key|device|source|item|"
    r"quantity|measure|id\b",
    re.IGNORECASE,
)
_OFTEN = 0.3  # a share of the rows
_ROUGHER = 2
"""A blend zigzags. One signal dealt out to several names would be smoother whole than apart."""


def check_blending(
    suspect: Column, columns: Mapping[str, Array], time: Array | None, lengths: Indices
) -> str | None:
    """Refuse columns that are several series, told apart by `suspect`; give a warning if unsure."""
    ends = np.cumsum(lengths)
    changes = np.append(False, suspect.cells[1:].ne_missing(suspect.cells[:-1]).to_numpy())
    changes[(ends - lengths)[lengths > 0]] = False
    if not changes.any():
        return None
    owner = np.searchsorted(ends, np.flatnonzero(changes), "right")
    doubtful = np.bincount(owner, minlength=len(lengths)) > _OFTEN * lengths
    if time is not None:  # or one series follows another, and the clock starts again
        doubtful[owner[time[changes] < time[np.flatnonzero(changes) - 1]]] = True
    if not doubtful.any():
        return None
    run = int(doubtful.argmax())
    rows = np.arange(ends[run] - lengths[run], ends[run])
    found = Stretches.of(suspect.cells.gather(rows))
    source = np.repeat(found.codes, found.lengths)
    clock = rows.astype(np.float64) if time is None else time[rows]
    for name, values in columns.items():
        sampled = ~np.isnan(values[rows] + clock)
        series = source[sampled], clock[sampled]
        if name == suspect.name or not _zigzags(*series, values[rows][sampled]):
            continue
        finding = (
            f'Column "{name}" of {suspect.file} seems to hold several series, which column '
            f'"{suspect.name}" tells apart: {listed(found.labels, 3)}. '
            f'If they are sensors, set long = {{ name = "{suspect.name}", value = "{name}" }} and '
            f'use their names as columns. If they are runs, set run = "{suspect.name}".'
        )
        if _overlap(*series) or _NAMES_A_SOURCE.search(suspect.name):
            raise InputError(finding)
        return None if suspect.cells.cast(float, strict=False).count() else as_warning(finding)
    return None


def _zigzags(source: Indices, time: Array, values: Array) -> bool:
    """Whether the values, in order of time, are far rougher together than source by source."""
    if not 2 <= len(np.unique(source)) <= len(source) / 3:
        return False
    together = np.abs(np.diff(values[np.argsort(time, kind="stable")])).mean()
    order = np.lexsort((time, source))
    apart = np.abs(np.diff(values[order]))[np.diff(source[order]) == 0].mean()
    return bool(together > _ROUGHER * apart)


def _overlap(source: Indices, time: Array) -> bool:
    """Whether the sources report at the same instants, or each goes through the time in turn."""
    instants = len(np.unique(time))
    reports = len(np.unique(np.column_stack([source, time]), axis=0))
    keyed = instants < (1 - _OFTEN) * len(time) and reports > 0.95 * len(time)
    in_turn = np.count_nonzero(np.diff(source)) < 2 * len(np.unique(source))
    return bool(keyed or in_turn)
