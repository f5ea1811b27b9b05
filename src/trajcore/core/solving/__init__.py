"""From a program to its optimum: closed forms, sequential quadratic programming, `tune_nu`."""

from trajcore.core.solving.audit import Auditor
from trajcore.core.solving.discretisation import Discretisation
from trajcore.core.solving.multistart import Search
from trajcore.core.solving.optimum import goal_for, solve
from trajcore.core.solving.relaxation import with_room
from trajcore.core.solving.sqp import Unbounded
from trajcore.core.solving.tuning import tune_nu

__all__ = [
    "Auditor",
    "Discretisation",
    "Search",
    "Unbounded",
    "goal_for",
    "solve",
    "tune_nu",
    "with_room",
]
