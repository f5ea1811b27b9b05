"""Angles and rotations, made continuous within each run and from one run to the next."""

from collections.abc import Mapping

import attrs
import numpy as np

from trajcore.core.learning.channels import Channel
from trajcore.model.errors import InputError, listed
from trajcore.model.projection import Projection
from trajcore.model.references import ReferenceSet
from trajcore.model.values import Array

_AGREED = 0.8  # the length of the mean of unit vectors that lie within about 40° of it
_ANCHORS = np.linspace(0, 1, 9)
_UNIT = 0.1  # how far from 1 a quaternion's length may be


def unwrap(channel: Channel, period: float) -> Channel:
    """Take out the jumps of a whole period. Each run keeps its first value."""
    turns = np.cumsum(np.round(np.diff(channel.values, prepend=0.0) / period))
    turns -= np.repeat(turns[channel.first], channel.counts)
    return channel._replace(values=channel.values - period * turns)


def unit_quaternions(runs: ReferenceSet, rotations: Mapping[str, tuple[str, ...]]) -> ReferenceSet:
    """With each quaternion of unit length and no change of sign. Other rows become NaN."""
    if not rotations or not len(runs):
        return runs
    columns, notes = dict(runs.columns), list(runs.notes)
    for name, parts in rotations.items():
        recorded = np.column_stack([runs.column(part) for part in parts])
        with np.errstate(over="ignore"):
            lengths = np.linalg.norm(recorded, axis=1)
        unit, wrong = np.abs(lengths - 1) <= _UNIT, np.abs(lengths - 1) > _UNIT
        if np.count_nonzero(wrong & (lengths > 0)) > unit.sum() and len(runs) > 1:
            raise InputError(
                f'The rotation "{name}" is no unit quaternion: the length of {listed(parts)} is '
                f"about {np.median(lengths[wrong]):.3g}. Check the columns, or scale their sources."
            )
        counts = np.bincount(runs.owners[wrong])
        notes += [
            f'{runs.names[run]}: "{name}" is no unit quaternion in {counts[run]} row(s), which are '
            "not used for it."
            for run in np.flatnonzero(counts).tolist()
        ]
        rows, owners = recorded[unit] / lengths[unit, np.newaxis], runs.owners[unit]
        rows[1:] *= np.cumprod(np.where(np.vecdot(rows[1:], rows[:-1]) < 0, -1, 1))[:, np.newaxis]
        _, first, owners = np.unique(owners, return_index=True, return_inverse=True)
        recorded[:] = np.nan
        recorded[unit] = rows * _signs(rows[first])[owners, np.newaxis]
        columns |= dict(zip(parts, recorded.T, strict=True))
    return attrs.evolve(runs, columns=columns, notes=tuple(notes))


def gather_turns(projection: Projection, beside: Projection | None = None) -> Projection:
    """Shift whole runs by whole periods, and negate quaternions, so that they lie together.

    Args:
        projection: The runs.
        beside: Runs that are gathered already, if these are to join them.
    """
    space = projection.space
    if not (space.periods or space.rotations) or not len(projection):
        return projection
    names = list(space.bases)
    gains, shifts = np.ones((len(projection), len(names))), np.zeros((len(projection), len(names)))
    for name, period in space.periods.items():
        own = _course(projection, name) / period
        known = None if beside is None else _course(beside, name) / period
        from_zero = projection.ends[:, 0, names.index(name)].min() >= 0
        shifts[:, names.index(name)] = period * _turns(own, known, from_zero=from_zero)
    for parts in space.rotations.values():
        own, known = (
            np.hstack([_course(runs, part) for part in parts])
            for runs in (projection, beside or projection)
        )
        signs = _signs(own) if beside is None else np.where(own @ known.mean(axis=0) < 0, -1, 1)
        gains[:, [names.index(part) for part in parts]] = signs[:, np.newaxis]
    return _mapped(projection, gains, shifts)


def _course(projection: Projection, name: str) -> Array:
    """Each run's values at `_ANCHORS`, then its mean."""
    space = projection.space
    nodes, weights = space.quadrature()
    block, at_nodes = space.matrix(name, nodes)
    rows = np.vstack([space.matrix(name, _ANCHORS)[1], weights @ at_nodes])
    return projection.coefficients[:, block] @ rows.T


def _turns(course: Array, known: Array | None, *, from_zero: bool) -> Array:
    """The whole turns to add to each run. All is in turns, and `known` is gathered already.

    Runs are compared at their start, unless they disagree there. In the middle of several turns,
    one run can be more than half a turn ahead of another.
    """
    directions = np.exp(2j * np.pi * (course if known is None else known)).mean(axis=0)
    anchor = 0 if abs(directions[0]) > _AGREED else int(np.abs(directions).round(9).argmax())
    if known is not None:
        return np.asarray(np.round(np.median(known[:, anchor]) - course[:, anchor]))
    turns = np.round(np.angle(directions[anchor]) / (2 * np.pi) - course[:, anchor])
    # The typical run's mean stays in the range that was recorded; or its start, if it goes round.
    typical = np.median(course + turns[:, np.newaxis], axis=0)
    if np.ptp(typical) < 1:
        return np.asarray(turns - np.floor(typical[-1] + 0.5 * (not from_zero)))
    starts_at_zero = from_zero and abs(typical[0] - round(typical[0])) < 0.1
    return np.asarray(turns - np.floor(typical[0] + 0.5 * (starts_at_zero or not from_zero)))


def _signs(rows: Array) -> Array:
    """The sign that turns each row towards their principal axis, whichever signs they had."""
    axis = np.linalg.eigh(rows.T @ rows)[1][:, -1]
    leading = np.argmax(np.abs(axis) > 0.3 * np.abs(axis).max())
    return np.where(rows @ axis * axis[leading] < 0, -1.0, 1.0)


def _mapped(projection: Projection, gains: Array, shifts: Array) -> Projection:
    """Each component of each run, times its gain, plus its shift."""
    space = projection.space
    coefficients = projection.coefficients * gains[:, space.owners[:-1]]
    nodes, weights = space.quadrature()
    for index, (name, block) in enumerate(space.blocks.items()):
        if name in space.periods:
            one = np.linalg.solve(space.bases[name].gram(), weights @ space.matrix(name, nodes)[1])
            coefficients[:, block] += np.outer(shifts[:, index], one)
    ends = projection.ends * gains[:, np.newaxis] + shifts[:, np.newaxis]
    if (binned := projection.binned) is not None:
        index_of = {name: run for run, name in enumerate(projection.names)}
        own = (
            np.array([index_of[name] for name in binned.names]),
            slice(len(space.components)),
            None,
        )
        means, extremes = (a * gains[own] + shifts[own] for a in (binned.means, binned.extremes))
        binned = attrs.evolve(binned, means=means, extremes=np.sort(extremes))
    return attrs.evolve(projection, coefficients=coefficients, ends=ends, binned=binned)
