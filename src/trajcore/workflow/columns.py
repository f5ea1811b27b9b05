"""From recorded columns to components: formulas of columns, and the cut of each run."""

from collections.abc import Mapping

import attrs
import numpy as np

from trajcore.formula import Formula, Predicate
from trajcore.model.cost import evaluate
from trajcore.model.frames import find_name
from trajcore.model.learner import CostLearner
from trajcore.model.problem import Problem
from trajcore.model.references import LeftOut, ReferenceSet
from trajcore.model.values import Array, Indices, Mask, Value, frozen_map
from trajcore.model.variables import TIME

MEASURED = "the measured cost rate"


@attrs.frozen(kw_only=True)
class Recipe(Value):
    """How to make the wanted columns from the recorded ones.

    Attributes:
        sources: For each wanted column, a recorded one or a formula of them.
        context: Recorded columns that are wanted as they are, and may be sampled only once.
        phases: Recorded columns of labels, each held until it next changes.
        start_when: A run starts after the last earlier row where this does not hold.
        end_when: A run ends with the first row where this holds.
    """

    sources: Mapping[str, str] = attrs.field(converter=frozen_map)
    context: tuple[str, ...]
    phases: tuple[str, ...] = ()
    start_when: str | None
    end_when: str | None

    def origin(self) -> dict[str, str]:
        """What else shapes a fit, by the key of the problem file. Empty where it is not set."""
        return {}

    def __call__(self, runs: ReferenceSet) -> ReferenceSet:
        """The runs, cut, with the wanted columns."""
        if not len(runs):
            empty = dict.fromkeys((*self.sources, *self.context, *self.phases), runs.time)
            return attrs.evolve(runs, columns=empty)
        notes = list(runs.notes)
        columns = {name: _derived(runs, name, text, notes) for name, text in self.sources.items()}
        columns |= {name: _held(runs, runs.column(name)) for name in self.context}
        found = {name: find_name(name, runs.columns) or name for name in self.phases}
        columns |= {
            name: _held(runs, runs.columns[key] if key in runs.labels else runs.column(key))
            for name, key in found.items()
        }
        labels = {name: runs.labels[key] for name, key in found.items() if key in runs.labels}
        if self.start_when is None and self.end_when is None:
            if len(notes) == len(runs.notes) and all(
                runs.columns.get(name) is column for name, column in columns.items()
            ):
                return runs
            return attrs.evolve(runs, columns=columns, notes=tuple(notes), labels=labels)
        first, last, reasons = _cut(runs, self.start_when, self.end_when)
        owners, rows = runs.owners, np.arange(len(runs.time))
        kept = np.delete(np.arange(len(runs)), list(reasons))
        last[list(reasons)] = -1
        inside = (rows >= first[owners]) & (rows <= last[owners])
        return ReferenceSet.from_rows(
            [runs.names[run] for run in kept],
            (last - first + 1)[kept],
            runs.time[inside] if runs.clocked else None,
            {name: column[inside] for name, column in columns.items()},
            left_out=(*runs.left_out, *(LeftOut(runs.names[r], why) for r, why in reasons.items())),
            notes=notes,
            labels=labels,
        )


def phase_column(problem: Problem) -> str | None:
    """The column of labels that the runs are aligned by, if there is one."""
    return None if problem.align in ("time", "auto", *problem.bases) else problem.align


def recipe_for(problem: Problem) -> Recipe:
    """The columns that `problem` wants, and its cut."""
    sources = {name: problem.sources.get(name, name) for name in problem.bases}
    if isinstance(problem.cost, CostLearner):
        sources[MEASURED] = problem.cost.measured
    phases = phase_column(problem)
    return Recipe(
        sources=sources,
        context=tuple(problem.context),
        phases=(phases,) if phases else (),
        start_when=problem.start_when,
        end_when=problem.end_when,
    )


def _column(runs: ReferenceSet, name: str) -> Array:
    return runs.time if name == TIME and TIME not in runs.columns else runs.column(name)


