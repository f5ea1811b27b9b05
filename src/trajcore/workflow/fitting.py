"""Everything that needs the runs, done once."""

from concurrent.futures import Executor
from typing import Any

import attrs

from trajcore.core import learning
from trajcore.formula import Formula
from trajcore.model.alignment import stated
from trajcore.model.basis import as_fitted
from trajcore.model.fit import Fit, Ranking
from trajcore.model.labels import context_values
from trajcore.model.learner import CostLearner, LearntCost
from trajcore.model.problem import Problem
from trajcore.model.projection import Projection
from trajcore.model.run_table import RunTable
from trajcore.model.values import content, of_kind
from trajcore.workflow.aligning import space_for
from trajcore.workflow.columns import Recipe
from trajcore.workflow.functions import cost_model, total_model
from trajcore.workflow.origin import check_origin, mismatch, origin_of
from trajcore.workflow.outcomes import limited_outcomes, outcomes_for
from trajcore.workflow.preflight import check_limits
from trajcore.workflow.screening import Summary, screened
from trajcore.workflow.side_table import table_for
from trajcore.workflow.streaming import Progress, project_stream


def fit(
    problem: Problem, *, executor: Executor | None = None, progress: Progress | None = None
) -> Fit:
    """Learn all that there is to learn from the runs, so that `optimise` need not touch them.

    Args:
        problem: The runs, their bases and the cost.
        executor: Where to read and project, a batch of runs at a time. By default, here.
        progress: Called after each batch with the number done, and the total if it is known.
    """
    require_problem(problem)

    def project(recipe: Recipe) -> tuple[Projection, Summary]:
        space = space_for(problem, recipe)
        return project_stream(problem.references, recipe, space, executor, progress)

    runs, _ = screened(problem, project)
    kept = learning.vouched_for(runs, problem.keep, problem.weights)
    runs = learning.without_copies(runs, kept)
    runs = learning.without_outliers(runs, kept)
    learnt = None
    if isinstance(problem.cost, CostLearner):
        runs, learnt = learning.learn_cost_robustly(problem.cost, runs, kept)
    return _with_dynamics(assemble(problem, projection=runs, learnt=learnt), problem)


def _with_dynamics(fitted: Fit, problem: Problem) -> Fit:
    """With the relations and the check of the cost, if `problem` needs and it lacks them."""
    if fitted.dynamics is not None or not (problem.holds_relations or problem.keeps_to_support):
        return fitted
    smoothed, learnt = learning.smooth(fitted.projection), fitted.learnt
    check = None if learnt is None else learning.learn_cost_check(smoothed, learnt.model.inputs)
    return attrs.evolve(fitted, dynamics=learning.learn_relations(smoothed), cost_check=check)


def require_problem(problem: Problem) -> None:
    """Refuse anything else, such as the path of a problem file."""
    of_kind(problem, Problem, "The problem", "To read a file, use load_problem(path).")
    check_limits(problem)


def assemble(
    problem: Problem, *, projection: Projection, learnt: LearntCost | None, **others: Any
) -> Fit:
    """A fit from what was learnt, by the names of its fields, ranked as `problem` asks."""
    others["table"] = table_for(problem, projection, others.get("table"))
    ranking = _ranking(problem, projection, learnt, others["table"])
    return Fit(
        origin=origin_of(problem), projection=projection, learnt=learnt, ranking=ranking, **others
    )


def refitted(fitted: Fit, problem: Problem) -> Fit:
    """`fitted`, checked against `problem`, and ranked again if that asks for another ranking."""
    of_kind(fitted, Fit, "`fitted`", "To read a file, use load_fit(path).")
    check_origin(dict(fitted.origin), problem)
    for name, asked in problem.bases.items():
        held = stated(fitted.projection.space.bases[name])
        if held != as_fitted(asked, attrs.asdict(held, recurse=False)):
            raise mismatch(f"The basis of {name}", held, asked)
    fitted = _with_dynamics(fitted, problem)
    if problem.table is not None:
        fitted = attrs.evolve(fitted, table=table_for(problem, fitted.projection, fitted.table))
    if fitted.ranking.settings == _settings(problem, fitted.table):
        return fitted
    learnt = fitted.learnt
    if isinstance(problem.cost, CostLearner) and (learnt is None or learnt.learner != problem.cost):
        raise mismatch("The learnt cost", learnt and learnt.learner, problem.cost)
    return attrs.evolve(fitted, ranking=_ranking(problem, fitted.projection, learnt, fitted.table))


def _settings(problem: Problem, table: RunTable | None) -> tuple[object, ...]:
    ranked_by = problem.cost, problem.context, problem.best, problem.weights
    total = () if problem.total is None else (problem.total,)
    outcomes = () if table is None else (table, problem.outcome, *limited_outcomes(problem))
    return *ranked_by, content(problem.covariance), problem.clusters, *total, *outcomes


def _ranking(
    problem: Problem, projection: Projection, learnt: LearntCost | None, table: RunTable | None
) -> Ranking:
    outcomes = outcomes_for(problem, projection, table)
    if isinstance(problem.cost, CostLearner):
        assert learnt is not None
        cost = learnt.model
    elif problem.outcome is not None:
        cost = Formula(outcomes[problem.outcome].formula)
    elif problem.total is not None:
        cost = total_model(problem.total, projection.trajectory(0), problem.context)
    else:
        cost = cost_model(problem.cost, projection.trajectory(0))
    ranking = learning.rank_by_cluster(
        projection,
        cost,
        clusters=problem.clusters,
        best=problem.best,
        weights=problem.weights,
        covariance=problem.covariance,
        context=context_values(problem.context, projection.context),
    )
    settings = _settings(problem, table)
    return attrs.evolve(ranking, settings=settings, outcomes=outcomes, minimised=problem.outcome)
