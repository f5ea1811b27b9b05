"""From runs to a fit: projection, outliers, clusters, the prior and the cost."""

from trajcore.core.learning.alignment import clock_for
from trajcore.core.learning.angles import gather_turns, unwrap
from trajcore.core.learning.batch import channels_of, on_progress
from trajcore.core.learning.channels import Channel
from trajcore.core.learning.clusters import rank_by_cluster
from trajcore.core.learning.copies import without_copies
from trajcore.core.learning.cost import learn_cost
from trajcore.core.learning.cost_check import learn_cost_check, outdoes
from trajcore.core.learning.counters import counted, directions, rate_of, running_total
from trajcore.core.learning.meters import learn_cost_robustly
from trajcore.core.learning.outcomes import learn_outcome, outcome_deviation
from trajcore.core.learning.outliers import without_outliers
from trajcore.core.learning.placeholders import Extremes, extremes_of, find_placeholders
from trajcore.core.learning.prior import estimate_prior
from trajcore.core.learning.progress import steadiest, way_of
from trajcore.core.learning.projection import project, project_batch, require_runs
from trajcore.core.learning.ranking import vouched_for
from trajcore.core.learning.regression import NODES
from trajcore.core.learning.relations import learn_relations
from trajcore.core.learning.sizes import adapted, choose_size
from trajcore.core.learning.smoothing import Smoothed, smooth
from trajcore.core.learning.support import (
    higher_derivatives,
    in_context,
    learn_support,
    support_for_search,
)

__all__ = [
    "NODES",
    "Channel",
    "Extremes",
    "Smoothed",
    "adapted",
    "channels_of",
    "choose_size",
    "clock_for",
    "counted",
    "directions",
    "estimate_prior",
    "extremes_of",
    "find_placeholders",
    "gather_turns",
    "higher_derivatives",
    "in_context",
    "learn_cost",
    "learn_cost_check",
    "learn_cost_robustly",
    "learn_outcome",
    "learn_relations",
    "learn_support",
    "on_progress",
    "outcome_deviation",
    "outdoes",
    "project",
    "project_batch",
    "rank_by_cluster",
    "rate_of",
    "require_runs",
    "running_total",
    "smooth",
    "steadiest",
    "support_for_search",
    "unwrap",
    "vouched_for",
    "way_of",
    "without_copies",
    "without_outliers",
]
