"""Everything that needs the runs, done once."""

from concurrent.futures import Executor

import attrs
import numpy as np

from trajcore.core.learning import (
    estimate_prior,
    find_clusters,
    find_outliers,
    learn_cost,
    mismeasured,
    require_runs,
    run_named,
    suspects,
)
from trajcore.core.numerics.integration import total_cost
from trajcore.model.basis import Basis, UnsizedBasis
from trajcore.model.errors import InputError, suggestion
from trajcore.model.fit import Fit, Ranking
from trajcore.model.learner import CostLearner, LearntCost
from trajcore.model.prior import Prior
from trajcore.model.problem import Problem
from trajcore.model.projection import Projection
from trajcore.model.values import content, of_kind
from trajcore.workflow.columns import Recipe
from trajcore.workflow.functions import cost_model
from trajcore.workflow.sizing import sized_space
from trajcore.workflow.streaming import MEASURED, Progress, project_stream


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
    recipe = recipe_for(problem)
    space = sized_space(problem, recipe)
    projection = project_stream(problem.references, recipe, space, executor, progress)
    require_runs(len(projection), projection.left_out, least=2)
    kept = _kept(problem, projection)
    if problem.keep is not True:
        projection = _without(projection, find_outliers(projection), kept)
        require_runs(len(projection), projection.left_out, least=2)
    learnt = None
    if isinstance(problem.cost, CostLearner):
        projection, learnt = _learn(problem.cost, projection, kept)
    return assemble(problem, projection, learnt)


def require_problem(problem: Problem) -> None:
    """Refuse anything else, such as the path of a problem file."""
    of_kind(problem, Problem, "The problem", "To read a file, use load_problem(path).")


def assemble(problem: Problem, projection: Projection, learnt: LearntCost | None) -> Fit:
    """A fit from its parts, ranked as `problem` asks."""
    ranking = _rank(problem, projection, learnt)
    return Fit(origin=origin_of(problem), projection=projection, learnt=learnt, ranking=ranking)


def recipe_for(problem: Problem) -> Recipe:
    """The columns that `problem` wants, and its cut."""
    sources = {name: problem.sources.get(name, name) for name in problem.bases}
    if isinstance(problem.cost, CostLearner):
        sources[MEASURED] = problem.cost.measured
    return Recipe(
        sources=sources,
        context=tuple(problem.context),
        start_when=problem.start_when,
        end_when=problem.end_when,
    )


def _kept(problem: Problem, projection: Projection) -> set[str]:
    """The runs that the user has vouched for."""
    if problem.keep is True:
        return set(projection.names)
    weights = {} if isinstance(problem.weights, str) else problem.weights
    if not problem.keep and not weights:
        return set()
    known = dict.fromkeys((*projection.names, *(run.name for run in projection.left_out)))
    for name in problem.keep or ():
        if run_named(name, known) is None:
            raise InputError(
                f'`keep` names "{name}", which is not a run. {suggestion(name, known)}'
            )
    names = (*(problem.keep or ()), *(name for name, weight in weights.items() if weight))
    return {run_named(name, known) or name for name in names}


def _without(projection: Projection, reasons: dict[int, str], kept: set[str]) -> Projection:
    return projection.without(
        {i: why for i, why in reasons.items() if projection.names[i] not in kept}
    )


def _learn(
    learner: CostLearner, projection: Projection, kept: set[str]
) -> tuple[Projection, LearntCost]:
    """Learn the cost, without the runs whose measurements the others contradict."""
    learnt = learn_cost(learner, projection)
    for _ in range(3):
        doubtful = suspects(projection, learnt)
        doubtful = doubtful[[projection.names[run] not in kept for run in doubtful]]
        if not len(doubtful):
            break
        others = learn_cost(learner, projection.without(dict.fromkeys(doubtful.tolist(), "")))
        totals, model = projection.measured_costs, others.model
        assert totals is not None
        errors = [
            totals[run] - total_cost(model, projection.trajectory(run), 1) for run in doubtful
        ]
        reasons = mismeasured(projection, doubtful, np.array(errors), others)
        if not reasons:
            break
        projection = projection.without(reasons)
        learnt = others if len(reasons) == len(doubtful) else learn_cost(learner, projection)
    return projection, learnt


