"""From recorded columns to components: placeholders, the clock, the cut, formulas, selection."""

import contextlib
from collections.abc import Iterator, Mapping

import attrs
import numpy as np

from trajcore.model.errors import InputError
from trajcore.model.frames import find_name
from trajcore.model.learner import CostLearner
from trajcore.model.problem import Problem
from trajcore.model.references import LeftOut, ReferenceSet
from trajcore.model.run_table import TableSource
from trajcore.model.settings import Missing
from trajcore.model.values import Array, Mask, Value, frozen_map
from trajcore.workflow.cutting import cut
from trajcore.workflow.inputs import Inputs, stated, without
from trajcore.workflow.recorded import RowFormula

MEASURED = "the measured cost rate"
_SELECTED = "the selection"


@attrs.frozen(kw_only=True)
class Recipe(Value):
    """How to make the wanted columns from the recorded ones. It treats each run on its own.

    The attributes that are not listed are those of the `Problem`.

    Attributes:
        sources: For each wanted column, a recorded one or a formula of them.
        context: Columns that are wanted as they are, and may be sampled only once.
        phases: Recorded columns that are each held until they next change.
        labelled: Those of `context` and `phases` that may hold labels.
        placeholders: The numbers that were found to stand for no reading, by column.
    """

    sources: Mapping[str, str] = attrs.field(converter=frozen_map)
    context: tuple[str, ...]
    phases: tuple[str, ...] = ()
    labelled: tuple[str, ...] = ()
    step: float | None = None
    missing: Missing = None
    placeholders: Mapping[str, tuple[float, ...]] = attrs.field(factory=dict, converter=frozen_map)
    table: TableSource | None = None
    start_when: str | None
    end_when: str | None
    passes: str = "first"
    select: str | None = None

    def origin(self) -> dict[str, str]:
        """What else shapes a fit, by the key of the problem file. Empty where it is not set."""
        missing = (
            dict(sorted(self.missing.items()))
            if isinstance(self.missing, Mapping)
            else self.missing
        )
        return {
            "step": "" if self.step is None else repr(float(self.step)),
            "missing": "" if missing is None else repr(missing),
            "table": "" if self.table is None else "a table",
            "passes": "" if self.passes == "first" else self.passes,
            "select": self.select or "",
        }

    def names(self, known: tuple[str, ...]) -> Iterator[str]:
        """Every name that it uses, as far as it can be told from some `known` columns."""
        yield from (*self.context, *self.phases)
        tests = (self.start_when, self.end_when, self.select)
        for text in filter(None, (*self.sources.values(), *tests)):
            with contextlib.suppress(InputError):  # then it is the name of some other column
                yield from RowFormula(text, known, logical=text in tests).inputs

    def blanked(self, runs: ReferenceSet) -> ReferenceSet:
        """The runs without the cells that stand for no reading."""
        if not len(runs) or not (self.missing or self.placeholders):
            return runs
        for name in self.missing if isinstance(self.missing, Mapping) else ():
            if not (self.table and find_name(name, self.table.read().columns)):
                runs.column(name)  # refuses a misspelt name
        columns = {
            name: without(
                column, (*(stated(self.missing, name) or ()), *self.placeholders.get(name, ()))
            )
            for name, column in runs.columns.items()
        }
        return attrs.evolve(runs, columns=columns)

    def __call__(self, runs: ReferenceSet) -> ReferenceSet:
        """The runs, cut and selected, with the wanted columns."""
        if not len(runs):
            empty = dict.fromkeys((*self.sources, *self.context, *self.phases), runs.time)
            return attrs.evolve(runs, columns=empty, labels={})
        inputs = self.inputs(self._timed(self.blanked(runs)))
        formulas = self.formulas(inputs)
        if self.select:
            formulas[_SELECTED] = inputs.comparison(self.select)
        # Channels are brought together before the cut, since the nearest samples may lie beyond
        # it. Formulas are worked out after it, since a whole-run number is that of the cut run.
        trimmed, parts = self._cut(inputs, self._gathered(inputs, formulas))
        notes = list(trimmed.notes)
        columns = self._evaluated(attrs.evolve(inputs, runs=trimmed), formulas, parts, notes)
        reasons = self._unwanted(trimmed, columns)
        columns.pop(_SELECTED, None)
        is_same = all(runs.columns.get(name) is column for name, column in columns.items())
        if (
            is_same
            and trimmed is runs
            and not (reasons or self.labelled or notes[len(runs.notes) :])
        ):
            return runs  # which spares a copy
        labels = {name: texts for name in self.phases if (texts := inputs.texts(name))}
        made = attrs.evolve(trimmed, columns=columns, notes=notes, labels=labels)
        return _without(made, reasons)

    def inputs(self, runs: ReferenceSet) -> Inputs:
        """What names stand for in these runs."""
        return Inputs(runs, self.table.read() if self.table else None, self.missing)

    def formulas(self, inputs: Inputs) -> dict[str, RowFormula]:
        """Each source, parsed."""
        return {
            name: RowFormula(text, (name,) if text == name else inputs.names)
            for name, text in self.sources.items()
        }

    def _timed(self, runs: ReferenceSet) -> ReferenceSet:
        if self.step is None:
            return runs
        if runs.clocked:
            raise InputError("Give `time` or `step`, not both: these runs have a clock.")
        rows = np.arange(len(runs.time)) - runs.offsets[runs.owners]
        return attrs.evolve(runs, time=self.step * rows, clocked=True)

    def _gathered(self, inputs: Inputs, formulas: Mapping[str, RowFormula]) -> dict[str, Array]:
        """The recorded columns that are wanted as they are, and those that each formula uses."""
        own = (name for name in (*self.context, *self.phases) if not inputs.is_constant(name))
        parts = {name: inputs.held(name, name in self.labelled) for name in own}
        for name, formula in formulas.items():
            components = self.sources if name == _SELECTED else ()
            columns = inputs.gathered(formula, components, counts=name == MEASURED)
            parts |= {_part(name, key): column for key, column in columns.items()}
        return parts

    def _evaluated(
        self,
        inputs: Inputs,
        formulas: Mapping[str, RowFormula],
        parts: Mapping[str, Array],
        notes: list[str],
    ) -> dict[str, Array]:
        columns: dict[str, Array] = {}
        for name, formula in formulas.items():
            given = {key: parts.get(_part(name, key)) for key in formula.inputs}
            columns[name] = inputs.evaluated(formula, given, columns, notes)
        return columns | {
            name: parts[name] if name in parts else inputs.constant(name, name in self.labelled)
            for name in (*self.context, *self.phases)
        }

    def _cut(
        self, inputs: Inputs, columns: Mapping[str, Array]
    ) -> tuple[ReferenceSet, Mapping[str, Array]]:
        if self.start_when is None and self.end_when is None:
            return inputs.runs, columns
        start, end = (
            inputs.tested(text) if text else None for text in (self.start_when, self.end_when)
        )
        runs = cut(inputs.runs, columns, start, end, every=self.passes == "all")
        return runs, runs.columns

    def _unwanted(self, runs: ReferenceSet, columns: Mapping[str, Array]) -> dict[int, str]:
        """Why runs are left out: by `select`, for their labels, or for their rows in the table."""
        reasons: dict[int, str] = {}
        if not len(runs):
            return reasons

        def varies(column: Array) -> Mask:
            starts = runs.offsets[:-1]
            return np.fmin.reduceat(column, starts) < np.fmax.reduceat(column, starts)

        for name in (name for name in self.context if name in self.labelled):
            changing = np.flatnonzero(varies(columns[name])).tolist()
            reasons |= dict.fromkeys(changing, f'the context "{name}" changes its label on the way')
        if self.table is not None:
            reasons |= self.table.read().rows_of(runs.names)[1]
        if self.select:
            if (unsettled := varies(columns[_SELECTED])).any():
                raise InputError(
                    f'select = "{self.select}" holds in only a part of the run '
                    f'"{runs.names[unsettled.argmax()]}". Compare numbers of the whole run, such '
                    "as peak(x), mean(x) or end(x)."
                )
            passed = np.fmax.reduceat(columns[_SELECTED], runs.offsets[:-1])
            for run in np.flatnonzero(np.isnan(passed)).tolist():
                reasons.setdefault(run, f'it lacks a value that "{self.select}" needs')
            failed = np.flatnonzero(passed == 0).tolist()
            reasons |= dict.fromkeys(failed, f'select = "{self.select}" is not met')
        return reasons


