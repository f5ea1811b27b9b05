"""From runs to a fit: projection, outliers, clusters, the prior and the cost."""

from trajcore.core.learning.angles import align, unwrap
from trajcore.core.learning.channels import Channel
from trajcore.core.learning.clusters import find_clusters
from trajcore.core.learning.cost import learn_cost
from trajcore.core.learning.outliers import find_outliers, mismeasured, suspects
from trajcore.core.learning.prior import estimate_prior
from trajcore.core.learning.projection import channels_of, project, project_batch, require_runs
from trajcore.core.learning.ranking import run_named
from trajcore.core.learning.sizes import choose_size

__all__ = [
    "Channel",
    "align",
    "channels_of",
    "choose_size",
    "estimate_prior",
    "find_clusters",
    "find_outliers",
    "learn_cost",
    "mismeasured",
    "project",
    "project_batch",
    "require_runs",
    "run_named",
    "suspects",
    "unwrap",
]
