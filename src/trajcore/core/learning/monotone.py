"""Alignment by a component that only rises or only falls, such as distance or altitude.

Progress is not the share of the way itself, on which a start from rest would need an infinite
pace. It is the fraction of its duration at which a typical run has gone that share.
"""

import numpy as np

from trajcore.core.learning.channels import Channel
from trajcore.core.learning.clocks import inverted, smooth_clocks
from trajcore.core.learning.rates import cell_means
from trajcore.model.alignment import Alignment
from trajcore.model.errors import InputError
from trajcore.model.values import Array

_GRID = np.linspace(0, 1, 201)
_MOST_BACKTRACKING = 0.1  # of the way, beyond which it is not noise
_TILT = 0.01  # of time, added to the way, so that a run at rest still makes progress


def monotone_template(name: str, channel: Channel) -> Alignment:
    """The share of the way that a typical run has gone at each progress; negative if it falls."""
    values = _resampled(channel)
    direction = -1.0 if np.median(values[:, -1] - values[:, 0]) < 0 else 1.0
    shares, backtracking = _shares(direction * values)
    steady = backtracking <= _MOST_BACKTRACKING
    if 2 * steady.sum() <= len(steady):
        raise InputError(
            f'align = "{name}" needs a component that only rises or only falls, but {name} does so '
            f'in only {steady.sum()} of {len(steady)} runs. Name another, or set align = "auto".'
        )
    levels = np.unique(np.quantile(shares[steady], np.linspace(0, 1, 4 * len(_GRID))))
    typical = np.interp(_GRID, inverted(shares[steady], levels).mean(axis=0), levels)
    return Alignment(by=name, template=direction * typical[:, np.newaxis])


def monotone_clocks(alignment: Alignment, channel: Channel) -> tuple[Array, dict[int, str]]:
    """Each run's lags, and the runs that do not keep to the template's direction."""
    direction = np.sign(alignment.template[-1, 0])
    levels = direction * alignment.template[:, 0]
    shares, backtracking = _shares(direction * _resampled(channel))
    reason = f'its "{alignment.by}" does not only {"rise" if direction > 0 else "fall"}'
    turning = np.flatnonzero(backtracking > _MOST_BACKTRACKING).tolist()
    lags = smooth_clocks(inverted(shares, levels), np.gradient(levels) ** 2)
    return lags, dict.fromkeys(turning, f"{reason}, so it cannot be aligned")


def _resampled(channel: Channel) -> Array:
    """The values at the grid's fractions, with the noise of any samples between averaged out."""
    inner = cell_means(channel, (_GRID[:-1] + _GRID[1:]) / 2)
    return np.column_stack([channel.values[channel.first], inner, channel.values[channel.last]])


def _shares(values: Array) -> tuple[Array, Array]:
    """Rows that rise strictly from 0 to 1, and how far from rising the values were.

    Sorting a row gives the time that it spent below each level, which noise hardly changes.
    """
    rising = np.sort(values, axis=1)
    way = rising[:, -1:] - rising[:, :1]
    moves = way > 1e-12 * np.abs(rising).max(axis=1, keepdims=True)
    way = np.where(moves, way, 1)
    backtracking = np.quantile(np.abs(values - rising) / way, 0.95, axis=1)
    shares = ((rising - rising[:, :1]) / way + _TILT * _GRID) / (1 + _TILT)
    return shares, np.where(moves[:, 0], backtracking, np.inf)
