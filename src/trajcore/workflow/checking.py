"""Judge other runs against a problem's answer: as it was performed, or a plan made elsewhere."""

from collections.abc import Mapping, Sequence

import attrs
import numpy as np

from trajcore.core import judging, learning
from trajcore.model.check import Check, CheckedRun
from trajcore.model.errors import InputError
from trajcore.model.fit import Fit
from trajcore.model.frames import find_name
from trajcore.model.labels import indicators_of, labels_in
from trajcore.model.problem import Problem
from trajcore.model.projection import Projection
from trajcore.model.references import LeftOut, ReferenceSet, RunSource
from trajcore.model.solution import Solution
from trajcore.model.values import of_kind
from trajcore.model.variables import TIME, split_variable
from trajcore.model.wording import split_notes
from trajcore.registry import Registry
from trajcore.workflow.columns import MEASURED, Recipe, recipe_for
from trajcore.workflow.optimising import optimise
from trajcore.workflow.recorded import RowFormula
from trajcore.workflow.screening import prepared

COST_RATE = "cost_rate"  # a table with this column is one of our own trajectories


def check(
    problem: Problem,
    runs: RunSource | Sequence[RunSource],
    *,
    fitted: Fit | None = None,
    registry: Registry | None = None,
) -> Check:
    """Judge other runs for cost, constraints and verdict, and find where each lost to the answer.

    Args:
        problem: The recorded runs and the question.
        runs: One `ReferenceSet` or several. Each has the columns of the recorded runs, though it
            may lack the meter and the context; or it is a plan, with a column for each component.
        fitted: What `fit` learnt from the recorded runs earlier. They are then not touched.
        registry: Where to look for the solver. By default, among the installed plugins.

    Raises:
        InputError: None of `runs` can be used, or the problem cannot.
        InfeasibleError: The problem has no answer to compare them with.
    """
    sources = runs if isinstance(runs, Sequence) else [runs]
    for source in sources:
        of_kind(source, RunSource, "What is checked", "Use read_runs or ReferenceSet.from_tables.")
    solution = optimise(problem, fitted=fitted, registry=registry)
    comparison = judging.comparison_with(solution)
    judged: list[CheckedRun] = []
    left_out: list[LeftOut] = []
    notes: list[str] = []
    for load in (load for source in sources for load in source.batches()):
        samples, projection = _made_ready(problem, solution, load())
        judged += judging.check_runs(comparison, samples, projection)
        left_out += projection.left_out
        notes += (note for kind in split_notes(projection.notes) for note in kind)
    if not judged:
        reasons = judging.left_out_because(left_out) if left_out else "Give at least one."
        raise InputError(f"There is no run to check. {reasons}")
    return Check(
        solution=solution,
        runs=tuple(judged),
        left_out=tuple(left_out),
        notes=tuple(judging.condensed(dict.fromkeys(notes))),
    )


def _made_ready(
    problem: Problem, solution: Solution, loaded: ReferenceSet
) -> tuple[ReferenceSet, Projection]:
    """The runs' components, and their projection beside that of the recorded runs."""
    recipe, recorded = _recipe(problem, loaded), solution.fit.projection
    samples = prepared(recipe, loaded)
    measured = MEASURED if MEASURED in recipe.sources else None
    runs = learning.project_batch(samples, recorded.space, recipe.context, measured)
    asked = solution.trajectory.context
    own = dict(runs.context)
    for name in runs.context:
        own |= indicators_of(name, labels_in(name, asked), runs.context[name])
    context = {name: own.get(name, np.full(len(runs), asked[name])) for name in asked}
    return samples, learning.gather_turns(attrs.evolve(runs, context=context), recorded)


def _recipe(problem: Problem, runs: ReferenceSet) -> Recipe:
    """The problem's own recipe, without what these runs do not have."""
    recipe = recipe_for(problem)
    table = problem.table.read() if problem.table and problem.table.is_here() else None
    if table is not None and not set(runs.names) <= set(table.names):
        table = None
    known = (*runs.columns, *(table.columns if table else ()), TIME)

    def has(text: str) -> bool:
        try:
            names = RowFormula(text, known).inputs
        except InputError:  # the name of some other column
            return False
        return all(find_name(n, known) or find_name(split_variable(n)[0], known) for n in names)

    context = tuple(name for name in recipe.context if has(name))
    sources = {name: text for name, text in recipe.sources.items() if name != MEASURED or has(text)}
    is_plan = not all(map(has, sources.values())) or find_name(COST_RATE, runs.columns)
    if is_plan and all(find_name(name, runs.columns) for name in problem.bases):
        sources = {name: name for name in problem.bases}
        recipe = attrs.evolve(recipe, start_when=None, end_when=None, passes="first", missing=())
    missing = recipe.missing
    return attrs.evolve(
        recipe,
        sources=sources,
        context=context,
        labelled=tuple(name for name in recipe.labelled if name in (*context, *recipe.phases)),
        step=None if runs.clocked else recipe.step,
        missing={k: v for k, v in missing.items() if has(k)}
        if isinstance(missing, Mapping)
        else missing,
        table=table,
        select=None,
    )
