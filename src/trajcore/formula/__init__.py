"""Text to vectorised functions, with their derivatives and polynomial degree."""

from trajcore.formula.formula import Formula
from trajcore.formula.relations import Predicate, constraints_from
from trajcore.formula.rows import on_rows
from trajcore.formula.tokens import quoted

__all__ = ["Formula", "Predicate", "constraints_from", "on_rows", "quoted"]
