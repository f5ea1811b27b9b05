"""What a user should know before acting on an answer, each with what to do about it."""

import re
from collections.abc import Iterator

import numpy as np

from trajcore.core.posing import describe, recorded_range
from trajcore.model.constraint import Corridor
from trajcore.model.errors import listed
from trajcore.model.fit import Fit
from trajcore.model.learner import LearntCost
from trajcore.model.prior import FEW_RUNS, Prior
from trajcore.model.program import Optimum, Program
from trajcore.model.solution import CostError, Savings
from trajcore.model.trajectory import Trajectory
from trajcore.model.values import Array
from trajcore.model.variables import split_variable

_MOST_LISTED = 10
_POOR_FIT = 0.3  # of a component's standard deviation
_BEYOND_DATA = 0.05  # of an input's range


def variation(prior: Prior) -> Array:
    """Each component's standard deviation, over time and over the runs."""
    space = prior.space
    nodes, weights = space.quadrature()
    mean = space.sample(space.bases, nodes, prior.mean[:-1], 1.0, {})
    along = [weights @ (values - weights @ values) ** 2 for values in mean.values()]
    return np.asarray(np.sqrt(along + prior.spread[:-1] ** 2 + prior.misfit**2))


def about_runs(fit: Fit, prior: Prior) -> Iterator[str]:
    """What was left out, mended or guessed."""
    runs, space = fit.projection, prior.space
    for run in runs.left_out[:_MOST_LISTED]:
        cure = " To use it anyway, list it under `keep`." * run.reason.startswith("stray")
        reason = f": {run.reason.rstrip('.')}".replace(": stray:", " as a stray:", 1)
        yield f'The run "{run.name}" is left out{reason}.{cure}'
    if (more := len(runs.left_out) - _MOST_LISTED) > 0:
        yield f"{more:,} more runs are left out; the result lists each with its reason."
    yield from _condensed(runs.notes)

    sizes = variation(prior) if (prior.misfit > _POOR_FIT * prior.spread[:-1]).any() else None
    for index, (name, basis) in enumerate(space.bases.items()):
        misfit, floor = prior.misfit[index], 1e-9 * np.abs(prior.ends[..., index]).max()
        if sizes is not None and misfit > max(_POOR_FIT * sizes[index], floor):
            yield (
                f'The basis of size {basis.size} fits "{name}" badly: it misses the samples by '
                f"{misfit:.3g}, {misfit / sizes[index]:.0%} of their standard deviation. Unless "
                "that is noise, raise the size or try another basis."
            )
        if (loose := np.flatnonzero(runs.regularised[:, index])).size:
            yield (
                f"In {len(loose)} run(s) ({listed((runs.names[i] for i in loose[:3]), 3)}) the "
                f'samples of "{name}" are too few, or have gaps too long, for size {basis.size}. '
                "Their fit was regularised to the least curved; a smaller size avoids that."
            )
    if sizes_of_groups := fit.ranking.ignored_groups:
        yield (
            f"The runs fall into {len(sizes_of_groups)} groups, of "
            f"{' and '.join(map(str, sizes_of_groups))}, and what lies between them may not be "
            'possible. Set clusters = "auto" to optimise each apart.'
        )


def _condensed(notes: tuple[str, ...]) -> Iterator[str]:
    """One line for the notes that say the same of different files, but for their numbers."""
    kinds: dict[str, list[str]] = {}
    for note in notes:
        kinds.setdefault(re.sub(r"\d+", "", note.partition(": ")[2] or note), []).append(note)
    for first, *rest in list(kinds.values())[:_MOST_LISTED]:
        if len(rest) < 2:
            yield from (first, *rest)
        else:
            yield f"{first} Likewise in {listed((n.partition(': ')[0] for n in rest), 3)}."
    if len(kinds) > _MOST_LISTED:
        yield "The result lists more notes on the runs."


def about_freedom(prior: Prior, program: Program, *, narrow: bool) -> Iterator[str]:
    """Where the search had more freedom than the runs vouch for. `narrow` was asked for."""
    count = len(prior.names)
    if prior.shrinkage:
        effect = (
            "The search kept to the ways in which the runs do differ, and may miss some saving."
            if program.is_near
            else "The answer may bend relations that real runs obey, and so overstate its saving."
        )
        yield (
            f"{count} runs are too few for {prior.space.size} coefficients, so the covariance "
            f"was shrunk by {prior.shrinkage:.0%}. {effect} More runs or smaller bases would help."
        )
    if not narrow or count <= FEW_RUNS or not program.subspace.dimension:
        return
    if not any(isinstance(limit, Corridor) for limit in program.envelope):
        yield (
            "The constraints cannot be met within the corridor around the best runs, so the "
            "envelope is only the range of all runs. Check that the answer can be performed."
        )
    elif prior.near_factor.size and not program.is_near:
        yield (
            "The conditions are unlike those of the best runs, so the search drew on how all the "
            "runs differ. That can overstate the saving; good runs like the one asked for help."
        )


