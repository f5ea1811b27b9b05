"""From a problem to its solution."""

import math
from collections.abc import Callable
from functools import partial

import attrs

from trajcore.core import judging
from trajcore.core.posing import build_qp, with_recorded
from trajcore.model.errors import InfeasibleError
from trajcore.model.fit import Fit
from trajcore.model.learner import CostLearner
from trajcore.model.prior import Prior
from trajcore.model.problem import Problem
from trajcore.model.program import Optimum, Program
from trajcore.model.solution import Cluster, CostError, Solution
from trajcore.model.solver import Solver
from trajcore.registry import Registry
from trajcore.registry import solver as named_solver
from trajcore.workflow.fitting import fit, refitted, require_problem
from trajcore.workflow.functions import constraints_of
from trajcore.workflow.outcomes import outcome_error
from trajcore.workflow.searching import Answer, search


def optimise(
    problem: Problem, *, fitted: Fit | None = None, registry: Registry | None = None
) -> Solution:
    """Find a run that is cheaper than the recorded ones, and that they show can be performed.

    Args:
        problem: The runs and the question.
        fitted: What `fit` learnt from the runs earlier. They are then not touched.
        registry: Where to look for the solver. By default, among the installed plugins.

    Raises:
        InputError: The runs or the problem cannot be used as given.
        InfeasibleError: No admissible trajectory was found.
    """
    require_problem(problem)
    solver = _solver(problem, registry)
    fitted = fit(problem) if fitted is None else refitted(fitted, problem)
    question = _question(problem, fitted)
    answer, clusters = _cheapest_of_the_clusters(problem, fitted, question, solver)
    return _judged(answer, clusters, problem, fitted, solver)


def _solver(problem: Problem, registry: Registry | None) -> Solver:
    if isinstance(problem.solver, Solver):
        return problem.solver
    return named_solver(problem.solver, registry=registry)


def _question(problem: Problem, fitted: Fit) -> Callable[[Prior], Program]:
    """What writes the problem as a program on any Gaussian."""
    ranking, endpoints = fitted.ranking, problem.endpoints
    example = fitted.projection.trajectory(0)
    return partial(
        build_qp,
        cost=ranking.cost,
        endpoints=with_recorded(endpoints, ranking.whole) if len(ranking.groups) > 1 else endpoints,
        constraints=constraints_of(problem.constraints, example, ranking.outcomes),
        duration=problem.duration,
        envelope=problem.envelope,
        radius=problem.radius,
    )


def _cheapest_of_the_clusters(
    problem: Problem, fitted: Fit, question: Callable[[Prior], Program], solver: Solver
) -> tuple[Answer, tuple[Cluster, ...]]:
    """The cheapest answer, and what became of each cluster."""
    answers: list[Answer] = []
    refusals: list[tuple[Prior, InfeasibleError]] = []
    for prior in fitted.ranking.groups:
        try:
            answers.append(search(problem, fitted, prior, question, solver))
        except InfeasibleError as error:
            refusals.append((prior, error))
    if not answers:
        raise min((error for _, error in refusals), key=lambda e: e.smallest_radius or math.inf)
    answers.sort(key=lambda answer: answer.optimum.cost)
    return answers[0], (
        *(Cluster(answer.prior.names, answer.optimum) for answer in answers),
        *(Cluster(prior.names, None, str(error)) for prior, error in refusals),
    )


def _judged(
    answer: Answer, clusters: tuple[Cluster, ...], problem: Problem, fitted: Fit, solver: Solver
) -> Solution:
    prior, program, optimum = answer
    return Solution(
        **attrs.asdict(optimum, recurse=False),
        arrival=judging.arrival(program, optimum),
        savings=judging.savings(fitted.ranking.whole.costs, optimum.cost),
        warnings=(
            *judging.about_runs(fitted, prior),
            *judging.about_request(fitted, prior, program),
            *judging.about_search(program, optimum),
        ),
        clusters=() if problem.clusters == 1 else clusters,
        unit=problem.unit,
        fit=fitted,
        prior=prior,
        program=program,
        solver=solver,
        cost_error=_cost_error(problem, fitted, optimum),
        relations=fitted.dynamics.relations if problem.holds_relations and fitted.dynamics else (),
    )


def _cost_error(problem: Problem, fitted: Fit, optimum: Optimum) -> CostError | None:
    if problem.outcome is not None:
        return outcome_error(fitted.ranking.outcomes[problem.outcome], optimum.trajectory)
    learnt, duration = fitted.learnt, optimum.duration
    if learnt is None or not isinstance(problem.cost, CostLearner):
        return None if problem.noise is None else judging.white_noise(problem.noise, duration)
    if problem.interval == "runs":
        return judging.error_from_runs(learnt, fitted.projection, duration)
    return judging.white_noise(judging.noise_of(learnt, fitted.projection), duration)
