"""Comparisons: as tests on recorded rows, and as constraints on a trajectory."""

import functools
import math
from collections.abc import Iterator, Mapping

import numpy as np

from trajcore.formula import tree
from trajcore.formula.formula import Expression
from trajcore.formula.parser import parse
from trajcore.formula.tree import Node, Operation, operation
from trajcore.model.constraint import Constraint
from trajcore.model.cost import CostModel, Variable
from trajcore.model.errors import InputError
from trajcore.model.values import Array, Mask


class Predicate:
    """A comparison of columns, such as "h >= 3000 and speed > 40"."""

    def __init__(self, text: str) -> None:
        self._node = parse(text, logical=True)
        self.inputs = tree.variables(self._node)
        if not self.inputs:
            raise InputError(f'The comparison "{text}" names no column. Compare one with a value.')

    def __call__(self, columns: Mapping[str, Array]) -> Mask:
        with np.errstate(all="ignore"):
            return np.asarray(tree.value(self._node, columns))


def constraints_from(name: str, text: str) -> tuple[Constraint, ...]:
    """The constraints that a comparison stands for; "0 <= x <= 1" gives one with two bounds."""
    bounds: dict[Node, tuple[float, float]] = {}
    for clause in _clauses(_without_not(parse(text, logical=True), name)):
        function, lower, upper = _bounded(clause)
        if isinstance(function, float):
            raise InputError(
                f'The constraint "{name}" compares one number with another. Name a component.'
            )
        least, most = bounds.get(function, (-math.inf, math.inf))
        bounds[function] = max(least, lower), min(most, upper)
    return tuple(
        Constraint(name, _function(function), lower=lower, upper=upper)
        for function, (lower, upper) in bounds.items()
    )


def _function(node: Node) -> CostModel:
    return Variable(node) if isinstance(node, str) else Expression(node)


def _without_not(node: Node, name: str, negate: bool = False) -> Operation:
    """The same comparison in `and`, `or` and `<=` alone. A strict one includes its boundary."""
    assert isinstance(node, Operation)
    if node.name == "not":
        return _without_not(node.arguments[0], name, not negate)
    if node.name in ("and", "or"):
        joint = {"and": "or", "or": "and"}[node.name] if negate else node.name
        return Operation(joint, tuple(_without_not(part, name, negate) for part in node.arguments))
    if node.name in ("==", "!="):
        raise InputError(
            f'The constraint "{name}" uses {node.name}, which a run cannot keep to at every '
            'instant. Give a band, such as "-0.01 <= x - y <= 0.01".'
        )
    return Operation("<=", node.arguments[::-1] if negate else node.arguments)


def _clauses(node: Node) -> Iterator[Operation]:
    assert isinstance(node, Operation)
    if node.name == "and":
        for part in node.arguments:
            yield from _clauses(part)
    else:
        yield node


def _bounded(clause: Operation) -> tuple[Node, float, float]:
    left, right = clause.arguments
    if clause.name == "<=" and isinstance(right, float):
        return left, -math.inf, right
    if clause.name == "<=" and isinstance(left, float):
        return right, left, math.inf
    return _excess(clause), -math.inf, 0.0


def _excess(node: Node) -> Node:
    """A function that is at most 0 exactly where the comparison holds."""
    assert isinstance(node, Operation)
    if node.name == "<=":
        return operation("-", *node.arguments)
    worst = functools.partial(operation, "max" if node.name == "and" else "min")
    return functools.reduce(worst, map(_excess, node.arguments))
