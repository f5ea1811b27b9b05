"""What all comparisons with one answer share: the way, the usual run, and what is stored."""

import itertools
from typing import NamedTuple

import numpy as np

from trajcore.core.judging.profiles import (
    WAY,
    Profile,
    Progress,
    mean_profile,
    profile_of,
    progress_of,
)
from trajcore.model.solution import Solution
from trajcore.model.trajectory import Trajectory
from trajcore.model.values import Array
from trajcore.model.variables import TIME

_MOST_RUNS = 48  # that are sampled to stand for the usual run
_STORING = 0.3  # the correlation of a quantity's rise with spending, above which it is a store
_AT_REST = 6  # steps of the way, at each end, in which a run may be at rest
_PACE = ""  # no component has this name

Stretch = tuple[int, int]  # the first and last point of `WAY`


class Store(NamedTuple):
    """A quantity that runs spend to raise and later draw on, and the cost of one unit of it."""

    name: str
    price: float


class Comparison(NamedTuple):
    """What every comparison with one answer shares."""

    solution: Solution
    progress: Progress
    answer: Profile
    usual: Profile
    spread: dict[str, float]
    store: Store | None


def comparison_with(solution: Solution) -> Comparison:
    """The answer and the runs of its task, laid along the way."""
    whole, program = solution.fit.ranking.whole, solution.program
    peers = set(solution.best_run.peers if solution.best_run else whole.names)
    order = np.array([i for i in np.argsort(whole.costs).tolist() if whole.names[i] in peers])
    chosen = order[np.linspace(0, len(order) - 1, min(len(order), _MOST_RUNS)).round().astype(int)]
    runs = [recorded_run(solution, index) for index in chosen]
    progress = progress_of(solution)
    profiles = [
        profile_of(run, program.cost, cost, progress)
        for run, cost in zip(runs, whole.costs[chosen], strict=True)
    ]
    answer = profile_of(solution.trajectory, program.cost, solution.cost, progress)
    usual = mean_profile(profiles, float(whole.costs[order].mean()))
    states = [state_of(profile, progress) for profile in (answer, *profiles)]
    deviations = {}
    for name in states[0]:
        values = np.array([state[name] for state in states])
        if np.ptp(values, axis=0).max() > 1e-9 * np.abs(values).max():
            deviations[name] = values - values.mean(axis=0)
    spread = {name: float(np.sqrt(np.mean(values**2))) for name, values in deviations.items()}
    spent = np.diff([profile.cost for profile in (answer, *profiles)])
    return Comparison(solution, progress, answer, usual, spread, _store(deviations, spent))


def recorded_run(solution: Solution, index: int) -> Trajectory:
    """A recorded run, adjusted to the context that was asked for."""
    whole = solution.fit.ranking.whole
    state = whole.states[index]
    return Trajectory(whole.space, state[:-1], np.exp(state[-1]), whole.context)


def state_of(profile: Profile, progress: Progress) -> dict[str, Array]:
    """What can differ between runs at one point of the way."""
    state = dict(profile.components)
    if progress.variable != TIME and not progress.integrated:
        del state[progress.variable]
        state[_PACE] = 1 / np.gradient(profile.time)
    return state


def _store(deviations: dict[str, Array], spent: Array) -> Store | None:
    """The quantity whose rise best explains why one run spends more than another at a place."""
    inner = slice(_AT_REST, -_AT_REST)
    extra = (spent - spent.mean(axis=0))[:, inner].ravel()
    store, strongest = None, _STORING
    for name, values in deviations.items():
        rise = np.diff(values)[:, inner].ravel()
        if (strength := kinship(rise, extra)) > strongest:
            store, strongest = Store(name, float(rise @ extra / (rise @ rise))), strength
    return store


def kinship(first: Array, second: Array) -> float:
    """How much of the one goes with the other: 1 if they are proportional."""
    size = np.linalg.norm(first) * np.linalg.norm(second)
    return float(abs(np.vdot(first, second)) / size) if size else 0.0


def phases_of(comparison: Comparison) -> dict[Stretch, str]:
    """The stretch of each phase, with its label, where the runs have phases."""
    alignment = comparison.solution.prior.space.alignment
    if alignment is None or not 0 < len(alignment.phases) < len(WAY) // 2:
        return {}
    edges = np.rint(alignment.edges * (len(WAY) - 1)).astype(int).tolist()
    return dict(zip(itertools.pairwise(edges), alignment.phases, strict=True))
