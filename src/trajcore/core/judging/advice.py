"""Split a saving among stretches of the way, and say what to do on each.

A run can spend on one stretch to gain speed, height or heat that a later one uses. So the way is
cut only where both runs hold the same amount of what is stored, and a stretch that loses is told
together with a neighbour that repays it. Where the duration is fixed, time is borrowed in the same
way, and each stretch is charged for what it takes from the others.
"""

import itertools
from typing import Literal

import numpy as np

from trajcore.core.judging.comparison import (
    Comparison,
    Stretch,
    comparison_with,
    kinship,
    phases_of,
    recorded_run,
    state_of,
)
from trajcore.core.judging.instructions import change_on
from trajcore.core.judging.profiles import WAY, Profile, profile_of
from trajcore.model.advice import Advice
from trajcore.model.solution import Solution
from trajcore.model.trajectory import Trajectory
from trajcore.model.values import Array, Mask
from trajcore.model.variables import TIME

_MOST_CHANGES = 4
_SHORTEST = 12  # steps of the way: no one can act on a shorter stretch
_LONGEST = 160  # and advice on a longer one says little about where the saving lies
_AWAY_FROM_CUTS = slice(2 * _SHORTEST, -2 * _SHORTEST)
_LEAST_SHARE = 0.05  # of the saving, for a stretch to have a line of its own


def advise(solution: Solution) -> tuple[Advice, ...]:
    """Against the usual run, and then against the best run if there is one."""
    comparison, best = comparison_with(solution), solution.best_run
    usual = _advice(comparison, comparison.usual, "usual")
    if best is None:
        return (usual,)
    run = recorded_run(solution, solution.fit.ranking.whole.names.index(best.name))
    return usual, advice_against(comparison, run, best.cost, "best")


def advice_against(
    comparison: Comparison, run: Trajectory, cost: float, role: Literal["best", "checked"]
) -> Advice:
    """How to get from `run`, which costs `cost`, to the answer."""
    profile = profile_of(run, comparison.solution.program.cost, cost, comparison.progress)
    return _advice(comparison, profile, role)


def _advice(
    comparison: Comparison, other: Profile, role: Literal["usual", "best", "checked"]
) -> Advice:
    answer, progress = comparison.answer, comparison.progress
    ours, theirs = state_of(answer, progress), state_of(other, progress)
    gaps = {name: (ours[name] - theirs[name]) / size for name, size in comparison.spread.items()}
    accrued = other.cost - answer.cost
    slopes = np.gradient(accrued)
    if progress.variable != TIME and not comparison.solution.program.subspace.stretches:
        # Where the cost does not go with the pace, a price on time would only add swings.
        choices = accrued, accrued - _borrowed_time(answer, other)
        accrued = min(choices, key=lambda curve: np.abs(np.diff(curve)).sum())
    if (store := comparison.store) is None:
        guide = max(gaps.values(), key=lambda gap: kinship(gap, slopes), default=WAY)
        in_hand = np.zeros(len(WAY))
    else:
        guide = gaps[store.name]
        in_hand = store.price * (ours[store.name] - theirs[store.name])
    is_fair = np.abs(in_hand) <= _LEAST_SHARE * abs(accrued[-1])
    stretches = _joined(list(phases_of(comparison)) or _stretches(guide, is_fair), accrued)
    changes = [change_on(comparison, other, gaps, accrued, group) for group in stretches]
    return Advice(
        against=role,
        progress=progress.name,
        saving=float(accrued[-1]),
        changes=tuple(sorted(changes, key=lambda change: -change.saving * np.sign(accrued[-1]))),
        positions=answer.position,
        accrued=accrued,
    )


def _borrowed_time(answer: Profile, other: Profile) -> Array:
    """How much of the saving so far is only time that must be made up later. It ends at 0."""
    saved, gained = np.diff(other.cost - answer.cost), np.diff(other.time - answer.time)
    longer = np.maximum(np.diff(other.time), np.diff(answer.time))
    moving = longer <= 2 * np.median(longer)  # standing still says nothing of what haste costs
    gained -= gained.mean()
    varied = gained[moving] - gained[moving].mean()
    price = (
        saved[moving] @ varied / (varied @ varied) if np.ptp(varied) > 1e-9 * longer.max() else 0
    )
    return np.concatenate([[0.0], price * np.cumsum(gained)[:-1], [0.0]])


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