def _settings(problem: Problem) -> tuple[object, ...]:
    ranked_by = problem.cost, problem.context, problem.best, problem.weights
    return *ranked_by, content(problem.covariance), problem.clusters


def _rank(problem: Problem, projection: Projection, learnt: LearntCost | None) -> Ranking:
    if isinstance(problem.cost, CostLearner):
        assert learnt is not None
        cost = learnt.model
    else:
        cost = cost_model(problem.cost, projection.trajectory(0))

    def prior_of(runs: Projection, best: int | None) -> Prior:
        return estimate_prior(
            runs,
            cost,
            best=best,
            weights=problem.weights,
            covariance=problem.covariance,
            context=problem.context,
        )

    whole = prior_of(projection, problem.best)
    asked = None if problem.clusters in (1, "auto") else int(problem.clusters)
    found = find_clusters(whole, asked)
    groups, ignored = [whole], []
    if len(found) > 1 and problem.clusters == 1:
        ignored = [len(group) for group in found]
    elif len(found) > 1:
        groups = [
            prior_of(projection.take(group), problem.best and min(problem.best, len(group)))
            for group in found
        ]
    return Ranking(
        settings=_settings(problem),
        cost=cost,
        whole=whole,
        groups=tuple(groups),
        ignored_groups=tuple(ignored),
    )


def origin_of(problem: Problem) -> dict[str, str]:
    """All that shapes a fit but the bases, by the key of the problem file that sets it."""
    learner = problem.cost if isinstance(problem.cost, CostLearner) else None
    return {
        "components": ", ".join(sorted(problem.bases)),
        **{f"source of {name}": problem.sources.get(name, name) for name in problem.bases},
        **{f"period of {name}": repr(period) for name, period in problem.periods.items()},
        "context": ", ".join(sorted(problem.context)),
        "start_when": problem.start_when or "",
        "end_when": problem.end_when or "",
        "keep": "true" if problem.keep is True else ", ".join(sorted(problem.keep or ())),
        "measured": learner.measured if learner else "",
        **{f"reading {key}": value for key, value in problem.references.reading().items()},
    }


def mismatch(what: str, held: object, asked: object) -> InputError:
    """The error for a question that a fit cannot answer."""
    return InputError(
        f"The fit does not hold what the problem asks for. {what}: the fit has "
        f"{held or 'none'}, and the problem {asked or 'none'}. Change it back, or fit again."
    )


def check_origin(origin: dict[str, str], problem: Problem) -> None:
    """Refuse a problem that would have made other coefficients or rates of the runs."""
    asked = origin_of(problem)
    for key in dict.fromkeys((*asked, *origin)):
        if key.startswith("reading ") and not (key in origin and key in asked):
            continue
        held, wanted = origin.get(key, ""), asked.get(key, "")
        # A cost that is given needs nothing measured, so any fit will do for it.
        if held != wanted and (key != "measured" or wanted):
            raise mismatch(key.capitalize(), held and f'"{held}"', wanted and f'"{wanted}"')


def refitted(fitted: Fit, problem: Problem) -> Fit:
    """`fitted`, checked against `problem`, and ranked again if that asks for another ranking."""
    of_kind(fitted, Fit, "`fitted`", "To read a file, use load_fit(path).")
    check_origin(dict(fitted.origin), problem)
    for name, asked in problem.bases.items():
        held: Basis = fitted.projection.space.bases[name]
        if held != (asked.sized(held.size) if isinstance(asked, UnsizedBasis) else asked):
            raise mismatch(f"The basis of {name}", held, asked)
    if fitted.ranking.settings == _settings(problem):
        return fitted
    learnt = fitted.learnt
    if isinstance(problem.cost, CostLearner) and (learnt is None or learnt.learner != problem.cost):
        raise mismatch("The learnt cost", learnt and learnt.learner, problem.cost)
    return attrs.evolve(fitted, ranking=_rank(problem, fitted.projection, learnt))
