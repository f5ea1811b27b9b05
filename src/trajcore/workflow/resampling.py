"""Columns that were sampled at different times, brought to the same rows."""

from collections.abc import Mapping

import numpy as np

from trajcore.model.references import ReferenceSet
from trajcore.model.values import Array, Indices, Mask


def together(runs: ReferenceSet, columns: Mapping[str, Array]) -> dict[str, Array]:
    """Each column interpolated to every row in which any of them has a sample."""
    missing = np.array([np.isnan(column) for column in columns.values()])
    if not columns or (missing == missing[0]).all():
        return dict(columns)
    idle = missing.all(axis=0)
    return {
        name: np.where(idle, np.nan, _between(runs, column)) for name, column in columns.items()
    }


def _neighbours(runs: ReferenceSet, sampled: Mask) -> tuple[Indices, Indices, Mask, Mask]:
    """For each row, the sample at or before it and at or after it, and if they are in its run."""
    rows, owners = np.arange(len(sampled)), runs.owners
    before = np.maximum.accumulate(np.where(sampled, rows, -1))
    after = np.minimum.accumulate(np.where(sampled, rows, len(rows))[::-1])[::-1]
    has_before, has_after = before >= runs.offsets[owners], after < runs.offsets[owners + 1]
    return (
        np.where(has_before, before, rows),
        np.where(has_after, after, rows),
        has_before,
        has_after,
    )


def held(runs: ReferenceSet, column: Array, *, backwards: bool = True) -> Array:
    """Each sample held until the next; and, if `backwards`, the first one from the start."""
    sampled = ~np.isnan(column)
    if sampled.all():
        return column
    before, after, has_before, _ = _neighbours(runs, sampled)
    return column[np.where(has_before, before, after) if backwards else before]


def _between(runs: ReferenceSet, column: Array) -> Array:
    """A channel at the times of the others, by interpolation. A lone sample holds throughout."""
    sampled, owners, starts = ~np.isnan(column), runs.owners, runs.offsets[:-1]
    before, after, _, _ = _neighbours(runs, sampled)
    width = runs.time[after] - runs.time[before]
    share = np.divide(
        runs.time - runs.time[before], width, out=np.zeros(len(width)), where=width > 0
    )
    with np.errstate(invalid="ignore"):
        rise = column[after] - column[before]
        extent = np.fmax.reduceat(column, starts) - np.fmin.reduceat(column, starts)
        counts = np.add.reduceat(sampled, starts, dtype=np.intp)[owners]
        # Half way through a wrapping angle's jump, or a switch's, is no value that it had.
        jumps = (np.abs(rise) > 0.8 * extent[owners]) & (counts > 4)
        values = column[before] + np.where(jumps, np.round(share), share) * rise
    return np.where(counts == 1, held(runs, column), values)
