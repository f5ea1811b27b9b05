"""The search within one cluster of runs: the paper's, or one that holds what the runs obey."""

import contextlib
from collections.abc import Callable
from typing import NamedTuple

import attrs
import numpy as np

from trajcore.core import learning, posing, solving
from trajcore.core.numerics.integration import total_cost
from trajcore.model.cost import CostModel
from trajcore.model.errors import InfeasibleError
from trajcore.model.fit import Fit
from trajcore.model.prior import DEFAULT_RADIUS, Prior
from trajcore.model.problem import Problem
from trajcore.model.program import Optimum, Program
from trajcore.model.relations import Dynamics
from trajcore.model.solver import Solver
from trajcore.model.support import Support
from trajcore.model.trajectory import Trajectory

_CLEARANCE = 0.002  # of the cost: what keeping clear of a limit that the best run touched may add
_IN_HAND = 0.6  # of the saving on the best run: the most that is given up to allow for errors
_ROUNDING = 1e-5
_NEARLY_ADMISSIBLE = 1.0  # the radius within which the best run may be moved onto the limits


class Answer(NamedTuple):
    """An optimum, with the Gaussian and the program that it comes from."""

    prior: Prior
    program: Program
    optimum: Optimum


def search(
    problem: Problem, fit: Fit, prior: Prior, pose: Callable[[Prior], Program], solver: Solver
) -> Answer:
    """The answer near the runs of `prior`. `pose` writes the question on any Gaussian."""
    plain = pose(prior)
    if problem.holds_relations or problem.keeps_to_support:
        try:
            return _Search(problem, fit, prior, plain, pose, solver).answer()
        except InfeasibleError:
            pass  # the question leaves the evidence: the paper's method answers it, or says why not
    return Answer(prior, plain, _as_stated(problem, plain, solver))


def _as_stated(problem: Problem, program: Program, solver: Solver) -> Optimum:
    if problem.nu_max is not None:
        return solving.tune_nu(program, solver, nu_max=problem.nu_max, scan=problem.scan)
    return solving.solve(program, solver, radius=problem.radius, nu=problem.nu)


class _Search:
    """The question, with the relations and the support added to it."""

    def __init__(
        self,
        problem: Problem,
        fit: Fit,
        prior: Prior,
        plain: Program,
        pose: Callable[[Prior], Program],
        solver: Solver,
    ) -> None:
        self._problem, self._pose, self._solver = problem, pose, solver
        self._dynamics = fit.dynamics if problem.holds_relations and fit.dynamics else Dynamics()
        # Unless all that ties the components together is held, the answer must stay near.
        known = fit.dynamics or Dynamics(is_complete=False)
        is_complete = known.is_complete and known.relations == self._dynamics.relations
        self._radii = solving.RADII if is_complete else (DEFAULT_RADIUS,)

        learnt = fit.learnt if fit.learnt and fit.learnt.model == plain.cost else None
        recorded = learning.smooth(fit.projection, fit.ranking.cheapest)
        self._check = fit.cost_check if learnt else None
        self._support: Support | None = None
        self._surrogate: CostModel | None = None
        if problem.keeps_to_support:
            own = recorded.take(np.flatnonzero(np.isin(recorded.runs.names, prior.names)))
            own = learning.in_context(own, prior.context)
            self._support = learning.support_for_search(own, learnt, self._dynamics)
            if self._check and learning.outdoes(self._check, plain.cost, recorded):
                self._surrogate = self._check

        peers = posing.peers_of(fit.projection, plain, learning.steadiest(recorded))
        self._best = posing.best_run_of(fit, plain, peers)
        if self._best is not None and problem.best is None and problem.weights == "equal":
            prior = posing.among(prior, self._best.peers)
        self._prior = posing.broadened(prior, self._dynamics, self._support)

    def answer(self) -> Answer:
        """From the mean of the best runs; and if that does not beat the very best, from that."""
        problem, prior, best = self._problem, self._prior, self._best
        if not problem.keeps_to_support and problem.radius is None:
            program = self._program(prior)
            return Answer(prior, program, _as_stated(problem, program, self._solver))
        answer = self._reach(prior)
        is_candidate = best is not None and best.is_admissible and best.name in prior.names
        if best is None or not is_candidate or problem.radius is not None:
            return answer
        around_best = posing.centred(prior, np.equal(prior.names, best.name))
        state = around_best.mean
        as_run = Trajectory(prior.space, state[:-1], float(np.exp(state[-1])), prior.context)
        enough = self._cost(as_run, best.cost)
        enough += abs(enough) * (_CLEARANCE if self._dynamics.relations else _ROUNDING)
        for attempt in (self._reach, self._repeat):
            if self._cost_of(answer) > enough:
                with contextlib.suppress(InfeasibleError):
                    answer = min(answer, attempt(around_best), key=self._cost_of)
        in_hand = _IN_HAND * min(enough - self._cost_of(answer), best.cost - answer.optimum.cost)
        return Answer(
            answer.prior,
            *solving.with_pessimism(answer.program, self._solver, answer.optimum, in_hand),
        )

    def _cost_of(self, answer: Answer) -> float:
        return self._cost(answer.optimum.trajectory, answer.optimum.cost)

    def _cost(self, trajectory: Trajectory, as_stated: float) -> float:
        """By what the search minimises."""
        return as_stated if self._surrogate is None else total_cost(self._surrogate, trajectory, 1)

    def _program(self, prior: Prior) -> Program:
        cost_spread = float(prior.costs.std()) or 0.05 * abs(float(prior.costs[0]))
        program = attrs.evolve(self._pose(prior), surrogate=self._surrogate)
        program = posing.with_relations(program, self._dynamics, cost_spread)
        if self._support is None:
            return program
        radius = self._radii[-1] if self._problem.radius is None else self._problem.radius
        return posing.with_support(program, self._support, self._dynamics, within=radius / 2)

    def _reach(self, prior: Prior) -> Answer:
        stated, program = self._problem.radius, self._program(prior)
        radii, furthest = (self._radii, solving.FURTHEST) if stated is None else ((stated,), 0.0)
        optimum = solving.choose_reach(program, self._solver, radii, self._check, furthest)
        return Answer(prior, program, optimum)

    def _repeat(self, around_best: Prior) -> Answer:
        """The best run itself, moved as little as the conditions and constraints need."""
        program = self._pose(around_best)
        try:
            return Answer(around_best, program, solving.solve(program, self._solver, radius=0))
        except InfeasibleError as error:
            if not (needed := error.smallest_radius or np.inf) <= _NEARLY_ADMISSIBLE:
                raise
        return Answer(
            around_best, program, solving.solve(program, self._solver, radius=1.01 * needed)
        )
