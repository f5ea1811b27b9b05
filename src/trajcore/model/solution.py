"""The answer, with all that is known about it."""

import importlib
import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any, Literal, cast

import attrs
import numpy as np
from scipy.special import ndtri, stdtrit

from trajcore.model.advice import Advice
from trajcore.model.cost import CostModel
from trajcore.model.errors import InputError
from trajcore.model.evaluation import rate_along
from trajcore.model.fit import Fit
from trajcore.model.learner import LearntCost
from trajcore.model.limits import MOST_POINTS
from trajcore.model.prior import Prior
from trajcore.model.program import Optimum, Program
from trajcore.model.relations import Relation
from trajcore.model.solver import Solver
from trajcore.model.trajectory import Trajectory
from trajcore.model.values import Array, Value, finite, one_of, whole
from trajcore.model.verdict import BestRun, Saving, Verdict


@attrs.frozen
class Statistics(Value):
    """One row of the savings table: the mean, sample standard deviation, extremes and quartiles."""

    mean: float
    std: float
    min: float
    q1: float
    median: float
    q3: float
    max: float


@attrs.frozen
class Savings(Value):
    """The answer against each run that was used, both costed by the same model.

    Attributes:
        absolute: Of the run's cost less the answer's.
        percent: Of that over the run's absolute cost, in percent. None if a run costs nothing.
    """

    absolute: Statistics
    percent: Statistics | None


@attrs.frozen
class Arrival(Value):
    """The `time` at which the end conditions are first all met (T*), and the `cost` until then."""

    time: float
    cost: float


@attrs.frozen
class Interval(Value):
    """From `low` to `high`: where the measured cost would fall with probability `level`.

    It covers the cost model's error, as found by `method`, and nothing else.
    """

    level: float
    low: float
    high: float
    method: str


@attrs.frozen
class CostError(Value):
    """The standard deviation of a total, and its degrees of freedom; infinite for a Gaussian."""

    method: str
    deviation: float
    freedom: float

    def around(self, cost: float, level: float) -> Interval:
        """The two-sided interval."""
        tail = (1 + level) / 2
        quantile = ndtri(tail) if self.freedom == math.inf else stdtrit(self.freedom, tail)
        half = float(quantile * self.deviation)
        return Interval(level, cost - half, cost + half, self.method)


@attrs.frozen
class Reference(Value):
    """What became of one run.

    Attributes:
        name: Its name.
        used: Whether it informs the answer.
        reason: Why not, otherwise None.
        cost: Its cost by the model, adjusted to the context that was asked for.
        measured_cost: The integral of its measured rate, where one was measured.
        duration: How long it lasted.
        weight: How much it pulls the answer.
    """

    name: str
    used: bool
    reason: str | None = None
    cost: float | None = None
    measured_cost: float | None = None
    duration: float | None = None
    weight: float = 0.0


@attrs.frozen
class Cluster(Value):
    """One group of runs, optimised apart.

    Attributes:
        references: The names of its runs.
        optimum: Its answer, or None if it has none.
        reason: Why it has none.
    """

    references: tuple[str, ...]
    optimum: Optimum | None
    reason: str | None = None


