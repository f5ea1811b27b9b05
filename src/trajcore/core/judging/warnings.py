"""What a user should act on, each with its cure. An ordinary problem gives none."""

from collections.abc import Iterator

import numpy as np

from trajcore.core.judging.notes import (
    ENOUGH_RUNS,
    condensed,
    is_deliberate,
    left_out_because,
    shrinkage_of,
)
from trajcore.core.posing import describe, recorded_range
from trajcore.model.alignment import stated
from trajcore.model.fit import Fit
from trajcore.model.labels import stated_context
from trajcore.model.prior import Prior
from trajcore.model.program import Optimum, Program
from trajcore.model.values import Array
from trajcore.model.variables import split_variable
from trajcore.model.wording import split_notes

_POOR_FIT = 0.3  # of a component's standard deviation


def variation(prior: Prior) -> Array:
    """Each component's standard deviation, over time and over the runs."""
    space, count = prior.space, len(prior.space.components)
    nodes, weights = space.quadrature()
    mean = space.sample(space.components, nodes, prior.mean[:-1], 1.0, {})
    along = [weights @ (values - weights @ values) ** 2 for values in mean.values()]
    return np.asarray(np.sqrt(along + prior.spread[:count] ** 2 + prior.misfit[:count] ** 2))


def about_runs(fit: Fit, prior: Prior) -> Iterator[str]:
    """Faults in the runs, and settings that do not suit them."""
    runs = fit.projection
    if faulty := [run for run in runs.left_out if not is_deliberate(run)]:
        yield left_out_because(faulty)
    yield from condensed(split_notes(fit.notes)[0])
    if runs.binned is None and fit.dynamics is not None:
        yield (
            "This fit was saved by version 0.1, so it lacks the runs' samples. The relations, the "
            "support and the verdict rest on the smoothed runs instead, which may overshoot. "
            "Fit the runs again."
        )
    if misses := list(_poor_fits(prior)):
        yield f"{' '.join(misses)} Unless that is noise, raise the size or try another basis."
    if prior.shrinkage and len(prior.names) < ENOUGH_RUNS:
        yield f"{shrinkage_of(prior)} Record more runs, or choose smaller bases."
    if sizes := fit.ranking.ignored_groups:
        yield (
            f"The runs fall into {len(sizes)} groups, of {' and '.join(map(str, sizes))}, and "
            'what lies between them may not be possible. Set clusters = "auto" to optimise each '
            "apart."
        )


def _poor_fits(prior: Prior) -> Iterator[str]:
    if not (prior.misfit > _POOR_FIT * prior.spread[: len(prior.misfit)]).any():
        return
    sizes = variation(prior)
    for index, name in enumerate(prior.space.components):
        basis = stated(prior.space.bases[name])
        misfit, floor = prior.misfit[index], 1e-9 * np.abs(prior.ends[..., index]).max()
        if misfit > max(_POOR_FIT * sizes[index], floor):
            yield (
                f'The basis of size {basis.size} fits "{name}" badly: it misses the samples by '
                f"{misfit:.3g}, {misfit / sizes[index]:.0%} of their standard deviation."
            )


def about_request(fit: Fit, prior: Prior, program: Program) -> Iterator[str]:
    """Where the question lies far from the runs, as after a slip in a unit."""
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
    for name, value in stated_context(prior.context).items():
        column = fit.projection.context[name]
        if not isinstance(value, str) and _outside(value, column.min(), column.max()):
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


def about_search(program: Program, optimum: Optimum) -> Iterator[str]:
    """A solver that failed, or a search that could not start or did not finish."""
    if optimum.solver_fault:
        yield optimum.solver_fault
    if not program.subspace.dimension:
        yield (
            "The runs leave no freedom once the conditions are met, so nothing was optimised. "
            "Add runs that differ, or raise the sizes of the bases."
        )
    elif not optimum.converged:
        yield (
            "The search stopped before it passed the test of optimality. The answer is admissible, "
            "but may not be the best. Try another `solver`, or smooth the cost and the constraints."
        )
