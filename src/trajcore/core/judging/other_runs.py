"""Judge runs other than the answer: their cost, their margins, and where they lost."""

import math
from collections.abc import Iterator

import attrs
import numpy as np

from trajcore.core.judging.advice import advice_against
from trajcore.core.judging.comparison import Comparison
from trajcore.core.judging.passing import passed_conditions
from trajcore.core.judging.profiles import WAY, Progress
from trajcore.core.judging.verdict import Assessment
from trajcore.core.learning import smooth
from trajcore.core.numerics.integration import run_costs
from trajcore.model.basis import Basis
from trajcore.model.check import CheckedRun
from trajcore.model.constraint import Constraint, Margin
from trajcore.model.cost import evaluate
from trajcore.model.endpoints import Condition
from trajcore.model.errors import InputError
from trajcore.model.evaluation import Runs, values_along
from trajcore.model.projection import Projection
from trajcore.model.references import ReferenceSet
from trajcore.model.solution import Solution
from trajcore.model.space import Space
from trajcore.model.splines import uniform_splines
from trajcore.model.trajectory import Trajectory
from trajcore.model.values import Array
from trajcore.model.verdict import Verdict
from trajcore.model.whole_run import parts_of
from trajcore.model.wording import number

_ROUNDING = 1e-6  # of a limit's size, where it is judged on the samples themselves
_SMOOTHING = 5e-3  # and where it needs a rate, which only the smoothed run has
# How far a run may miss a condition and still have done the task.
_SAME_SIZE = 0.02  # of the whole way, an integral or a stated duration
_SAME_STATE = 0.15  # of the range of any other variable
_UNLIKE = 2.0  # times the worst recorded run's misfit: the bases do not follow such a run


def check_runs(
    comparison: Comparison, samples: ReferenceSet, runs: Projection
) -> Iterator[CheckedRun]:
    """Each of `runs`, which are the projections of `samples`."""
    if not len(runs):
        return
    solution, measured = comparison.solution, runs.measured_costs
    paths = list(_trajectories(solution, runs))
    shifts = _context_shifts(solution, runs)
    moved = [
        _moved(*each, runs.space) for each in zip(paths, runs.coefficients, shifts, strict=True)
    ]
    costs = [_cost(solution, path) for path in moved]
    places = {name: index for index, name in enumerate(samples.names)}
    for index, verdict in enumerate(Assessment(solution).verdicts(runs, costs)):
        name, path = runs.names[index], paths[index]
        if not math.isfinite(costs[index]):
            raise InputError(f'The cost has no finite value along "{name}". Check its units.')
        margins, breaches = _margins(solution, path, samples.take([places[name]]))
        faults = {**dict(map(_breach, breaches)), **dict(_missed(comparison, path))}
        if faults:  # a saving that is made by not doing the task is none
            against_best = "unclear" if verdict.against_best == "better" else verdict.against_best
            reasons = (*faults.values(), *verdict.reasons[:-1])
            verdict = Verdict(verdict.performable, against_best, reasons)
        elif best := solution.best_run:  # the cure for another run is the advice
            reasons = tuple(r.removesuffix(f' Repeat run "{best.name}".') for r in verdict.reasons)
            verdict = attrs.evolve(verdict, reasons=reasons)
        yield CheckedRun(
            name=name,
            cost=costs[index],
            measured_cost=None if measured is None else float(measured[index]),
            verdict=verdict,
            constraints=margins,
            broken=tuple(faults),
            advice=advice_against(comparison, moved[index], costs[index], "checked"),
            trajectory=path,
        )


@attrs.frozen
class _Splines(Basis):
    """The splines that `smooth` fits."""

    def evaluate(self, s: Array, derivative: int = 0) -> Array:
        return uniform_splines(s, self.size, 3, derivative)

    @property
    def breakpoints(self) -> Array:
        return np.linspace(0, 1, self.size - 2)

    @property
    def nodes_per_piece(self) -> int:
        return 4


def _trajectories(solution: Solution, runs: Projection) -> Iterator[Trajectory]:
    """Each run on the bases, like the recorded ones; or on splines, if they hide its shape."""
    recorded, context = solution.fit.projection, solution.trajectory.context
    floor = _ROUNDING * np.abs(recorded.ends).max(axis=(0, 1))
    is_unlike = (runs.misfit > _UNLIKE * recorded.misfit.max(axis=0) + floor).any(axis=1)
    is_unlike &= runs.space.is_linear
    splines = smooth(runs, range(len(runs))).splines if is_unlike.any() else None
    for index, duration in enumerate(runs.durations):
        if splines is None or not is_unlike[index]:
            yield attrs.evolve(runs.trajectory(index), context=context)
        else:
            bases = dict.fromkeys(runs.space.bases, _Splines(size=splines.shape[-1]))
            space = Space(bases, runs.space.periods)
            yield Trajectory(space, splines[index].ravel(), duration, context)