@attrs.frozen(kw_only=True, repr=False)
class Solution(Optimum):
    """An `Optimum`, with what a user needs to judge it.

    Attributes:
        arrival: When the end conditions are first all met.
        savings: Against the runs.
        warnings: What the user should act on. An ordinary problem gives none.
        clusters: Each group's answer, cheapest first, where groups were asked for.
        unit: The label of the cost.
        fit: What was learnt from the runs. Pass it to `optimise` to ask again.
        prior: The Gaussian of the group that the answer comes from.
        program: The reduced problem that it solves.
        solver: What solved it.
        relations: What was learnt between the components, unless that was turned off.
    """

    arrival: Arrival
    savings: Savings
    warnings: tuple[str, ...]
    clusters: tuple[Cluster, ...]
    unit: str
    fit: Fit
    prior: Prior
    program: Program
    solver: Solver
    cost_error: CostError | None
    relations: tuple[Relation, ...] = ()

    def __repr__(self) -> str:
        percent = self.savings.percent
        saving = "" if percent is None else f", mean saving {percent.mean:.1f}%"
        return (
            f"<Solution: cost {f'{self.cost:.6g} {self.unit}'.strip()}{saving}, duration "
            f"{self.duration:.6g}, radius {self.radius:.3g}, {len(self.warnings)} warning(s)>"
        )

    def _repr_html_(self) -> str:
        return str(_later("report").solution_html(self))

    def interval(self, level: float = 0.95) -> Interval | None:
        """The interval of the cost model's error. None for a given cost without `noise`."""
        if not 0 < finite(level, "The level") < 1:
            raise InputError(f"The level must lie between 0 and 1, such as 0.95, but is {level}.")
        return None if self.cost_error is None else self.cost_error.around(self.cost, level)

    @cached_property
    def references(self) -> tuple[Reference, ...]:
        """Every run, then those that were left out."""
        runs = self.fit.projection
        weights = dict(zip(self.prior.names, self.prior.weights.tolist(), strict=True))
        totals = self.fit.measured_costs
        known = [math.nan] * len(runs) if totals is None else totals.tolist()
        measured = [None if math.isnan(total) else total for total in known]
        costs, durations = self.fit.ranking.whole.costs.tolist(), runs.durations.tolist()
        used = (
            Reference(name, True, None, cost, total, duration, weights.get(name, 0.0))
            for name, cost, total, duration in zip(
                runs.names, costs, measured, durations, strict=True
            )
        )
        return (*used, *(Reference(run.name, False, run.reason) for run in runs.left_out))

    @property
    def verdict(self) -> Verdict:
        """Whether it can be performed, and whether it beats the best run."""
        return cast("Verdict", self._assessment.verdict)

    @property
    def best_run(self) -> BestRun | None:
        """The cheapest recorded run of the task that was asked, if any did that task."""
        return cast("BestRun | None", self._assessment.best_run)

    @property
    def saving(self) -> Saving | None:
        """What it saves on that run, with an interval."""
        return cast("Saving | None", self._assessment.saving)

    @cached_property
    def _assessment(self) -> Any:
        return _later("core.judging").Assessment(self)

    @property
    def learnt_cost(self) -> LearntCost | None:
        """The learnt model, if it is the one in use: a saved fit may be asked of another cost."""
        learnt = self.fit.learnt
        return learnt if learnt is not None and learnt.model == self.program.cost else None

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """What was left out on request, dropped or mended. None of it calls for action."""
        return tuple(_later("core.judging").notes_on(self.fit, self.prior, self.program))

    @cached_property
    def advice(self) -> tuple[Advice, ...]:
        """What to do differently from the usual run, and then from the best run if there is one."""
        return tuple(_later("core.judging").advise(self))

    def table(self, points: int = 201) -> Mapping[str, Array]:
        """`time`, each component, any phase's label, and `cost_rate`, at even times."""
        return table_of(self.trajectory, self.program.cost, points)

    def to_frame(
        self, points: int = 201, *, library: Literal["polars", "pandas"] = "polars"
    ) -> Any:
        """`table` as a data frame."""
        one_of(library, "library", ("polars", "pandas"))
        return importlib.import_module(library).DataFrame(dict(self.table(points)))


def _later(layer: str) -> Any:
    """A layer above this one, for what is worked out only when it is read."""
    return importlib.import_module(f"trajcore.{layer}")


def table_of(trajectory: Trajectory, cost: CostModel, points: int) -> dict[str, Array]:
    """The columns of trajectory.csv."""
    s = np.linspace(0, 1, whole(points, "The number of points", 2, MOST_POINTS))
    names = trajectory.space.bases
    # In pieces, since a basis matrix for every point at once could be very large.
    pieces = [
        trajectory.sample(names, piece) | {"cost_rate": rate_along(cost, trajectory, piece)}
        for piece in np.array_split(s, 1 + points // 10_000)
    ]
    values = {name: np.concatenate([piece[name] for piece in pieces]) for name in pieces[0]}
    time, phase = s * trajectory.duration, trajectory.space.phase_column
    return {
        "time": time,
        **{name: values[name] for name in names},
        **({phase: cast("Array", trajectory.phase(time))} if phase else {}),
        "cost_rate": values["cost_rate"],
    }
