"""Text to vectorised functions, with their derivatives and polynomial degree."""

from trajcore.formula.formula import Formula
from trajcore.formula.relations import Predicate, constraints_from

__all__ = ["Formula", "Predicate", "constraints_from"]
