"""Comparisons: as tests on recorded rows, and as constraints on a trajectory."""

import math
from collections.abc import Callable, Collection, Iterator, Mapping

import numpy as np

from trajcore.formula import structure, tree
from trajcore.formula.formula import function_of
from trajcore.formula.operations import EITHER, WHOLE_RUN
from trajcore.formula.parser import parse
from trajcore.formula.tree import Node, Operation, operation
from trajcore.model.constraint import Constraint
from trajcore.model.cost import CostModel
from trajcore.model.errors import InputError
from trajcore.model.values import Array, Mask

_MOST_CLAUSES = 200  # that the choices of one comparison may unfold into
_STRICT = 1e-5  # of its size, by which a strict comparison must hold: well above the tolerance
_OPPOSITE = {"and": "or", "or": "and", "==": "!=", "!=": "=="}


class Predicate:
    """A comparison of columns, such as "h >= 3000 and speed > 40"."""

    def __init__(self, text: str, names: Collection[str] = ()) -> None:
        self._node = parse(text, names, logical=True)
        self.inputs = tree.variables(self._node)
        if not self.inputs and not tree.has(self._node, WHOLE_RUN):
            raise InputError(f'The comparison "{text}" names no column. Compare one with a value.')

    def __call__(self, columns: Mapping[str, Array]) -> Mask:
        with np.errstate(all="ignore"):
            return np.asarray(tree.value(self._node, columns))


def constraints_from(
    name: str,
    text: str,
    components: Collection[str] = (),
    constants: Collection[str] = (),
    size: Callable[[CostModel], float] = lambda function: 1.0,
) -> tuple[Constraint, ...]:
    """The constraints that a comparison stands for; "0 <= x <= 1" gives one with two bounds.

    Args:
        name: What to call them.
        text: The comparison.
        components: The names that vary along a run.
        constants: The names that do not, such as the context.
        size: The typical size of a function, by which the sides of an `or` are put in one unit.
    """
    comparison = _without_not(parse(text, (*components, *constants), logical=True))
    bounds: dict[Node, tuple[float, float]] = {}
    for count, clause in enumerate(_clauses(comparison, constants)):
        if count > _MOST_CLAUSES:
            raise InputError(f'The constraint "{name}" has too many cases. Split or simplify it.')
        if clause.name == "!=" or (clause.name == "==" and _varies(clause, constants)):
            raise InputError(
                f'The constraint "{name}" uses {clause.name}, which a run cannot keep to at every '
                'instant. Give a band, such as "-0.01 <= x - y <= 0.01".'
            )
        function, lower, upper = _bounded(clause, size)
        if isinstance(function, float):
            raise InputError(
                f'The constraint "{name}" compares one number with another. Name a component.'
            )
        least, most = bounds.get(function, (-math.inf, math.inf))
        bounds[function] = max(least, lower), min(most, upper)
    return tuple(
        Constraint(name, function_of(function), lower=lower, upper=upper)
        for function, (lower, upper) in bounds.items()
    )


def _varies(node: Node, constants: Collection[str]) -> bool:
    """Whether it may change along a run."""
    if isinstance(node, Operation):
        return node.name not in WHOLE_RUN and any(_varies(n, constants) for n in node.arguments)
    return isinstance(node, str) and node not in constants


def _without_not(node: Node, negate: bool = False, *, strict: bool = False) -> Operation:
    """The same comparison without `not`. Unless `strict`, each < includes its boundary."""
    assert isinstance(node, Operation)
    if node.name == "not":
        return _without_not(node.arguments[0], not negate, strict=strict)
    if node.name in ("<", "<="):
        name = "<" if strict and (node.name == "<") != negate else "<="
        return Operation(name, node.arguments[::-1] if negate else node.arguments)
    name, parts = _OPPOSITE[node.name] if negate else node.name, node.arguments
    if name in ("and", "or"):
        parts = tuple(_without_not(part, negate, strict=strict) for part in parts)
    return Operation(name, parts)


def _clauses(node: Node, constants: Collection[str]) -> Iterator[Operation]:
    """Comparisons that must all hold, with no jump, and no kink that a second one can replace."""
    assert isinstance(node, Operation)
    parts = node.arguments if node.name == "and" else _by_cases(node) or _unkinked(node, constants)
    if not parts:
        yield node
    for part in parts:
        yield from _clauses(part, constants)


