"""From a problem to its solution."""

from collections.abc import Iterator
from functools import partial

import attrs

from trajcore.core import judging
from trajcore.core.judging import arrival, error_from_runs, noise_of, savings, white_noise
from trajcore.core.posing import build_qp, with_recorded
from trajcore.core.solving import solve, tune_nu, with_room
from trajcore.model.errors import InfeasibleError
from trajcore.model.fit import Fit
from trajcore.model.learner import CostLearner, LearntCost
from trajcore.model.prior import Prior
from trajcore.model.problem import Problem
from trajcore.model.program import Optimum, Program
from trajcore.model.solution import Cluster, CostError, Solution
from trajcore.model.solver import Solver
from trajcore.registry import Registry
from trajcore.registry import solver as named_solver
from trajcore.workflow.fitting import fit, refitted, require_problem
from trajcore.workflow.functions import constraints_of


def optimise(
    problem: Problem, *, fitted: Fit | None = None, registry: Registry | None = None
) -> Solution:
    """Find a cheaper run than the recorded ones that stays close enough to them to be performed.

    Args:
        problem: The runs and the question.
        fitted: What `fit` learnt from the runs earlier. They are then not touched.
        registry: Where to look for the solver. By default, among the installed plugins.

    Raises:
        InputError: The runs or the problem cannot be used as given.
        InfeasibleError: No admissible trajectory was found.
    """
    require_problem(problem)
    solver = problem.solver
    if not isinstance(solver, Solver):
        solver = named_solver(solver, registry=registry)
    fitted = fit(problem) if fitted is None else refitted(fitted, problem)

    answers: list[tuple[Prior, Program, Optimum]] = []
    refusals: list[tuple[Prior, InfeasibleError]] = []
    for prior, program in _programs(problem, fitted, solver):
        try:
            answers.append((prior, program, _search(problem, program, solver)))
        except InfeasibleError as error:
            refusals.append((prior, error))
    if not answers:
        raise min((error for _, error in refusals), key=lambda e: e.smallest_radius or float("inf"))
    answers.sort(key=lambda answer: answer[2].cost)
    clusters = (
        *(Cluster(prior.names, optimum) for prior, _, optimum in answers),
        *(Cluster(prior.names, None, str(error)) for prior, error in refusals),
    )

    prior, program, optimum = answers[0]
    learnt = fitted.learnt if isinstance(problem.cost, CostLearner) else None
    saved = savings(fitted.ranking.whole.costs, optimum.cost)
    cost_error = _cost_error(problem, fitted, learnt, optimum.duration)
    narrow = problem.envelope is True and problem.nu_max is None
    return Solution(
        **attrs.asdict(optimum, recurse=False),
        arrival=arrival(program, optimum),
        savings=saved,
        warnings=(
            *judging.about_runs(fitted, prior),
            *judging.about_freedom(prior, program, narrow=narrow),
            *judging.about_request(fitted, prior, program),
            *judging.about_cost(learnt, optimum, saved, cost_error),
            *judging.about_search(program, optimum),
        ),
        clusters=() if problem.clusters == 1 else clusters,
        unit=problem.unit,
        fit=fitted,
        prior=prior,
        program=program,
        solver=solver,
        cost_error=cost_error,
    )


def _programs(problem: Problem, fitted: Fit, solver: Solver) -> Iterator[tuple[Prior, Program]]:
    constraints = constraints_of(problem.constraints, fitted.projection.trajectory(0))
    endpoints = problem.endpoints
    if len(fitted.ranking.groups) > 1:
        endpoints = with_recorded(endpoints, fitted.ranking.whole)
    for prior in fitted.ranking.groups:
        build = partial(
            build_qp,
            prior,
            fitted.ranking.cost,
            endpoints=endpoints,
            constraints=constraints,
            duration=problem.duration,
        )
        if problem.nu_max is None:
            narrow = build(envelope=problem.envelope)
            yield prior, with_room(narrow, partial(build, envelope="range"), solver)
        else:  # the paper's search stops at the first bound, and a corridor is all bounds
            yield prior, build(envelope="range" if problem.envelope else False)


def _search(problem: Problem, program: Program, solver: Solver) -> Optimum:
    if problem.nu_max is not None:
        return tune_nu(program, solver, nu_max=problem.nu_max, scan=problem.scan)
    return solve(program, solver, radius=problem.radius, nu=problem.nu)


def _cost_error(
    problem: Problem, fitted: Fit, learnt: LearntCost | None, duration: float
) -> CostError | None:
    if learnt is None:
        return None if problem.noise is None else white_noise(problem.noise, duration)
    if problem.interval == "runs":
        return error_from_runs(learnt, fitted.projection, duration)
    return white_noise(noise_of(learnt, fitted.projection), duration)
