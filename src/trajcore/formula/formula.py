"""A formula as a cost rate, or as the function that a constraint bounds."""

from collections.abc import Mapping
from functools import cached_property

import attrs
import numpy as np

from trajcore.formula import structure, tree
from trajcore.formula.parser import parse
from trajcore.model.cost import CostModel, Quadratic, Variable
from trajcore.model.values import Array
from trajcore.model.variables import TIME
from trajcore.model.whole_run import Integral, Parts, Peak, Structured, Sum, Term, WholeRun


class _Tree(Structured):
    """A rate given by a tree."""

    node: tree.Node

    def rate(self, values: Mapping[str, Array]) -> Array:
        with np.errstate(all="ignore"):
            return np.asarray(tree.value(self.node, values))

    def derivatives(self, values: Mapping[str, Array]) -> tuple[Array, Array]:
        is_plain = self._form is not None and self.inputs
        return CostModel.derivatives(self, values) if is_plain else self._by_chain_rule(values)

    def _by_chain_rule(self, values: Mapping[str, Array]) -> tuple[Array, Array]:
        count, size = max(map(np.size, values.values()), default=1), len(self.inputs)
        with np.errstate(all="ignore"):
            jet = tree.jet(self.node, values, self.inputs)
        gradient, hessian = np.empty((size, count)), np.zeros((size, size, count))
        gradient[:] = 0 if jet.gradient is None else jet.gradient
        if jet.hessian is not None:
            hessian[:] = jet.hessian
        return gradient.T, hessian.transpose(2, 0, 1)

    @property
    def polynomial_degree(self) -> float:
        return tree.degree(self.node)

    def quadratic(self) -> Quadratic | None:
        return self._form

    @property
    def has_jumps(self) -> bool:
        return any(map(structure.is_jump, tree.operations(self.node)))

    def parts(self) -> Parts:
        return self._parts

    @cached_property
    def _parts(self) -> Parts:
        found, roots = dict[tree.Operation, str](), list[tree.Node]()
        outer = structure.guarded(structure.without_whole_run(self.node, found), roots)
        terms = {name: _term(number) for number, name in found.items()}
        domain = (Expression(root) for root in dict.fromkeys(roots))
        return Parts(
            self if outer == self.node else Expression(outer),
            terms,
            tuple(WholeRun(root, terms) if terms else root for root in domain),
        )

    def smoothed(self, width: float, typical: Mapping[str, Array]) -> CostModel:
        node = structure.rounded(self.node, width, typical)
        return self if node == self.node else Expression(node)

    def alternatives(self) -> tuple[CostModel, ...]:
        sides = structure.alternatives(self.node)
        return tuple(Expression(side) for side in sides if len(sides) > 1 and tree.variables(side))

    @cached_property
    def _form(self) -> Quadratic | None:
        if self.polynomial_degree > 2:
            return None
        origin = dict.fromkeys(self.inputs, np.zeros(1))
        gradient, hessian = self._by_chain_rule(origin)
        return Quadratic(hessian[0] / 2, gradient[0], self.rate(origin).item())


def function_of(node: tree.Node) -> CostModel:
    """A tree as a function."""
    return Variable(node) if isinstance(node, str) else Expression(node)


def _term(number: tree.Operation) -> Term:
    if number.name == "duration":
        return Sum(Variable(TIME))
    function = function_of(*number.arguments)
    if number.name in ("start", "end"):
        return Sum(function, nodes=[float(number.name == "end")])
    return Peak(function) if number.name == "peak" else Integral(function)


@attrs.frozen
class Expression(_Tree):
    """A part of a parsed formula."""

    node: tree.Node

    @cached_property
    def inputs(self) -> tuple[str, ...]:
        return tree.variables(self.node)


@attrs.frozen
class Formula(_Tree):
    """A cost model from text such as "d(x)**2 + sin(y)", with exact derivatives.

    One that is written as a polynomial of degree at most 2 is recognised as quadratic. One of
    whole-run numbers alone, such as "integral(u**2) + duration()", is the total of a run.

    Attributes:
        formula: The text.
    """

    formula: str
    node: tree.Node = attrs.field(init=False, eq=False, repr=False)

    @node.default
    def _parse(self) -> tree.Node:
        return parse(self.formula)

    @cached_property
    def inputs(self) -> tuple[str, ...]:
        """The variables in the text, in order of first use."""
        return tree.variables(self.node)
