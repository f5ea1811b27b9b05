"""Split a saving among stretches of the way, and say what to do on each.

A run can spend on one stretch to gain speed, height or heat that a later one uses. So the way is
cut only where both runs hold the same amount of what is stored, and a stretch that loses is told
together with a neighbour that repays it. Where the duration is fixed, time is borrowed in the same
way, and each stretch is charged for what it takes from the others.
"""

import itertools
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from trajcore.core.judging.profiles import (
    WAY,
    Profile,
    Progress,
    mean_profile,
    profile_of,
    progress_of,
)
from trajcore.model.advice import Advice, Change
from trajcore.model.solution import Solution
from trajcore.model.trajectory import Trajectory
from trajcore.model.values import Array, Mask
from trajcore.model.variables import TIME
from trajcore.model.wording import number, rounded

_MOST_RUNS = 48  # that are sampled to stand for the usual run
_MOST_CHANGES = 4
_MOST_NAMED = 3  # components in one instruction
_SHORTEST = 12  # steps of the way: no one can act on a shorter stretch
_LONGEST = 160  # and advice on a longer one says little about where the saving lies
_AWAY_FROM_CUTS = slice(2 * _SHORTEST, -2 * _SHORTEST)
_LEAST_SHARE = 0.05  # of the saving, for a stretch to have a line of its own
_STORING = 0.3  # the correlation of a quantity's rise with spending, above which it is a store
_NOTICEABLE = 0.2  # of the runs' spread: a smaller difference is not mentioned
_LEAST_HASTE = 0.005  # nor is a smaller change of pace
_FINEST = 1e-3  # of a component's range: no one can hold it more closely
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

    def against(self, run: Trajectory, cost: float, role: Literal["best", "checked"]) -> Advice:
        """How to get from `run`, which costs `cost`, to the answer."""
        return _advice(self, profile_of(run, self.solution.program.cost, cost, self.progress), role)


def advise(solution: Solution) -> tuple[Advice, ...]:
    """Against the usual run, and then against the best run if there is one."""
    comparison, best = comparison_with(solution), solution.best_run
    usual = _advice(comparison, comparison.usual, "usual")
    if best is None:
        return (usual,)
    run = _run(solution, solution.fit.ranking.whole.names.index(best.name))
    return usual, comparison.against(run, best.cost, "best")


def comparison_with(solution: Solution) -> Comparison:
    """The answer and the runs of its task, laid along the way."""
    whole, program = solution.fit.ranking.whole, solution.program
    peers = set(getattr(solution.best_run, "peers", ()) or whole.names)
    order = np.array([i for i in np.argsort(whole.costs).tolist() if whole.names[i] in peers])
    chosen = order[np.linspace(0, len(order) - 1, min(len(order), _MOST_RUNS)).round().astype(int)]
    runs = [_run(solution, index) for index in chosen]
    progress = progress_of([solution.trajectory, *runs], program.subspace.conditions)
    profiles = [
        profile_of(run, program.cost, cost, progress)
        for run, cost in zip(runs, whole.costs[chosen], strict=True)
    ]
    answer = profile_of(solution.trajectory, program.cost, solution.cost, progress)
    usual = mean_profile(profiles, float(whole.costs[order].mean()))
    states = [_state(profile, progress) for profile in (answer, *profiles)]
    deviations = {}
    for name in states[0]:
        values = np.array([state[name] for state in states])
        if np.ptp(values, axis=0).max() > 1e-9 * np.abs(values).max():
            deviations[name] = values - values.mean(axis=0)
    spread = {name: float(np.sqrt(np.mean(values**2))) for name, values in deviations.items()}
    spent = np.diff([profile.cost for profile in (answer, *profiles)])
    return Comparison(solution, progress, answer, usual, spread, _store(deviations, spent))


def _run(solution: Solution, index: int) -> Trajectory:
    """A recorded run, adjusted to the context that was asked for."""
    whole = solution.fit.ranking.whole
    state = whole.states[index]
    return Trajectory(whole.space, state[:-1], np.exp(state[-1]), whole.context)


