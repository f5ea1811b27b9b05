"""From a fit and a question to a program: conditions, `decompose_V` and constraints."""

from trajcore.core.posing._build_qp import build_qp
from trajcore.core.posing._decompose_v import decompose_V
from trajcore.core.posing.conditions import (
    condition_rows,
    describe,
    endpoint_system,
    recorded_range,
    with_recorded,
)

__all__ = [
    "build_qp",
    "condition_rows",
    "decompose_V",
    "describe",
    "endpoint_system",
    "recorded_range",
    "with_recorded",
]