def _by_cases(clause: Operation) -> tuple[Node, ...]:
    """A comparison with a `where`, as one for each of its two zones.

    The tests stay strict, or a run that kept to the boundary would be in neither.
    """

    def choice_in(node: Node) -> Operation | None:
        if not isinstance(node, Operation) or node.name in WHOLE_RUN:
            return None
        inner = filter(None, map(choice_in, node.arguments))
        return node if node.name == "where" else next(inner, None)

    def replaced(node: Node, new: Node) -> Node:
        if not isinstance(node, Operation) or node.name in WHOLE_RUN:
            return node
        if node == choice:
            return new
        return operation(node.name, *(replaced(part, new) for part in node.arguments))

    if clause.name in ("==", "!=") or (choice := choice_in(clause)) is None:
        return ()
    test, chosen, other = choice.arguments
    return (
        Operation("or", (replaced(clause, chosen), _without_not(test, negate=True, strict=True))),
        Operation("or", (replaced(clause, other), _without_not(test, strict=True))),
    )


def _unkinked(clause: Operation, constants: Collection[str]) -> tuple[Node, ...]:
    """A limit on a greatest value, as a limit on each of the values."""
    if clause.name != "<=":
        return ()
    left, right = clause.arguments
    if isinstance(left, Operation) and left.name == "abs":
        least = Operation("<=", (operation("negative", right), *left.arguments))
        return Operation("<=", (*left.arguments, right)), least
    greatest = ("max",) if _varies(right, constants) else ("max", "peak")
    if isinstance(left, Operation) and left.name in greatest:
        return _unless_true([Operation("<=", (part, right)) for part in left.arguments])
    lowest = ("min",) if _varies(left, constants) else ("min", "lowest")
    if isinstance(right, Operation) and right.name in lowest:
        return _unless_true([Operation("<=", (left, part)) for part in right.arguments])
    return ()


def _unless_true(clauses: list[Operation]) -> tuple[Node, ...]:
    """Without those that compare two numbers and hold, as the 0 <= 1 of max(x, 0) <= 1 does."""
    numbers = [c for c in clauses if all(isinstance(side, float) for side in c.arguments)]
    rest = tuple(clause for clause in clauses if clause not in numbers)
    return rest if all(tree.value(clause, {}) for clause in numbers) else ()


def _bounded(clause: Operation, size: Callable[[CostModel], float]) -> tuple[Node, float, float]:
    left, right = clause.arguments
    if clause.name == "or":
        # Each side matters only where the others fail, so none of their roots sets a domain.
        return structure.guarded(_excess(clause, size), []), -math.inf, 0.0
    is_equality = clause.name == "=="
    if isinstance(right, float):
        return left, right if is_equality else -math.inf, right
    if isinstance(left, float):
        return right, left, left if is_equality else math.inf
    return operation("-", left, right), 0.0 if is_equality else -math.inf, 0.0


def _excess(clause: Operation, size: Callable[[CostModel], float]) -> Node:
    """A function that is at most 0 exactly where the clause holds, in the unit of its first gap."""
    gaps = {
        each: operation("-", *each.arguments)
        for each in tree.operations(clause)
        if each.name in ("<", "<=")
    }
    sizes = {each: size(function_of(gap)) for each, gap in gaps.items()}
    unit = next(iter(sizes.values()), 1.0)

    def excess(node: Node) -> Node:
        assert isinstance(node, Operation)
        if node.name == "<=":
            return operation("*", unit / sizes[node], gaps[node])
        if node.name == "<":
            return operation("+", operation("*", unit / sizes[node], gaps[node]), _STRICT * unit)
        if node.name in ("==", "!="):
            return Operation("where", (node, -unit, unit))
        for test, other in (node.arguments, node.arguments[::-1]):
            if node.name == "or" and isinstance(test, Operation) and test.name in ("==", "!="):
                return Operation("where", (test, -unit, excess(other)))
        return operation("max" if node.name == "and" else EITHER, *map(excess, node.arguments))

    return excess(clause)