def _part(formula: str, name: str) -> str:
    return f"{formula}\0{name}"


def _without(runs: ReferenceSet, reasons: Mapping[int, str]) -> ReferenceSet:
    if not reasons:
        return runs
    dropped = (LeftOut(runs.names[run], reasons[run]) for run in sorted(reasons))
    kept = runs.take(np.delete(np.arange(len(runs)), list(reasons)))
    return attrs.evolve(kept, left_out=(*runs.left_out, *dropped), notes=runs.notes)


def phase_column(problem: Problem) -> str | None:
    """The column of labels that the runs are aligned by, if there is one."""
    return None if problem.align in ("time", "auto", *problem.bases) else problem.align


def recipe_for(problem: Problem) -> Recipe:
    """The columns that `problem` wants, and its cut."""
    sources = {name: problem.sources.get(name, name) for name in problem.bases}
    if isinstance(problem.cost, CostLearner):
        sources[MEASURED] = problem.cost.measured
    phases = tuple(filter(None, [phase_column(problem)]))
    return Recipe(
        sources=sources,
        context=tuple(problem.context),
        phases=phases,
        labelled=(*phases, *(k for k, value in problem.context.items() if isinstance(value, str))),
        step=problem.step,
        missing=problem.missing,
        table=problem.table,
        start_when=problem.start_when,
        end_when=problem.end_when,
        passes=problem.passes,
        select=problem.select,
    )
