"""From runs to a fit: projection, outliers, clusters, the prior and the cost."""

from trajcore.core.learning.alignment import clock_for
from trajcore.core.learning.angles import gather_turns, unwrap
from trajcore.core.learning.batch import channels_of, on_progress
from trajcore.core.learning.channels import Channel
from trajcore.core.learning.clusters import rank_by_cluster
from trajcore.core.learning.copies import without_copies
from trajcore.core.learning.cost import learn_cost
from trajcore.core.learning.counters import counted, directions, rate_of, running_total
from trajcore.core.learning.meters import learn_cost_robustly
from trajcore.core.learning.outcomes import learn_outcome, outcome_deviation
from trajcore.core.learning.outliers import without_outliers
from trajcore.core.learning.placeholders import Extremes, extremes_of, find_placeholders
from trajcore.core.learning.prior import estimate_prior
from trajcore.core.learning.projection import project, project_batch, require_runs
from trajcore.core.learning.ranking import vouched_for
from trajcore.core.learning.sizes import choose_size

__all__ = [
    "Channel",
    "Extremes",
    "channels_of",
    "choose_size",
    "clock_for",
    "counted",
    "directions",
    "estimate_prior",
    "extremes_of",
    "find_placeholders",
    "gather_turns",
    "learn_cost",
    "learn_cost_robustly",
    "learn_outcome",
    "on_progress",
    "outcome_deviation",
    "project",
    "project_batch",
    "rank_by_cluster",
    "rate_of",
    "require_runs",
    "running_total",
    "unwrap",
    "vouched_for",
    "without_copies",
    "without_outliers",
]
