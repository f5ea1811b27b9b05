"""From runs to a fit: projection, outliers, clusters, the prior and the cost."""

from trajcore.core.learning.angles import gather_turns, unwrap
from trajcore.core.learning.channels import Channel
from trajcore.core.learning.clusters import rank_by_cluster
from trajcore.core.learning.cost import learn_cost
from trajcore.core.learning.meters import learn_cost_robustly
from trajcore.core.learning.outliers import without_outliers
from trajcore.core.learning.prior import estimate_prior
from trajcore.core.learning.projection import channels_of, project, project_batch, require_runs
from trajcore.core.learning.ranking import vouched_for
from trajcore.core.learning.sizes import choose_size

__all__ = [
    "Channel",
    "channels_of",
    "choose_size",
    "estimate_prior",
    "gather_turns",
    "learn_cost",
    "learn_cost_robustly",
    "project",
    "project_batch",
    "rank_by_cluster",
    "require_runs",
    "unwrap",
    "vouched_for",
    "without_outliers",
]
