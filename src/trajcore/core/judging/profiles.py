"""Runs laid over each other by their progress, so that they can be compared place by place."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from trajcore.core.learning import smooth, way_of
from trajcore.model.alignment import Warped
from trajcore.model.cost import CostModel
from trajcore.model.evaluation import rate_along
from trajcore.model.solution import Solution
from trajcore.model.trajectory import Trajectory
from trajcore.model.values import Array
from trajcore.model.variables import TIME, split_variable

WAY = np.linspace(0, 1, 241)  # the shares of the whole way at which runs are compared
_INSTANTS = np.linspace(0, 1, 801)
_ONE_WAY = 0.9  # the least share of a component's movement that is in its one direction


class Progress(NamedTuple):
    """What measures the way: a component, its running integral, or the time."""

    variable: str = TIME
    integrated: bool = False

    @property
    def name(self) -> str:
        return f"integral({self.variable})" if self.integrated else self.variable

    def along(self, values: dict[str, Array]) -> Array:
        """Its value at each instant of a run."""
        column = values[self.variable]
        return _running_integral(column, values[TIME]) if self.integrated else column


class Profile(NamedTuple):
    """A run at each share of its `WAY`: where it is, when, at what cost so far, and its state.

    `roughness` is the running integral of the squared second derivative, for each component
    whose rates the cost reads.
    """

    position: Array
    time: Array
    cost: Array
    components: dict[str, Array]
    roughness: dict[str, Array]


def progress_of(solution: Solution) -> Progress:
    """What the runs' support is laid along, or a stated integral, if the answer never turns back.

    Otherwise it is the time, by which phases and any other alignment are followed.
    """
    runs, answer = solution.fit.projection, solution.trajectory
    alignment = runs.space.alignment
    name, order = split_variable(alignment.by if alignment else way_of(smooth(runs)).variable)
    integrals = [c.variable for c in solution.program.subspace.conditions if c.at is None]
    values = answer.sample([TIME, *answer.space.bases], WAY)
    for candidate in (Progress(name, order < 0), *(Progress(each, True) for each in integrals)):
        if candidate.variable in answer.space.bases:
            steps = np.diff(candidate.along(values))
            if abs(steps.sum()) > _ONE_WAY * np.abs(steps).sum():
                return candidate
    return Progress()


def profile_of(run: Trajectory, cost: CostModel, total: float, progress: Progress) -> Profile:
    """One run along the way. Its cost ends at `total`, to which a finer rule has summed it."""
    values = run.sample([TIME, *run.space.bases], _INSTANTS)
    time, position = values[TIME], progress.along(values)
    rates = np.nan_to_num(rate_along(cost, run, _INSTANTS), posinf=0, neginf=0)
    spent = _running_integral(rates, time)
    spent += (total - spent[-1]) * time / time[-1]
    # A halt or a step back is counted at the furthest point so far.
    ahead = np.maximum.accumulate((position - position[0]) * np.sign(position[-1] - position[0]))
    share = ahead + 1e-9 * (ahead[-1] or 1.0) * _INSTANTS
    basis = next(iter(run.space.bases.values()))
    if progress.variable == TIME and isinstance(basis, Warped):
        share = basis.clock.progress_at(_INSTANTS, basis.lags)

    def on_the_way(column: Array) -> Array:
        return np.asarray(np.interp(WAY * share[-1], share, column))

    components = {name: on_the_way(values[name]) for name in run.space.bases}
    roughness = {}
    for name, order in map(split_variable, cost.inputs):
        if order > 0 and name in components:
            bend = np.gradient(np.gradient(values[name], time), time)
            roughness[name] = on_the_way(_running_integral(bend**2, time))
    return Profile(on_the_way(position), on_the_way(time), on_the_way(spent), components, roughness)


def mean_profile(profiles: Sequence[Profile], total: float) -> Profile:
    """The mean of these runs, which stand for others whose mean cost is `total`."""
    position, time, cost = np.mean([profile[:3] for profile in profiles], axis=0)
    components = _means([profile.components for profile in profiles])
    roughness = _means([profile.roughness for profile in profiles])
    return Profile(position, time, cost + (total - cost[-1]) * WAY, components, roughness)


def _means(runs: list[dict[str, Array]]) -> dict[str, Array]:
    return {name: np.mean([run[name] for run in runs], axis=0) for name in runs[0]}


def _running_integral(rates: Array, time: Array) -> Array:
    return np.append(0.0, np.cumsum(np.diff(time) * (rates[1:] + rates[:-1]) / 2))
