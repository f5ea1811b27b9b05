"""From a fit and a question to a program: conditions, `decompose_V` and constraints."""

from trajcore.core.posing._build_qp import build_qp
from trajcore.core.posing._decompose_v import decompose_V
from trajcore.core.posing.broadening import broadened
from trajcore.core.posing.conditions import (
    condition_rows,
    describe,
    endpoint_system,
    recorded_range,
    with_recorded,
)
from trajcore.core.posing.peers import among, best_run_of, centred, peers_of
from trajcore.core.posing.relations import with_relations
from trajcore.core.posing.restriction import restricted
from trajcore.core.posing.support import DURATION_MARGIN, with_support

__all__ = [
    "DURATION_MARGIN",
    "among",
    "best_run_of",
    "broadened",
    "build_qp",
    "centred",
    "condition_rows",
    "decompose_V",
    "describe",
    "endpoint_system",
    "peers_of",
    "recorded_range",
    "restricted",
    "with_recorded",
    "with_relations",
    "with_support",
]
