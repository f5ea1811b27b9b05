"""Judge runs other than the answer: their cost, their margins, and where they lost."""

import math
from collections.abc import Iterator

import attrs
import numpy as np

from trajcore.core.judging.advice import advice_against
from trajcore.core.judging.comparison import Comparison
from trajcore.core.judging.verdict import Assessment
from trajcore.core.numerics.integration import run_costs
from trajcore.model.check import CheckedRun
from trajcore.model.constraint import Constraint, Margin
from trajcore.model.cost import evaluate
from trajcore.model.endpoints import Condition
from trajcore.model.evaluation import Runs
from trajcore.model.projection import Projection
from trajcore.model.references import ReferenceSet
from trajcore.model.solution import Solution
from trajcore.model.trajectory import Trajectory
from trajcore.model.values import Array
from trajcore.model.verdict import Verdict
from trajcore.model.whole_run import parts_of
from trajcore.model.wording import number

_ROUNDING = 1e-6  # of a limit's size, where it is judged on the samples themselves
_SMOOTHING = 5e-3  # and where it needs a rate, which only the smoothed run has
_SAME_TASK = 0.03  # of a variable's range: how closely a run meets a condition to count


def check_runs(
    comparison: Comparison, samples: ReferenceSet, runs: Projection
) -> Iterator[CheckedRun]:
    """Each of `runs`, which are the projections of `samples`."""
    solution = comparison.solution
    context, measured = solution.trajectory.context, runs.measured_costs
    states = np.column_stack([runs.coefficients, np.log(runs.durations)])
    costs = run_costs(solution.program.cost, runs.space, states, context) if len(runs) else ()
    verdicts = Assessment(solution).verdicts(runs, list(map(float, costs))) if len(runs) else []
    places = {name: index for index, name in enumerate(samples.names)}
    for index, cost in enumerate(map(float, costs)):
        run = attrs.evolve(runs.trajectory(index), context=context)
        own = samples.take([places[runs.names[index]]])
        margins, broken = _margins(solution, run, own)
        missed = dict(_missed(solution, run))
        verdict = verdicts[index]
        faults = (
            *(
                f'It breaks "{m.name}" by {number(-m.margin, 3)} at t = {number(m.time, 3)}.'
                for m in broken
            ),
            *missed.values(),
        )
        if faults:  # a saving that is made by not doing the task is none
            against_best = "unclear" if verdict.against_best == "better" else verdict.against_best
            verdict = Verdict(verdict.performable, against_best, (*faults, *verdict.reasons))
        yield CheckedRun(
            name=runs.names[index],
            cost=cost,
            measured_cost=None if measured is None else float(measured[index]),
            verdict=verdict,
            constraints=margins,
            broken=(*(margin.name for margin in broken), *missed),
            advice=advice_against(comparison, run, cost, "checked"),
            trajectory=run,
        )


def _margins(
    solution: Solution, run: Trajectory, samples: ReferenceSet
) -> tuple[tuple[Margin, ...], list[Margin]]:
    """Each named constraint at its tightest, and those that are broken."""
    tightest: dict[str, tuple[Margin, bool]] = {}
    for limit in solution.program.constraints:
        times, values, slack = _values(limit, run, samples)
        with np.errstate(invalid="ignore"):
            room = np.fmin(values - limit.lower, limit.upper - values)
        room = np.where(np.isnan(room), -math.inf, room)  # no value breaks it, as in the search
        least = float(room.min())
        margin = Margin(limit.name, least, float(times[room.argmin()]), least <= slack)
        if limit.name not in tightest or least < tightest[limit.name][0].margin:
            tightest[limit.name] = margin, least < -slack
    found = tightest.values()
    return tuple(margin for margin, _ in found), [margin for margin, fails in found if fails]


def _values(
    limit: Constraint, run: Trajectory, samples: ReferenceSet
) -> tuple[Array, Array, float]:
    """Times, the limited function at them, and how far past a bound it may seem to go.

    A component is taken as it was recorded, since smoothing would hide a brief excursion.
    """
    function = parts_of(limit.function).outer
    fractions = samples.time / samples.time[-1] if limit.at is None else np.array([limit.at])
    times, variables = fractions * run.duration, Runs.of(run).inputs(limit.function, fractions)
    is_exact = True
    for name in function.inputs:
        if name in run.space.bases and name not in run.space.periods and not run.space.rotations:
            known = np.isfinite(samples.columns[name])
            variables[name] = np.interp(times, samples.time[known], samples.columns[name][known])
        elif name not in run.context:
            is_exact = False
    values = evaluate(function, variables, len(times))
    size = np.abs(values[np.isfinite(values)]).max(initial=0.0)
    spread = np.ptp(values[np.isfinite(values)]) if size and len(times) > 1 else size
    return (
        times,
        values,
        float(_ROUNDING * size + (0 if is_exact else _SMOOTHING * (spread or size))),
    )


def _missed(solution: Solution, run: Trajectory) -> Iterator[tuple[str, str]]:
    """The conditions that the run is far from, each with a sentence."""
    for condition in solution.program.subspace.conditions:
        value, _ = _reached(condition, run)
        gap = max(condition.lower - value, value - condition.upper)
        if gap > _SAME_TASK * _reached(condition, solution.trajectory)[1] + _ROUNDING * abs(value):
            wanted = number(min(max(value, condition.lower), condition.upper))
            yield condition.name, f"The {condition.name} is {number(value)}, not {wanted}."


def _reached(condition: Condition, run: Trajectory) -> tuple[float, float]:
    """The value that a condition is on, and a size to judge a miss by."""
    nodes, weights = run.space.quadrature(1)
    along = run.sample([condition.variable], nodes)[condition.variable]
    if condition.at is None:
        return run.duration * float(along @ weights), run.duration * float(np.abs(along) @ weights)
    value = run.sample([condition.variable], np.array([condition.at]))[condition.variable]
    return float(value[0]), float(np.ptp(along))