def _derived(runs: ReferenceSet, name: str, text: str, notes: list[str]) -> Array:
    if text == name or find_name(text, runs.columns) is not None:
        values = runs.column(text)
        spoilt = np.isinf(values)
    else:
        formula = Formula(text)
        columns = {column: _column(runs, column) for column in formula.inputs}
        missing = np.array([np.isnan(column) for column in columns.values()])
        if columns and (missing != missing[0]).any():
            columns = {key: _between(runs, column) for key, column in columns.items()}
            idle = missing.all(axis=0) | np.isnan(list(columns.values())).any(axis=0)
        else:
            idle = missing[0] if columns else np.zeros(len(runs.time), dtype=bool)
        values = np.where(idle, np.nan, evaluate(formula, columns, len(runs.time)))
        spoilt = ~np.isfinite(values) & ~idle
    if spoilt.any():
        counts = np.bincount(runs.owners[spoilt])
        notes.extend(
            f'{runs.names[run]}: "{text}" has no finite value in {counts[run]} row(s), which are '
            "not used for it."
            for run in np.flatnonzero(counts)
        )
    return values


def _neighbours(runs: ReferenceSet, sampled: Mask) -> tuple[Indices, Indices, Mask, Mask]:
    """For each row, the sample at or before it and at or after it, and if they are in its run."""
    rows, owners = np.arange(len(sampled)), runs.owners
    before = np.maximum.accumulate(np.where(sampled, rows, -1))
    after = np.minimum.accumulate(np.where(sampled, rows, len(rows))[::-1])[::-1]
    has_before, has_after = before >= runs.offsets[owners], after < runs.offsets[owners + 1]
    return (
        np.where(has_before, before, rows),
        np.where(has_after, after, rows),
        has_before,
        has_after,
    )


def _held(runs: ReferenceSet, column: Array, *, backwards: bool = True) -> Array:
    """Each sample held until the next; and, if `backwards`, the first one from the start."""
    sampled = ~np.isnan(column)
    if sampled.all():
        return column
    before, after, has_before, _ = _neighbours(runs, sampled)
    return column[np.where(has_before, before, after) if backwards else before]


def _between(runs: ReferenceSet, column: Array) -> Array:
    """A channel at the times of the others, by interpolation. A lone sample holds throughout."""
    sampled, owners, starts = ~np.isnan(column), runs.owners, runs.offsets[:-1]
    before, after, _, _ = _neighbours(runs, sampled)
    width = runs.time[after] - runs.time[before]
    share = np.divide(
        runs.time - runs.time[before], width, out=np.zeros(len(width)), where=width > 0
    )
    with np.errstate(invalid="ignore"):
        rise = column[after] - column[before]
        extent = np.fmax.reduceat(column, starts) - np.fmin.reduceat(column, starts)
        counts = np.add.reduceat(sampled, starts, dtype=np.intp)[owners]
        # Half way through a wrapping angle's jump, or a switch's, is no value that it had.
        jumps = (np.abs(rise) > 0.8 * extent[owners]) & (counts > 4)
        values = column[before] + np.where(jumps, np.round(share), share) * rise
    return np.where(counts == 1, _held(runs, column), values)


def _test(runs: ReferenceSet, text: str) -> tuple[Mask, Mask]:
    """The rows where a comparison holds, and those where it does not. Others say nothing."""
    predicate = Predicate(text)
    recorded = {name: _column(runs, name) for name in predicate.inputs}
    held = {name: _held(runs, column, backwards=False) for name, column in recorded.items()}
    fresh = np.logical_or.reduce([~np.isnan(column) for column in recorded.values()])
    known = np.logical_and.reduce([~np.isnan(column) for column in held.values()])
    holds = predicate(held) & fresh & known
    return holds, fresh & ~holds


def _cut(
    runs: ReferenceSet, start_when: str | None, end_when: str | None
) -> tuple[Indices, Indices, dict[int, str]]:
    """Each run's first and last row, and the runs that have none."""
    first, last = runs.offsets[:-1].copy(), runs.offsets[1:] - 1
    rows = np.arange(len(runs.time))
    reasons: dict[int, str] = {}
    if end_when is not None:
        holds, _ = _test(runs, end_when)
        end = np.minimum.reduceat(np.where(holds, rows, len(rows)), first)
        reasons |= dict.fromkeys(np.flatnonzero(end > last).tolist(), f'"{end_when}" never holds')
        last = np.minimum(end, last)
    if start_when is not None:
        holds, fails = _test(runs, start_when)
        owners = runs.owners
        failed = np.maximum.reduceat(np.where(fails & (rows < last[owners]), rows, -1), first)
        first = np.minimum.reduceat(
            np.where(holds & (rows > failed[owners]), rows, len(rows)), first
        )
        for run in np.flatnonzero(first >= last).tolist():
            reasons.setdefault(run, f'"{start_when}" does not hold up to its end')
    return first, last, dict(sorted(reasons.items()))
