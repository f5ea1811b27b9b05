"""All that is learnt from the runs."""

import importlib
from collections.abc import Mapping

import attrs
import numpy as np

from trajcore.model.cost import CostModel
from trajcore.model.ensemble import Ensemble
from trajcore.model.learner import LearntCost
from trajcore.model.outcome import LearntOutcome
from trajcore.model.prior import Prior
from trajcore.model.projection import Projection
from trajcore.model.relations import Dynamics
from trajcore.model.run_table import RunTable
from trajcore.model.values import Array, Value, frozen_map

_CHEAPEST = 32


@attrs.frozen(kw_only=True)
class Ranking(Value):
    """The runs ranked for one cost, context and choice of the best.

    Attributes:
        settings: What it was made for, so that it is made again only when that changes.
        cost: The cost rate.
        whole: The Gaussian of all the runs.
        groups: The Gaussian of each cluster that is optimised apart; just `whole` if there is one.
        ignored_groups: The sizes of clusters that are plain to see, but were not asked for.
        outcomes: The columns of the side table that are minimised or limited, as they were learnt.
        minimised: Which of those `cost` predicts, if any.
    """

    settings: tuple[object, ...] = ()
    cost: CostModel
    whole: Prior
    groups: tuple[Prior, ...]
    ignored_groups: tuple[int, ...]
    outcomes: Mapping[str, LearntOutcome] = attrs.field(factory=dict, converter=frozen_map)
    minimised: str | None = None

    @property
    def cheapest(self) -> list[int]:
        """The indices of the few cheapest runs, of all and of each cluster."""
        index_of = {name: run for run, name in enumerate(self.whole.names)}
        priors = (self.whole, *self.groups)
        return [index_of[p.names[run]] for p in priors for run in np.argsort(p.costs)[:_CHEAPEST]]


@attrs.frozen(kw_only=True, repr=False)
class Fit(Value):
    """What was learnt from the runs. It answers new questions without them.

    A saved fit holds every field but the ranking. A field that is added needs a default, which
    older files and pickles then get.

    Attributes:
        origin: How the runs were cut and their columns used; a question must agree with it.
        projection: The runs that are used, as coefficients, and those that were left out.
        learnt: The fitted cost model with its errors, if the cost was learnt.
        ranking: The mean, covariance, envelope and best runs.
        table: The rows that these runs have in the side table, if there is one.
        dynamics: The relations between the components, once a problem has asked for them.
        cost_check: A second model of a learnt cost, likewise, to test the first where it is used.
    """

    origin: Mapping[str, str] = attrs.field(converter=frozen_map)
    projection: Projection
    learnt: LearntCost | None
    ranking: Ranking
    table: RunTable | None = None
    dynamics: Dynamics | None = None
    cost_check: Ensemble | None = None

    @property
    def notes(self) -> tuple[str, ...]:
        """What was dropped or mended on the way, and how each outcome was learnt."""
        outcomes = self.ranking.outcomes.values()
        return (*self.projection.notes, *(note for outcome in outcomes for note in outcome.notes))

    @property
    def measured_costs(self) -> Array | None:
        """Each run's cost by the meter, or its outcome in the table; NaN where it has none."""
        if self.ranking.minimised is None:
            return self.projection.measured_costs
        outcome = self.ranking.outcomes[self.ranking.minimised]
        known = dict(zip(outcome.names, outcome.measured, strict=True))
        return np.array([known.get(name, np.nan) for name in self.projection.names])

    def _repr_html_(self) -> str:
        # Looked up late, since the report lies above the model.
        return str(importlib.import_module("trajcore.report").fit_html(self))

    def __repr__(self) -> str:
        runs = self.projection
        return f"<Fit: {len(runs)} runs used, {len(runs.left_out)} left out>"
