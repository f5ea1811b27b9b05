"""What the answer does differently on a stretch of the way, in words."""

from collections.abc import Sequence

import numpy as np

from trajcore.core.judging.comparison import Comparison, Stretch, phases_of
from trajcore.core.judging.profiles import Profile
from trajcore.model.advice import Change
from trajcore.model.values import Array
from trajcore.model.wording import number, rounded

_MOST_NAMED = 3  # components in one instruction
_NOTICEABLE = 0.2  # of the runs' spread: a smaller difference is not mentioned
_LEAST_HASTE = 0.005  # nor is a smaller change of pace
_SMOOTHER = 0.65  # of the other run's roughness, below which the answer is said to be smoother
_FINEST = 1e-3  # of a component's range: no one can hold it more closely


def change_on(
    comparison: Comparison,
    other: Profile,
    gaps: dict[str, Array],
    accrued: Array,
    group: Sequence[Stretch],
) -> Change:
    """One line of advice, on the stretch of `group` that saves most, and one that differs much."""
    answer, first, last = comparison.answer, group[0][0], group[-1][1]
    saving = float(accrued[last] - accrued[first])

    def size(stretch: Stretch) -> float:
        return sum(abs(float(gap[slice(*stretch)].sum())) for gap in gaps.values())

    main = max(group, key=lambda stretch: saving * (accrued[stretch[1]] - accrued[stretch[0]]))
    others = [s for s in group if s != main and size(s) >= _NOTICEABLE * size(main)]
    told = sorted([main, *sorted(others, key=size)[-1:]])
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


def _smoother(answer: Profile, other: Profile, stretch: Stretch) -> list[str]:
    """The components that surge less in the answer, which no mean difference would show."""
    points = list(stretch)
    return [
        name
        for name, theirs in other.roughness.items()
        if np.ptp(answer.roughness[name][points]) + _FINEST * theirs[-1]
        < _SMOOTHER * np.ptp(theirs[points])
    ]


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
    if smoother := _smoother(answer, other, stretch):
        actions.append(f"change {', '.join(smoother[:_MOST_NAMED])} more smoothly")
    way = float(np.ptp(answer.position))
    start, end = (rounded(answer.position[point], way) for point in stretch)
    doing = (
        " and ".join(filter(None, [", ".join(actions[:-1]), *actions[-1:]])) or "follow the answer"
    )
    if phase := phases_of(comparison).get(stretch):
        return f'in the phase "{phase}", {doing}'
    return f"from {comparison.progress.name} = {start} to {end}, {doing}"
