"""Measures of how a column behaves within runs, and from one run to the next."""

import itertools

import attrs
import numpy as np

from trajcore.model.values import Array, Indices

_LARGEST = 1e100  # beyond which no number is a reading, and its square overflows
_POINTS = 24
_MOST_RUNS = 40  # whose profiles are compared


@attrs.frozen(eq=False)
class Series:
    """A column's samples, run after run, without the rows where it has none."""

    values: Array
    run: Indices
    time: Array

    @classmethod
    def of(cls, values: Array, run: Indices, time: Array | None = None) -> "Series":
        """From rows that are in order of run. Without a time, they are taken as evenly spaced."""
        rows = np.flatnonzero(np.abs(values) < _LARGEST)
        return cls(values[rows], run[rows], rows.astype(np.float64) if time is None else time[rows])

    @property
    def runs(self) -> list[slice]:
        """The samples of each run that has any."""
        bounds = np.flatnonzero(np.diff(self.run, prepend=-1, append=-1))
        return [slice(start, stop) for start, stop in itertools.pairwise(bounds.tolist())]

    @property
    def steps(self) -> Array:
        """The changes from sample to sample within runs."""
        return np.asarray(np.diff(self.values)[np.diff(self.run) == 0])

    @property
    def ends(self) -> tuple[Array, Array]:
        """Each run's first and last value."""
        starts = np.flatnonzero(np.diff(self.run, prepend=-1))
        return self.values[starts], self.values[np.roll(starts, -1) - 1]

    @property
    def is_whole(self) -> bool:
        """Whether every value is a whole number."""
        return bool((self.values == np.round(self.values)).all())

    def profiles(self) -> Array:
        """Some of the runs, each at the same shares of its duration. Shape (runs, points)."""
        grid, runs = np.linspace(0, 1, _POINTS), self.runs
        return np.array(
            [
                np.interp(time[0] + grid * (time[-1] - time[0]), time, self.values[run])
                for run in runs[:: max(1, len(runs) // _MOST_RUNS)]
                for time in [self.time[run]]
            ]
        ).reshape(-1, _POINTS)

    def likeness(self) -> float:
        """The share of the variance that is one profile common to the runs; 0 by chance."""
        profiles = self.profiles()
        if len(profiles) < 2 or not np.ptp(profiles, axis=1).any():
            return 0.0
        chance = 1 / len(profiles)
        return max(0.0, float(profiles.mean(axis=0).var() / profiles.var() - chance) / (1 - chance))

    def roughness(self) -> float:
        """The share of the variance within runs that is new at each sample: 1 for white noise."""
        variance = sum(self.values[run].var() * (run.stop - run.start) for run in self.runs)
        return float(np.square(self.steps).sum() / (2 * variance)) if variance else 0.0


def correlation(first: Array, second: Array) -> float:
    """Pearson's coefficient; 0 where either does not vary."""
    if first.size != second.size or not first.size:
        return 0.0
    first, second = first.ravel() - first.mean(), second.ravel() - second.mean()
    norm = np.linalg.norm(first) * np.linalg.norm(second)
    return float(first @ second / norm) if norm else 0.0
