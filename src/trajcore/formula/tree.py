"""A parsed formula, and what can be worked out from it."""

import math
from collections.abc import Collection, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from trajcore.formula.operations import (
    BINARY,
    FUNCTIONS,
    LOGICAL,
    UNARY,
    WHOLE_RUN,
    rounded_operation,
)
from trajcore.model.labels import label_code
from trajcore.model.values import Array
from trajcore.model.whole_run import needs_the_whole_run


class Operation(NamedTuple):
    name: str
    arguments: tuple["Node", ...]
    width: float = 0.0  # by which its kink is rounded


class Label(float):
    """The code of a label, which remembers its text."""

    text: str

    def __new__(cls, text: str) -> "Label":
        label = super().__new__(cls, label_code(text))
        label.text = text
        return label

    def __reduce__(self) -> tuple[Any, ...]:
        return Label, (self.text,)


Node = float | str | Operation  # a number, a variable, or an operation on nodes


def operation(name: str, *arguments: Node) -> Node:
    """An operation, already carried out if it is arithmetic on numbers alone."""
    is_arithmetic = name not in LOGICAL and name not in WHOLE_RUN
    if is_arithmetic and all(isinstance(argument, float) for argument in arguments):
        with np.errstate(all="ignore"):
            return float(FUNCTIONS[name](*arguments))
    return Operation(name, arguments)


def is_logical(node: Node) -> bool:
    """Whether the node is true or false, rather than a number."""
    return isinstance(node, Operation) and node.name in LOGICAL


def variables(node: Node) -> tuple[str, ...]:
    """The variables, in order of first use."""
    if isinstance(node, Operation):
        return tuple(dict.fromkeys(name for part in node.arguments for name in variables(part)))
    return (node,) if isinstance(node, str) else ()


def operations(node: Node) -> Iterator[Operation]:
    """Every operation in it."""
    if isinstance(node, Operation):
        yield node
        for part in node.arguments:
            yield from operations(part)


def has(node: Node, names: Collection[str]) -> bool:
    """Whether it uses any of these operations."""
    return any(each.name in names for each in operations(node))


def labels(node: Node) -> dict[str, tuple[str, ...]]:
    """The texts that each variable is compared with."""
    found: dict[str, tuple[str, ...]] = {}
    for each in operations(node):
        for label in (part for part in each.arguments if isinstance(part, Label)):
            found |= {name: (*found.get(name, ()), label.text) for name in variables(each)}
    return found


def value(node: Node, values: Mapping[str, Array]) -> Any:
    """The node's value: an array, or a number if it has no variables."""
    if isinstance(node, Operation):
        if node.name in WHOLE_RUN:
            raise needs_the_whole_run([f"{node.name}()"])
        function = (
            rounded_operation(node.name, node.width)[0] if node.width else FUNCTIONS[node.name]
        )
        return function(*[value(part, values) for part in node.arguments])
    return values[node] if isinstance(node, str) else node


def degree(node: Node) -> float:
    """The degree as a polynomial in the variables; infinite if it is not written as one."""
    if not isinstance(node, Operation):
        return 1 if isinstance(node, str) else 0
    if node.name in WHOLE_RUN:
        return math.inf
    degrees = [degree(part) for part in node.arguments]
    last = node.arguments[-1]
    if node.name in ("+", "-", "negative", "radians", "degrees"):
        return max(degrees)
    if node.name == "*":
        return sum(degrees)
    if node.name == "/" and isinstance(last, float):
        return degrees[0]
    if node.name == "**" and isinstance(last, float) and last >= 1 and last.is_integer():
        return degrees[0] * last
    return math.inf


class Jet(NamedTuple):
    """A value with its gradient `(k, n)` and Hessian `(k, k, n)`. None stands for zero."""

    value: Any
    gradient: Any
    hessian: Any


def jet(node: Node, values: Mapping[str, Array], inputs: tuple[str, ...]) -> Jet:
    """The value and the derivatives in `inputs`, by the chain rule from the leaves up."""
    if isinstance(node, str):
        unit = np.zeros((len(inputs), 1))
        unit[inputs.index(node)] = 1
        return Jet(values[node], unit, None)
    if not isinstance(node, Operation):
        return Jet(np.float64(node), None, None)
    if node.name in WHOLE_RUN:
        raise needs_the_whole_run([f"{node.name}()"])
    if node.name == "where":
        test = value(node.arguments[0], values)
        branches = [jet(part, values, inputs) for part in node.arguments[1:]]
        return Jet(*(_chosen(test, *pair) for pair in zip(*branches, strict=True)))
    parts = [jet(part, values, inputs) for part in node.arguments]
    function, derivatives = (UNARY if len(parts) == 1 else BINARY)[node.name]
    if node.width:
        function, derivatives = rounded_operation(node.name, node.width)
    points = [part.value for part in parts]
    partials = derivatives(*points)
    first, second = partials[: len(parts)], partials[len(parts) :]
    moving = [(i, part) for i, part in enumerate(parts) if part.gradient is not None]
    terms = [_chained(first[i], part.hessian) for i, part in moving if part.hessian is not None]
    terms += [
        _chained(second[i + j], left.gradient[:, np.newaxis] * right.gradient)
        for i, left in moving
        for j, right in moving
        if not (isinstance(second[i + j], float) and second[i + j] == 0)
    ]
    gradient = sum(_chained(first[i], part.gradient) for i, part in moving) if moving else None
    return Jet(function(*points), gradient, sum(terms) if terms else None)


def _chosen(test: Any, first: Any, second: Any) -> Any:
    if first is None and second is None:
        return None
    return np.where(test, *(0.0 if part is None else part for part in (first, second)))


def _chained(outer: Any, inner: Any) -> Any:
    """Their product, but 0 wherever `inner` is: sqrt(max(x, 0)) is flat for x < 0, not NaN."""
    if isinstance(outer, float) and math.isfinite(outer):
        return outer * inner
    return outer * inner if np.isfinite(outer).all() else np.where(inner == 0, 0.0, outer * inner)
