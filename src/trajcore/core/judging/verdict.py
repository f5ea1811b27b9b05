"""Can a trajectory be performed, and is it better than the best run?"""

import math
from functools import cached_property
from typing import Literal

import attrs
import numpy as np

from trajcore.core.judging.doubts import Evidence
from trajcore.core.learning import Smoothed, higher_derivatives, learn_relations, smooth, steadiest
from trajcore.core.posing import best_run_of, peers_of
from trajcore.core.solving import Overclaim, overclaim_of
from trajcore.model.cost import CostModel
from trajcore.model.projection import Projection
from trajcore.model.quadrature import gauss
from trajcore.model.relations import Dynamics
from trajcore.model.solution import Solution
from trajcore.model.verdict import BestRun, Saving, Verdict
from trajcore.model.wording import amount

_QUANTILE = 1.96  # of the normal distribution, for 95%
_NEGLIGIBLE = 1e-3  # of a cost: what smoothing a run and summing its rate can change
_SOUGHT_OUT = 1.0  # standard deviations by which an optimiser picks the errors that flatter it
_MOST_DOUBTS = 4

Comparison = Literal["better", "unclear", "no better"]


class Assessment:
    """What the recorded runs say of a solution. Each part is worked out when it is first read."""

    def __init__(self, solution: Solution) -> None:
        self._solution, self._fit = solution, solution.fit

    @cached_property
    def best_run(self) -> BestRun | None:
        """The cheapest run of the task that was asked."""
        program, way = self._solution.program, steadiest(self._recorded)
        return best_run_of(self._fit, program, peers_of(self._fit.projection, program, way))

    @cached_property
    def saving(self) -> Saving | None:
        """On the best run, both by the model; its interval also heeds that run's meter."""
        solution, best = self._solution, self.best_run
        if best is None:
            return None
        check = self._fit.cost_check if solution.learnt_cost else None
        bias, deviation, allowance = overclaim_of(solution.program, solution, check)
        bias += _SOUGHT_OUT * deviation
        if (surrogate := solution.program.surrogate) is not None:
            deviation = math.hypot(deviation, _error_of(surrogate, self._recorded.runs))
        elif solution.cost_error is not None:
            deviation = math.hypot(deviation, solution.cost_error.deviation)
        return self._saving(best, solution.cost, Overclaim(bias, deviation, allowance))

    @cached_property
    def verdict(self) -> Verdict:
        """On the answer."""
        return self._verdict(self._evidence.doubts(smooth(self._as_a_run())), self.saving)

    def verdicts(self, runs: Projection, costs: list[float]) -> list[Verdict]:
        """On other runs, which have these costs by the model."""
        best, error, verdicts = self.best_run, self._solution.cost_error, []
        smoothed, measured = smooth(runs, range(len(runs))), runs.measured_costs
        for index, cost in enumerate(costs):
            bias = 0.0 if measured is None else float(measured[index]) - cost
            deviation = 0.0 if error is None or measured is not None else error.deviation
            saving = None if best is None else self._saving(best, cost, Overclaim(bias, deviation))
            doubts = self._evidence.doubts(smoothed.take(np.array([index])))
            verdicts.append(self._verdict(doubts, saving))
        return verdicts

    def _saving(self, best: BestRun, cost: float, overclaim: Overclaim) -> Saving:
        by_model = best.cost - cost
        is_metered = best.measured_cost is not None and self._solution.cost_error is not None
        reference = best.measured_cost if is_metered and best.measured_cost else best.cost
        corrected = reference - cost - overclaim.bias
        half = _QUANTILE * overclaim.deviation + _NEGLIGIBLE * abs(cost)
        # Where there is a surrogate, it is the better judge.
        estimates = [corrected] if self._solution.program.surrogate else [corrected, by_model]
        low, high = min(estimates) - half, max(estimates) + half
        low, high = low + overclaim.allowance, high + overclaim.allowance
        return Saving(by_model, min(low, by_model), max(high, by_model))

    def _verdict(self, doubts: list[str], saving: Saving | None) -> Verdict:
        ranking = self._fit.ranking
        unpredicted = [name for name, each in ranking.outcomes.items() if not each.is_predicted]
        doubts += [f'The runs do not predict "{n}".' for n in unpredicted if n != ranking.minimised]
        caveat = "it is in doubt" if doubts else None
        if not self._dynamics.is_complete:
            caveat = caveat or "the runs do not settle how the components depend on each other"
        if ranking.minimised in unpredicted:
            caveat = f'the runs do not predict "{ranking.minimised}"'
        comparison, reason = self._compared(saving, caveat)
        reasons = (*doubts[:_MOST_DOUBTS], reason)
        return Verdict("doubtful" if doubts else "supported", comparison, reasons)

    def _compared(self, saving: Saving | None, caveat: str | None) -> tuple[Comparison, str]:
        best, unit = self.best_run, self._solution.unit
        if best is None or saving is None:
            return "unclear", "No recorded run did the task that was asked, so none is compared."
        name, saved = f'run "{best.name}"', amount(abs(saving.amount), unit, 3)
        span = f"{amount(saving.low, '', 3)} to {amount(saving.high, unit, 3)}"
        cure = f"Repeat {name}." if best.is_admissible else "That run did not quite do the task."
        if saving.amount <= _NEGLIGIBLE * abs(best.cost):
            if self._solution.program.surrogate and saving.low + saving.high > 0:
                return "unclear", f"Its saving on {name} could be {span}. {cure}"
            is_dearer = saving.amount < -_NEGLIGIBLE * abs(best.cost)
            gap = f"{saved} more than" if is_dearer else "the same as"
            return (
                "no better" if best.is_admissible else "unclear",
                f"It costs {gap} {name}. {cure}",
            )
        if saving.low <= 0:
            return "unclear", f"It saves {saved} on {name}, but that could be {span}. {cure}"
        if caveat is not None:
            return "unclear", f"It would save {saved} on {name}, but {caveat}. {cure}"
        return "better", f"It saves {saved} on {name}, and very likely {span}."

    @cached_property
    def _recorded(self) -> Smoothed:
        return smooth(self._fit.projection, self._fit.ranking.cheapest)

    @cached_property
    def _dynamics(self) -> Dynamics:
        """An answer is judged by the relations, even if it was not asked to hold them."""
        return self._fit.dynamics or learn_relations(self._recorded)

    @cached_property
    def _evidence(self) -> Evidence:
        solution, space = self._solution, self._fit.projection.space
        also = higher_derivatives(space, solution.learnt_cost, None)
        return Evidence(self._recorded, dict(solution.trajectory.context), self._dynamics, also)

    def _as_a_run(self) -> Projection:
        subspace = self._solution.program.subspace
        coefficients, duration = subspace.locate(self._solution.z)
        return attrs.evolve(
            self._fit.projection.take(np.zeros(1, np.intp)),
            coefficients=coefficients[np.newaxis],
            durations=np.reshape(duration, 1),
            context={name: np.array([value]) for name, value in subspace.context.items()},
            binned=None,
        )


def _error_of(model: CostModel, runs: Projection) -> float:
    """The root mean square by which a model misses the runs' measured totals."""
    nodes, weights = gauss(runs.rates.shape[1])
    samples = runs.sample(model.inputs, nodes, np.arange(len(runs)))
    rates = model.rate({name: column.ravel() for name, column in samples.items()})
    misses = (rates.reshape(runs.rates.shape) - runs.rates) @ weights * runs.durations
    return float(np.sqrt(np.mean(misses**2)))
