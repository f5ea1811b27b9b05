"""The columns of the side table that a problem minimises or limits, learnt from the runs."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import attrs
import numpy as np

from trajcore.core import learning
from trajcore.core.numerics.integration import total_cost
from trajcore.formula import Formula, Predicate
from trajcore.model.errors import InputError, listed, suggestion
from trajcore.model.frames import find_name
from trajcore.model.outcome import LearntOutcome
from trajcore.model.problem import Problem
from trajcore.model.projection import Projection
from trajcore.model.references import ReferenceSet
from trajcore.model.run_table import RunTable
from trajcore.model.solution import CostError, Interval, Solution
from trajcore.model.trajectory import Trajectory
from trajcore.model.values import Array
from trajcore.model.variables import TIME, split_variable
from trajcore.model.wording import as_warning, number
from trajcore.workflow.columns import phase_column
from trajcore.workflow.inputs import without_placeholders
from trajcore.workflow.recorded import RowFormula

Outcomes = Mapping[str, LearntOutcome]


def limited_outcomes(problem: Problem) -> Iterator[str]:
    """The names in the constraints that only the table can have."""
    own = (*problem.bases, *problem.context)
    for rule in problem.constraints.values() if problem.table is not None else ():
        for name in Predicate(rule, own).inputs if isinstance(rule, str) else ():
            if name not in (*own, TIME, phase_column(problem)) and not split_variable(name)[1]:
                yield name


def outcomes_for(problem: Problem, runs: Projection, table: RunTable | None) -> Outcomes:
    """Each outcome that `problem` names, by that name."""
    outcomes = {}
    for name in dict.fromkeys(filter(None, (problem.outcome, *limited_outcomes(problem)))):
        assert table is not None
        known = table.columns if name == problem.outcome else [name]
        formula, notes = RowFormula(name, known), list[str]()
        columns = {key: _column(problem, table, key, runs, notes) for key in formula.inputs}
        if formula.is_of_whole_run or not columns:
            raise InputError(f'The outcome "{name}" may use only columns of the table.')
        count = len(runs)
        rows = ReferenceSet(
            names=runs.names, offsets=np.arange(count + 1), time=np.zeros(count), columns={}
        )
        values = formula(rows, columns)
        if lacking := [runs.names[run] for run in np.flatnonzero(~np.isfinite(values))]:
            notes.append(f'"{name}" is learnt without {listed(lacking, 3)}, for want of a value.')
        learnt = learning.learn_outcome(name, runs, values)
        notes.append(_summary(learnt, is_cost=name == problem.outcome))
        outcomes[name] = attrs.evolve(learnt, notes=notes)
    return outcomes


def _column(
    problem: Problem, table: RunTable, name: str, runs: Projection, notes: list[str]
) -> Array:
    found = find_name(name, table.columns)
    if found is None:
        known = (*table.columns, *problem.bases)
        raise InputError(
            f'"{name}" is no component or column of the table. {suggestion(name, known)}'
        )
    if found in table.labels:
        raise InputError(
            f'The column "{name}" of the table holds text ({listed(table.labels[found], 3)}), '
            "so it cannot be learnt. Empty those cells, or make it a context."
        )
    if len(np.unique(table.rows_of(runs.names)[0])) < len(runs):
        raise InputError(
            f'Several runs share one row of the table, so "{name}" is not the outcome of each. '
            f'Give each its own row, under a name such as "{runs.names[0]}".'
        )
    values, dropped = without_placeholders(table.columns[found], name, problem.missing)
    notes += dropped
    return attrs.evolve(table, columns={found: values}).values_for(found, runs.names)


def outcome_error(outcome: LearntOutcome, answer: Trajectory) -> CostError:
    """How far the outcome of the answer may fall from its prediction."""
    return CostError("runs", learning.outcome_deviation(outcome, answer), len(outcome.names) - 1)


class Prediction(NamedTuple):
    """An outcome's value for the answer, and its 95% interval."""

    outcome: LearntOutcome
    value: float
    interval: Interval


def predictions(solution: Solution) -> list[Prediction]:
    """One for each outcome that the problem minimises or limits."""
    answer, found = solution.trajectory, []
    for outcome in solution.fit.ranking.outcomes.values():
        value = total_cost(Formula(outcome.formula), answer, refinement=1)
        found.append(Prediction(outcome, value, outcome_error(outcome, answer).around(value, 0.95)))
    return found


def _summary(outcome: LearntOutcome, *, is_cost: bool) -> str:
    """A note on how an outcome was learnt, or a warning that it could not be."""
    name, count = outcome.name, len(outcome.names)
    if outcome.is_predicted:
        return (
            f'"{name}" is learnt from {count:,} runs, by {"; ".join(outcome.form)}. On runs left '
            f"out it is off by {number(outcome.rmse, 3)}, where they differ by "
            f"{number(outcome.spread, 3)} (root mean squares)."
        )
    effect = "The answer is only a usual run" if is_cost else "No limit on it is held"
    return as_warning(
        f'The runs do not predict "{name}": on {count:,} runs, each left out in turn, their '
        f"curves tell no more of it than chance would. {effect}. More runs, or other "
        "components, may help."
    )
