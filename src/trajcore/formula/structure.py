"""What the search needs to know of a tree: its whole-run numbers, its roots and its kinks."""

import math
from collections.abc import Callable, Mapping

import numpy as np

from trajcore.formula import tree
from trajcore.formula.operations import EITHER, WHOLE_RUN
from trajcore.formula.tree import Node, Operation, operation
from trajcore.model.values import Array

_NARROWEST_JUMP = 2e-3  # of its argument's range; a narrower one would slip between the nodes
_GUARD = ("max", (0.0,))  # what `guarded` puts under a root


def _with(node: Operation, change: Callable[[Node], Node]) -> Operation:
    return node._replace(arguments=tuple(map(change, node.arguments)))


def without_whole_run(node: Node, found: dict[Operation, str]) -> Node:
    """With a variable for each integral, start, end and peak, whose name is added to `found`."""
    if not isinstance(node, Operation):
        return node
    if node.name not in WHOLE_RUN:
        return _with(node, lambda part: without_whole_run(part, found))
    if node.name == "mean":
        ratio = operation("/", Operation("integral", node.arguments), Operation("duration", ()))
        return without_whole_run(ratio, found)
    if node.name == "lowest":
        highest = Operation("peak", (operation("negative", *node.arguments),))
        return operation("negative", without_whole_run(highest, found))
    return found.setdefault(node, f"{node.name}(#{len(found) + 1})")


def _is_root(node: Operation) -> bool:
    power = node.arguments[-1] if node.name == "**" else None
    return node.name == "sqrt" or (isinstance(power, float) and power > 0 and power % 1 != 0)


def _least(node: Node) -> float:
    """A lower bound that can be seen at a glance."""
    if not isinstance(node, Operation):
        return -math.inf if isinstance(node, str) else node
    bounds, last = [_least(part) for part in node.arguments], node.arguments[-1:]
    even = node.name == "**" and isinstance(last[0], float) and last[0] % 2 == 0
    if even or _is_root(node) or node.name in ("abs", "hypot", "exp", "cosh"):
        return 0.0
    if node.name in ("*", "/") and (min(bounds) >= 0 or node.arguments[:1] == last):
        return 0.0
    if node.name in ("min", "max"):
        return min(bounds) if node.name == "min" else max(bounds)
    return sum(bounds) if node.name == "+" else -math.inf


def guarded(node: Node, domain: list[Node]) -> Node:
    """With 0 under each root in place of a negative number. What was under it joins `domain`."""
    if not isinstance(node, Operation) or node.name in WHOLE_RUN:
        return node
    if node.name == "where":
        test, chosen, other = node.arguments
        first, second = list[Node](), list[Node]()
        node = Operation(
            "where", (guarded(test, domain), guarded(chosen, first), guarded(other, second))
        )
        domain += [Operation("where", (node.arguments[0], each, 1.0)) for each in first]
        domain += [Operation("where", (node.arguments[0], 1.0, each)) for each in second]
        return node
    node = _with(node, lambda part: guarded(part, domain))
    if not _is_root(node) or _least(node.arguments[0]) >= 0:
        return node
    domain.append(node.arguments[0])
    return node._replace(arguments=(operation("max", node.arguments[0], 0.0), *node.arguments[1:]))


def alternatives(node: Node) -> list[Node]:
    """The function of an `or`, with each of its sides in place of them all. Otherwise itself."""
    if not isinstance(node, Operation):
        return [node]
    if node.name == EITHER:
        return [side for part in node.arguments for side in alternatives(part)]
    if node.name == "where":  # an `or` with a comparison of labels
        *rest, last = node.arguments
        return [node._replace(arguments=(*rest, side)) for side in alternatives(last)]
    return [node]


def is_jump(node: Operation) -> bool:
    """Whether it is a choice whose instant can move. One between labels cannot."""
    return node.name == "where" and tree.has(node.arguments[0], ("<", "<="))


def rounded(node: Node, width: float, typical: Mapping[str, Array]) -> Node:
    """With each kink and jump rounded over this share of its argument's `typical` size."""

    def sizes(part: Node) -> tuple[float, float]:
        with np.errstate(all="ignore"):
            values = np.atleast_1d(tree.value(part, typical))
        values = values[np.isfinite(values)]
        return (float(np.abs(values).max()), float(np.ptp(values))) if len(values) else (0.0, 0.0)

    def truth(test: Node) -> Node:
        assert isinstance(test, Operation)
        if test.name in ("==", "!="):
            return Operation("where", (test, 1.0, 0.0))
        if test.name in ("<", "<="):
            gap = operation("-", *test.arguments[::-1])
            size, extent = sizes(gap)
            scale = max(width, _NARROWEST_JUMP) * (max(extent, width * size) or 1.0)
            step = operation("tanh", operation("/", smooth(gap), scale))
            return operation("+", 0.5, operation("*", 0.5, step))
        parts = list(map(truth, test.arguments))
        if test.name == "and":
            return operation("*", *parts)
        falses = [operation("-", 1.0, part) for part in parts]
        return falses[0] if test.name == "not" else operation("-", 1.0, operation("*", *falses))

    def branch(part: Node) -> Node:
        """0 where it has no value, as it is then not the one that is chosen."""
        is_safe = tree.degree(part) < math.inf or tree.has(part, ("where",))
        own = smooth(part)
        return own if is_safe else Operation("where", (Operation("==", (own, own)), own, 0.0))

    def smooth(part: Node) -> Node:
        if not isinstance(part, Operation):
            return part
        if is_jump(part):
            share = truth(part.arguments[0])
            chosen = operation("*", share, branch(part.arguments[1]))
            other = operation("*", operation("-", 1.0, share), branch(part.arguments[2]))
            return operation("+", chosen, other)
        if part.name == "where":
            return Operation("where", (part.arguments[0], *map(smooth, part.arguments[1:])))
        if _is_root(part) and _least(under := part.arguments[0]) <= 0:
            is_guard = isinstance(under, Operation) and (under.name, under.arguments[1:]) == _GUARD
            inner = under.arguments[0] if isinstance(under, Operation) and is_guard else under
            # The root of a sum of squares is a cone; any other has an edge with no finite slope.
            share = width**3 if is_guard else width**2
            floor = Operation("max", (smooth(inner), 0.0), share * (sizes(inner)[0] or 1.0))
            return part._replace(arguments=(floor, *part.arguments[1:]))
        if part.name in ("abs", "hypot", "min", "max"):
            gap = operation("-", *part.arguments) if part.name in ("min", "max") else part
            if size := sizes(gap)[0]:
                return _with(part, smooth)._replace(width=width * size)
        return _with(part, smooth)

    return smooth(node)