def _state(profile: Profile, progress: Progress) -> dict[str, Array]:
    """What can differ between runs at one point of the way."""
    state = dict(profile.components)
    if progress.variable != TIME and not progress.integrated:
        del state[progress.variable]
        state[_PACE] = 1 / np.gradient(profile.time)
    return state


def _store(deviations: dict[str, Array], spent: Array) -> Store | None:
    """The quantity whose rise best explains why one run spends more than another at a place."""
    inner = slice(_SHORTEST // 2, -_SHORTEST // 2)  # at its ends a run may be at rest
    extra = (spent - spent.mean(axis=0))[:, inner].ravel()
    store, strongest = None, _STORING
    for name, values in deviations.items():
        rise = np.diff(values)[:, inner].ravel()
        size = np.linalg.norm(rise) * np.linalg.norm(extra)
        if abs(rise @ extra) > strongest * size:
            store = Store(name, float(rise @ extra / (rise @ rise)))
            strongest = float(abs(rise @ extra) / size)
    return store


def _advice(
    comparison: Comparison, other: Profile, role: Literal["usual", "best", "checked"]
) -> Advice:
    answer, progress = comparison.answer, comparison.progress
    ours, theirs = _state(answer, progress), _state(other, progress)
    gaps = {name: (ours[name] - theirs[name]) / size for name, size in comparison.spread.items()}
    accrued = other.cost - answer.cost
    if progress.variable != TIME and not comparison.solution.program.subspace.stretches:
        accrued = accrued - _borrowed_time(np.diff(accrued), np.diff(other.time - answer.time))
    if (store := comparison.store) is None:
        guide = max(gaps.values(), key=lambda gap: np.abs(gap).mean(), default=WAY)
        in_hand = np.zeros(len(WAY))
    else:
        guide = gaps[store.name]
        in_hand = store.price * (ours[store.name] - theirs[store.name])
    is_fair = np.abs(in_hand) <= _LEAST_SHARE * abs(accrued[-1])
    stretches = _joined(list(_phases(comparison)) or _stretches(guide, is_fair), accrued)
    changes = [_change(comparison, other, gaps, accrued, group) for group in stretches]
    return Advice(
        against=role,
        progress=progress.name,
        saving=float(accrued[-1]),
        changes=tuple(sorted(changes, key=lambda change: -change.saving * np.sign(accrued[-1]))),
        positions=answer.position,
        accrued=accrued,
    )


def _borrowed_time(saved: Array, gained: Array) -> Array:
    """How much of the saving so far is only time that must be made up later. It ends at 0."""
    saved, gained = saved - saved.mean(), gained - gained.mean()
    price = saved @ gained / (gained @ gained) if np.ptp(gained) else 0.0
    return np.concatenate([[0.0], price * np.cumsum(gained)[:-1], [0.0]])


def _phases(comparison: Comparison) -> dict[Stretch, str]:
    """The stretch of each phase, with its label, where the runs have phases."""
    alignment = comparison.solution.prior.space.alignment
    if alignment is None or not 0 < len(alignment.phases) < len(WAY) // 2:
        return {}
    edges = np.rint(alignment.edges * (len(WAY) - 1)).astype(int).tolist()
    return dict(zip(itertools.pairwise(edges), alignment.phases, strict=True))


def _stretches(gap: Array, is_fair: Mask) -> list[Stretch]:
    """Cut where the gap changes sign; then halve a long stretch, wherever a cut is fair."""
    cuts = [0, len(gap) - 1]
    for crossing in np.flatnonzero(gap[:-1] * gap[1:] < 0).tolist():
        cut = crossing + int(abs(gap[crossing + 1]) < abs(gap[crossing]))
        if cuts[-2] + _SHORTEST <= cut <= cuts[-1] - _SHORTEST:
            cuts.insert(-1, cut)
    for first, last in list(itertools.pairwise(cuts)):
        if last - first > _LONGEST:
            fair = first + 2 * _SHORTEST + np.flatnonzero(is_fair[first:last][_AWAY_FROM_CUTS])
            cuts += fair[np.argsort(np.abs(fair - (first + last) / 2))[:1]].tolist()
    return list(itertools.pairwise(sorted(cuts)))


def _joined(stretches: list[Stretch], accrued: Array) -> list[list[Stretch]]:
    """A few groups of neighbouring stretches, each of which is worth something by itself."""
    groups, gain = [[stretch] for stretch in stretches], accrued * np.sign(accrued[-1])
    while len(groups) > 1:
        worth = [gain[group[-1][1]] - gain[group[0][0]] for group in groups]
        least = int(np.argmin(worth))
        if worth[least] > _LEAST_SHARE * gain[-1] and len(groups) <= _MOST_CHANGES:
            break
        neighbours = [index for index in (least - 1, least + 1) if 0 <= index < len(groups)]
        choose = max if worth[least] < 0 else min  # a loss goes with the gain that it bought
        first = min(least, choose(neighbours, key=worth.__getitem__))
        groups[first : first + 2] = [groups[first] + groups[first + 1]]
    return groups


def _change(
    comparison: Comparison,
    other: Profile,
    gaps: dict[str, Array],
    accrued: Array,
    group: Sequence[Stretch],
) -> Change:
    answer, first, last = comparison.answer, group[0][0], group[-1][1]
    saving = float(accrued[last] - accrued[first])

    def size(stretch: Stretch) -> float:
        return sum(abs(float(gap[slice(*stretch)].sum())) for gap in gaps.values())

    told = sorted(sorted(group, key=size)[-2:])
    told = [stretch for stretch in told if size(stretch) >= _NOTICEABLE * max(map(size, told))]
    steps = "; then ".join(_instruction(comparison, other, stretch) for stretch in told)
    worth = f"{rounded(abs(saving), accrued[-1])} {comparison.solution.unit}".strip()
    return Change(
        start=float(answer.position[first]),
        end=float(answer.position[last]),
        saving=saving,
        differences=_differences(answer, other, (first, last)),
        text=f"{steps[0].upper()}{steps[1:]}: {'costs' if saving < 0 else 'saves'} about {worth}.",
    )


def _differences(answer: Profile, other: Profile, stretch: Stretch) -> dict[str, float]:
    points = slice(stretch[0], stretch[1] + 1)
    return {
        name: float(np.mean(values[points] - other.components[name][points]))
        for name, values in answer.components.items()
    }


def _instruction(comparison: Comparison, other: Profile, stretch: Stretch) -> str:
    """Such as "from h = 12,000 to 20,000, take 4% less time and keep mach 0.03 higher"."""
    answer, spread = comparison.answer, comparison.spread
    gaps = _differences(answer, other, stretch)
    ours, theirs = (np.ptp(profile.time[list(stretch)]) for profile in (answer, other))
    actions = []
    if abs(haste := 1 - ours / theirs) > _LEAST_HASTE:
        actions.append(
            f"take {number(100 * abs(haste), 2)}% {'less' if haste > 0 else 'more'} time"
        )
        gaps.pop(comparison.progress.variable, None)  # the pace has said it
    sizes = {
        name: abs(gap) / spread[name]
        for name, gap in gaps.items()
        if name in spread and abs(gap) > _FINEST * np.ptp(answer.components[name])
    }
    named = sorted(sizes, key=sizes.__getitem__, reverse=True)[:_MOST_NAMED]
    least = _NOTICEABLE * (1.0 if actions else min(1.0, max(sizes.values(), default=0.0)))
    if levels := [
        f"{name} {number(abs(gaps[name]), 2)} {'higher' if gaps[name] > 0 else 'lower'}"
        for name in named
        if sizes[name] > least
    ]:
        actions.append("keep " + ", ".join(levels))
    way = float(np.ptp(answer.position))
    start, end = (rounded(answer.position[point], way) for point in stretch)
    doing = " and ".join(actions) or "follow the answer"
    if phase := _phases(comparison).get(stretch):
        return f'in the phase "{phase}", {doing}'
    return f"from {comparison.progress.name} = {start} to {end}, {doing}"