def about_request(fit: Fit, prior: Prior, program: Program) -> Iterator[str]:
    """Where the question lies far from the runs."""
    subspace, far = program.subspace, False
    for condition in subspace.conditions:
        least, _, most = recorded_range(prior, condition)
        gap = max(least - condition.upper, condition.lower - most)
        if gap <= (most - least) / 4:
            continue
        name = split_variable(condition.variable)[0]
        index = list(prior.space.bases).index(name)
        extent = max(np.ptp(prior.ends[..., index]), prior.spread[index])
        floor = 0.01 * extent + 1e-9 * np.abs(prior.ends[..., index]).max()
        if gap > floor / subspace.duration**condition.power:
            far = True
            yield _far(f"The {condition.name}", describe(condition), least, most)
    durations = np.exp([prior.states[:, -1].min(), prior.states[:, -1].max()])
    if _outside(subspace.duration, *durations):
        far = True
        yield _far("The duration", f"{subspace.duration:.6g}", *durations)
    for name, value in prior.context.items():
        column = fit.projection.context[name]
        if _outside(value, column.min(), column.max()):
            yield _far(f'The context "{name}"', f"{value:.6g}", column.min(), column.max())
    if not far and subspace.is_far:
        yield (
            f"Taken together, the conditions lie far from the runs: {subspace.distance:.1f} "
            "standard deviations. The answer is an extrapolation; check it, or free a condition."
        )


def _outside(value: float, least: float, most: float) -> bool:
    return max(least - value, value - most) > (most - least) / 10 + 1e-6 * abs(value)


def _far(what: str, asked: str, least: float, most: float) -> str:
    return (
        f"{what}, {asked}, is far from the runs, which lie from {least:.6g} to {most:.6g}. "
        "The answer is an extrapolation; check it, or add runs that come closer."
    )


def about_cost(
    learnt: LearntCost | None, optimum: Optimum, saved: Savings, error: CostError | None
) -> Iterator[str]:
    """Where the cost or the saving is in doubt."""
    if learnt is not None:
        yield from _beyond_data(learnt, optimum.trajectory)
    mean = saved.absolute.mean
    if mean < -1e-9 * abs(optimum.cost):
        yield (
            f"The answer costs {_figure(-mean)} more than the mean run: the conditions and "
            "constraints ask for something dearer than the runs did."
        )
    elif error is not None and mean < (half := error.around(0.0, 0.95).high):
        yield (
            f"The mean saving, {_figure(mean)}, is smaller than the 95% interval, "
            f"±{_figure(half)}, so it may not be real. More runs, or better inputs to the cost, "
            "would narrow it."
        )
    if saved.absolute.min < -1e-6 * abs(optimum.cost) < mean:
        yield (
            f"The cheapest run costs {_figure(-saved.absolute.min)} less than the answer. If it "
            "meets the conditions and constraints, repeat it, or lower `best` to start nearer it."
        )


def _figure(value: float) -> str:
    return f"{value:,.0f}" if 999 <= abs(value) < 1e9 else f"{value:.3g}"


def _beyond_data(learnt: LearntCost, trajectory: Trajectory) -> Iterator[str]:
    values = trajectory.sample(learnt.inputs, trajectory.space.grid)
    # The runs were seen only between their first and last nodes.
    inner = (trajectory.space.grid > 0.002) & (trajectory.space.grid < 0.998)
    points = np.column_stack([values[name][inner] for name in learnt.inputs])
    room = _BEYOND_DATA * (learnt.highest - learnt.lowest) + 1e-9 * np.abs(learnt.mean)
    beyond = ((points < learnt.lowest - room) | (points > learnt.highest + room)).any(axis=0)
    cure = "Its interval does not cover that. Lower the radius, or add runs that go there."
    if beyond.any():
        names = listed(np.array(learnt.inputs)[beyond])
        yield f"The cost model is used beyond its data, in {names}. {cure}"
    elif np.linalg.norm((points - learnt.mean) @ learnt.whitener, axis=1).max() > 1.1:
        yield f"The cost model is used beyond its data: no run combined its inputs so. {cure}"


def about_search(program: Program, optimum: Optimum) -> Iterator[str]:
    """What stopped the search, and what is known of its optimum."""
    if not program.subspace.dimension:
        yield (
            "The runs leave no freedom once the conditions are met, so nothing was optimised. "
            "Add runs that differ, or raise the sizes of the bases."
        )
        return
    envelope = {constraint.name for constraint in program.envelope}
    if optimum.limited_by:
        stops = set(optimum.limited_by)
        cures = [f"a larger {name}" for name in ("radius", "nu", "nu_max") if name in stops]
        cures += ["runs that vary more, or a looser `envelope`"] * bool(stops & envelope)
        cures += ["looser limits"] * bool(stops - envelope - {"radius", "nu", "nu_max"})
        yield (
            f"Further saving was stopped by {listed(optimum.limited_by)}. Going on takes "
            f"{'; '.join(cures)}."
        )
    if not optimum.converged:
        yield (
            "The search stopped before it passed the test of optimality, which happens where the "
            "cost or a constraint is not smooth. The answer is admissible, but may not be the best."
        )
    elif not optimum.is_global:
        others = f"{optimum.rivals} worse one(s)" if optimum.rivals else "no other"
        yield f"The optimum is only known to be local; starts from other points found {others}."
