"""What the names in a formula of recorded columns stand for."""

from collections.abc import Collection, Mapping, Sequence

import attrs
import numpy as np

from trajcore.core.learning import counted, extremes_of, find_placeholders, rate_of
from trajcore.model.errors import InputError, listed, suggestion
from trajcore.model.frames import find_name
from trajcore.model.references import ReferenceSet
from trajcore.model.run_table import RunTable
from trajcore.model.settings import Missing
from trajcore.model.values import Array
from trajcore.model.variables import TIME, split_variable
from trajcore.workflow.cutting import Test
from trajcore.workflow.recorded import RowFormula
from trajcore.workflow.resampling import held, together


def stated(missing: Missing, column: str) -> tuple[float, ...] | None:
    """The numbers that `missing` gives for a column, or None if it says nothing of it."""
    if not isinstance(missing, Mapping):
        return missing
    found = find_name(column, missing)
    return None if found is None else missing[found]


def without(column: Array, numbers: Sequence[float]) -> Array:
    """A column with NaN for these numbers, also where a file held them in single precision."""
    if not numbers:
        return column
    with np.errstate(over="ignore"):
        both = np.append(numbers, np.array(numbers, dtype=np.float32))
    return np.where(np.isin(column, both), np.nan, column)


def without_placeholders(values: Array, name: str, missing: Missing) -> tuple[Array, list[str]]:
    """A column of the side table with NaN for what stands for no value, and a note on each."""
    values, notes = without(values, stated(missing, name) or ()), []
    if stated(missing, name) != ():
        extremes = extremes_of(values, np.array([0, len(values)]))
        for value, finding, _ in find_placeholders(extremes):
            if finding == "placeholder":
                notes.append(f'{value:.15g} in "{name}" of the table is taken for no value.')
                values = without(values, [value])
    return values, notes


@attrs.frozen
class Inputs:
    """The runs' own columns, then the time and the columns of the side table."""

    runs: ReferenceSet
    table: RunTable | None
    missing: Missing
    _own: tuple[str, ...] = attrs.field()  # kept when the runs are cut and their columns renamed

    @_own.default
    def _recorded(self) -> tuple[str, ...]:
        return tuple(self.runs.columns)

    @property
    def names(self) -> tuple[str, ...]:
        """Every column's name."""
        constants = self.table.columns if self.table else ()
        return (*self._own, *filter(self.is_constant, constants))

    def spelling(self, variable: str) -> str | None:
        """The recorded column that a name, or a rate such as "d(kwh)", refers to."""
        return find_name(variable, self._own) or find_name(split_variable(variable)[0], self._own)

    def is_constant(self, name: str) -> bool:
        """Whether a name is a column of the table, and not also a recorded one."""
        columns = self.table.columns if self.table else ()
        return find_name(name, columns) is not None and find_name(name, self._own) is None

    def texts(self, name: str) -> tuple[str, ...]:
        """The labels that occur in a column."""
        labels = self.table.labels if self.table and self.is_constant(name) else self.runs.labels
        return labels.get(find_name(name, labels) or "", ())

    def column(self, name: str, labelled: bool) -> Array:
        """A recorded column, which may hold text only if it is `labelled`."""
        found = find_name(name, self._own)
        if found is None and name == TIME:
            return self.runs.time
        if found is None and self.table is not None:
            raise InputError(
                f'Neither the runs nor the table has a column "{name}". '
                + suggestion(name, self.names)
            )
        return self.runs.columns[found] if labelled and found else self.runs.column(name)

    def held(self, name: str, labelled: bool) -> Array:
        """A recorded column in every row, each sample held until the next."""
        return held(self.runs, self.column(name, labelled))

    def constant(self, name: str, labelled: bool) -> Array:
        """A column of the table, in every row of each run."""
        assert self.table is not None
        if not labelled and (texts := self.texts(name)):
            raise InputError(
                f'The column "{name}" of the table holds text, such as {listed(texts, 3)}. '
                "Compare it with a 'label', or mend those cells."
            )
        values = self.table.values_for(find_name(name, self.table.columns) or name, self.runs.names)
        return without(values, stated(self.missing, name) or ())[self.runs.owners]

    def comparison(self, text: str) -> RowFormula:
        """A comparison of these columns."""
        return RowFormula(text, self.names, logical=True)

    def tested(self, text: str) -> Test:
        """A comparison, in each row that has a new sample of any of its columns."""
        test = self.comparison(text)
        constants = {
            n: self.constant(n, n in test.labels) for n in test.inputs if self.is_constant(n)
        }
        columns = {n: self.column(n, n in test.labels) for n in test.inputs if n not in constants}
        latest = {n: held(self.runs, column, backwards=False) for n, column in columns.items()}
        fresh = np.logical_or.reduce([~np.isnan(c) for c in columns.values() or [self.runs.time]])
        known = np.logical_and.reduce([~np.isnan(column) for column in latest.values()])
        holds = (test(self.runs, latest | constants) == 1) & fresh & known
        return text, holds, fresh & ~holds

    def gathered(
        self, formula: RowFormula, later: Collection[str], *, counts: bool
    ) -> dict[str, Array]:
        """The recorded columns of a formula, in the same rows. For a rate, what it is the rate of.

        Args:
            formula: What needs them.
            later: Other names that it may use, which are not known yet.
            counts: Whether a rate is that of a meter, with its rollovers and resets.
        """
        columns = {}
        for variable in formula.inputs:
            name, order = split_variable(variable)
            if self.is_constant(variable) or (name in later and not self.spelling(variable)):
                continue
            if variable in formula.labels:
                columns[variable] = self.held(variable, True)
            elif self._is_rate(variable) and order == 1 and (counts or later):
                readings = self.column(name, False)
                way = formula.sign_of(variable) if counts else 0
                columns[variable] = counted(self.runs, readings, way) if counts else readings
            else:
                columns[variable] = self.column(variable, False)
        return columns if formula.is_logical else together(self.runs, columns)

    def evaluated(
        self,
        formula: RowFormula,
        given: Mapping[str, Array | None],
        made: Mapping[str, Array],
        notes: list[str],
    ) -> Array:
        """A formula's value in each row; NaN where an input has none.

        Args:
            formula: What to work out.
            given: Each input as it was gathered, or None for a constant or a component.
            made: The components.
            notes: Where to tell of rows in which it has no finite value.
        """
        columns = {}
        for name, column in given.items():
            if column is None and self.is_constant(name):
                columns[name] = self.constant(name, name in formula.labels)
                continue
            column = made[split_variable(name)[0]] if column is None else column
            columns[name] = rate_of(self.runs, column) if self._is_rate(name) else column
        if formula.is_column:
            values = columns[formula.text]
            spoilt = np.isinf(values)
        elif formula.is_logical:
            return formula(self.runs, together(self.runs, columns))
        else:
            idle = np.logical_or.reduce([np.isnan(column) for column in columns.values()])
            values = np.where(idle, np.nan, formula(self.runs, columns))
            spoilt = ~np.isfinite(values) & ~idle
        if spoilt.any():
            counts = np.bincount(self.runs.owners[spoilt])
            notes.extend(
                f'{self.runs.names[run]}: "{formula.text}" has no finite value in {counts[run]} '
                "row(s), which are not used for it."
                for run in np.flatnonzero(counts)
            )
        return values

    def _is_rate(self, variable: str) -> bool:
        return split_variable(variable)[1] > 0 and find_name(variable, self._own) is None