def _context_shifts(solution: Solution, runs: Projection) -> Array:
    """What moves each run to the context that was asked for, as the recorded runs were moved."""
    recorded, asked = solution.fit.projection, solution.trajectory.context
    states = np.column_stack([recorded.coefficients, np.log(recorded.durations)])
    names = [name for name in asked if np.ptp(recorded.context[name])]
    if not names:
        return np.zeros((len(runs), states.shape[1]))
    theirs, ours = (
        np.column_stack([(asked[n] - each.context[n]) / np.ptp(recorded.context[n]) for n in names])
        for each in (recorded, runs)
    )
    slopes = np.linalg.lstsq(theirs, solution.fit.ranking.whole.states - states, rcond=1e-8)[0]
    return np.asarray(ours @ slopes)


def _moved(run: Trajectory, coefficients: Array, shift: Array, space: Space) -> Trajectory:
    """A run in the context that was asked for. One that the bases do not follow keeps its shape."""
    if not shift.any():
        return run
    duration = run.duration * math.exp(shift[-1])
    if isinstance(next(iter(run.space.bases.values())), _Splines):
        return attrs.evolve(run, duration=duration)
    return Trajectory(space, coefficients + shift[:-1], duration, run.context)


def _cost(solution: Solution, run: Trajectory) -> float:
    state = np.append(run.coefficients, math.log(run.duration))
    return float(run_costs(solution.program.cost, run.space, state[np.newaxis], run.context)[0])


def _breach(margin: Margin) -> tuple[str, str]:
    size, time = number(-margin.margin, 3), number(margin.time, 3)
    return margin.name, f'It breaks "{margin.name}" by {size} at t = {time}.'


def _margins(
    solution: Solution, run: Trajectory, samples: ReferenceSet
) -> tuple[tuple[Margin, ...], list[Margin]]:
    """Each named constraint at its tightest, and those that are broken."""
    tightest: dict[str, tuple[Margin, bool]] = {}
    for limit in solution.program.constraints:
        times, values, slack = _values(limit, run, samples)
        with np.errstate(invalid="ignore"):
            margins = np.fmin(values - limit.lower, limit.upper - values)
        margins = np.where(
            np.isnan(margins), -math.inf, margins
        )  # no value breaks it, as in the search
        least = float(margins.min())
        margin = Margin(limit.name, least, float(times[margins.argmin()]), least <= slack)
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
    finite = values[np.isfinite(values)]
    size = np.abs(finite).max(initial=0.0)
    # A total is one number, and may be 0, so what goes into it sets its scale.
    parts = [
        values_along(term.function, run, WAY) for term in parts_of(limit.function).terms.values()
    ]
    spread = (np.ptp(finite) if finite.size else 0.0) or size
    if limit.lower == limit.upper == 0:
        spread = max([spread, *(np.nanmax(np.abs(part)) for part in parts)])
    return times, values, float(_ROUNDING * size + (0 if is_exact else _SMOOTHING * spread))


def _missed(comparison: Comparison, run: Trajectory) -> Iterator[tuple[str, str]]:
    """The conditions that the run is far from, each with a sentence."""
    solution = comparison.solution
    subspace, recorded = solution.program.subspace, solution.fit.projection
    if not subspace.stretches and abs(run.duration / subspace.duration - 1) > _SAME_SIZE:
        yield "duration", f"It lasts {number(run.duration)}, not {number(subspace.duration)}."
    some = np.arange(len(recorded))[:: 1 + len(recorded) // 32]
    for condition in (*subspace.conditions, *passed_conditions(solution.program.passages, run)):
        variable, value = condition.variable, _reached(condition, run)
        own = solution.trajectory.sample([variable], WAY)[variable]
        if condition.at is None:
            slack = _SAME_SIZE * solution.duration * np.abs(own).mean()
        elif Progress(variable) == comparison.progress and condition.at in (0, 1):
            slack = _SAME_SIZE * np.ptp(own)
        else:
            slack = _SAME_STATE * np.ptp(recorded.sample([variable], WAY, some)[variable])
        wanted = min(max(value, condition.lower), condition.upper)
        if abs(value - wanted) > slack + _ROUNDING * abs(value):
            yield condition.name, f"The {condition.name} is {number(value)}, not {number(wanted)}."


def _reached(condition: Condition, run: Trajectory) -> float:
    variable = condition.variable
    if condition.at is None:
        nodes, weights = run.space.quadrature(1)
        return run.duration * float(run.sample([variable], nodes)[variable] @ weights)
    return float(run.sample([variable], np.array([condition.at]))[variable][0])
