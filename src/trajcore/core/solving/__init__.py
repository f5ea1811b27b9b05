"""From a program to its optimum: closed forms, sequential quadratic programming, `tune_nu`."""

from trajcore.core.solving._tune_nu import tune_nu
from trajcore.core.solving.audit import Auditor, limits_of
from trajcore.core.solving.discretisation import Discretisation
from trajcore.core.solving.nlp import Constraints, Unbounded
from trajcore.core.solving.optimum import goal_for, solve, solve_from
from trajcore.core.solving.reach import (
    FURTHEST,
    RADII,
    Overclaim,
    choose_reach,
    has_given_way,
    overclaim_of,
    with_pessimism,
)
from trajcore.core.solving.search import Search

__all__ = [
    "FURTHEST",
    "RADII",
    "Auditor",
    "Constraints",
    "Discretisation",
    "Overclaim",
    "Search",
    "Unbounded",
    "choose_reach",
    "goal_for",
    "has_given_way",
    "limits_of",
    "overclaim_of",
    "solve",
    "solve_from",
    "tune_nu",
    "with_pessimism",
]
