"""Coordinates without units, in which ranks and distances can be decided."""

import numpy as np

from trajcore.core.numerics.statistics import deviation, mean_of
from trajcore.model.space import Space
from trajcore.model.values import Array

RANK_TOLERANCE = 1e-6  # a deviation this much smaller than its component's is no deviation
_ROUNDING = 1e-11  # a component that varies by less than this share of its size is constant


def spreads(space: Space, states: Array) -> Array:
    """Each component's root mean square deviation between runs, then the log-duration's."""
    orthonormal = states[:, :-1] @ space.root.T
    mean = mean_of(orthonormal)
    starts = [block.start for block in space.blocks.values()]
    spread = np.sqrt(np.add.reduceat(mean_of((orthonormal - mean) ** 2), starts))
    spread[spread <= _ROUNDING * np.sqrt(np.add.reduceat(mean**2, starts))] = 0
    stretch = deviation(states[:, -1])
    # Timestamps far from their origin leave rounding of about 1e-9 in a duration.
    return np.array([*spread, stretch if stretch > 1e-8 else 0.0])


def per_coordinate(space: Space, values: Array) -> Array:
    """A value for each component and the duration, repeated for each entry of a state."""
    return values[space.owners]


def to_scaled(space: Space, spread: Array, deviations: Array) -> Array:
    """Rows of deviations in orthonormal bases, over their component's spread; 0 where none."""
    scaled = np.empty(deviations.shape)
    scaled[:, :-1], scaled[:, -1] = deviations[:, :-1] @ space.root.T, deviations[:, -1]
    return scaled / per_coordinate(space, np.where(spread > 0, spread, np.inf))


def from_scaled(space: Space, spread: Array, scaled: Array) -> Array:
    """Undo `to_scaled`."""
    deviations = scaled * per_coordinate(space, spread)
    deviations[:, :-1] = deviations[:, :-1] @ space.inverse_root.T
    return deviations
