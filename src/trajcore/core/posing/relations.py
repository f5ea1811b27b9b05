"""The learnt relations, as constraints of a program and a penalty on it."""

import math

import attrs
import numpy as np

from trajcore.model.constraint import Averages
from trajcore.model.cost import CostModel, Values
from trajcore.model.program import Program
from trajcore.model.relations import Dynamics, Relation, windows_on
from trajcore.model.space import Space
from trajcore.model.values import Array, as_tuple
from trajcore.model.variables import PROGRESS

_NODES_PER_FUNCTION, _FEWEST_NODES, _MOST_NODES = 4, 65, 401
# Windows for each function of the explained component's basis. Equations must leave it some
# freedom for its conditions; inequalities must leave it none to slip between them.
_EQUATIONS, _INEQUALITIES = 0.6, 1.5
_RIPPLE = 0.01  # of the runs' spread in cost, charged for a residual as large as its error
# On the runs, members disagree by up to so many errors. What is beyond counts so many times over.
_USUAL_DOUBT, _DOUBT = 2.5, 4.0
_HARMLESS = 0.15  # of the spread between runs: a disagreement that is allowed in any case
_LEAST_ERROR = 0.01  # which keeps an exact relation from making the search stiff
_RELATIONS_FIRST = 100.0  # how much less readily they give way than the support


def with_relations(program: Program, dynamics: Dynamics, cost_spread: float) -> Program:
    """Hold each relation's average over windows at zero, and charge for what lies between."""
    space = program.subspace.space
    nodes, weights = nodes_for(space)
    averages, equations = [], [each for each in dynamics.relations if not each.side]
    for relation in dynamics.relations:
        size = space.bases[relation.component].size
        count = max(3, int(size * (_INEQUALITIES if relation.side else _EQUATIONS)))
        count = min(count, len(nodes) // 2)
        averages.append(
            Averages(
                name=f"relation of {relation.response}",
                function=relation.residual,
                nodes=nodes,
                weights=windows_on(nodes, weights, count),
                lower=np.full(count, -math.inf if relation.side < 0 else 0.0),
                upper=np.full(count, math.inf if relation.side > 0 else 0.0),
                elastic=_RELATIONS_FIRST,
            )
        )
    penalty = SquaredResiduals(equations, _RIPPLE * cost_spread) if equations else None
    return attrs.evolve(program, averages=(*program.averages, *averages), penalty=penalty)


@attrs.frozen
class SquaredResiduals(CostModel):
    """`price` times the sum of the squared residuals, each over its relation's error.

    Where the members of an ensemble disagree, the runs have not settled the relation. That is
    charged too, so that the answer keeps away from there.
    """

    relations: tuple[Relation, ...] = attrs.field(converter=as_tuple)
    price: float

    @property
    def inputs(self) -> tuple[str, ...]:
        read = (name for each in self.relations for name in each.residual.inputs)
        return PROGRESS, *dict.fromkeys(read)

    def rate(self, values: Values) -> Array:
        terms = (
            self._weight(each, values) * (_misses(each, values)[0] ** 2).sum(axis=0)
            for each in self.relations
        )
        return np.asarray(sum(terms))

    def derivatives(self, values: Values) -> tuple[Array, Array]:
        """The Hessian is Gauss and Newton's."""
        inputs = self.inputs
        gradient = np.zeros((len(values[PROGRESS]), len(inputs)))
        hessian = np.zeros((*gradient.shape, len(inputs)))
        for relation in self.relations:
            residual, (misses, mixtures) = relation.residual, _misses(relation, values)
            own = np.array([inputs.index(name) for name in residual.inputs])
            slopes = mixtures @ residual.member_gradients(values)
            weighted = 2 * self._weight(relation, values)[:, np.newaxis, np.newaxis] * slopes
            gradient[:, own] += np.einsum("mn,nmk->nk", misses, weighted)
            hessian[:, own[:, np.newaxis], own] += weighted.transpose(0, 2, 1) @ slopes
        return gradient, hessian

    def _weight(self, relation: Relation, values: Values) -> Array:
        """With Chebyshev's weight, under which the residual is no larger at the ends."""
        s = values[PROGRESS]
        weight = 1 / (np.pi * np.sqrt(s * (1 - s) + 1e-4))
        return np.asarray(weight * self.price / max(relation.error, _LEAST_ERROR) ** 2)


def _misses(relation: Relation, values: Values) -> tuple[Array, Array]:
    """The residual and the members' undue disagreement, `(2, n)`; and their slopes in each one."""
    members = relation.residual.member_values(values)
    count, scale = len(members), relation.residual.inflation / len(members)
    mean = members.mean(axis=0)
    deviation = np.sqrt(scale * ((members - mean) ** 2).sum(axis=0))
    allowed = max(_USUAL_DOUBT * relation.error, _HARMLESS)
    undue = _DOUBT * np.maximum(deviation - allowed, 0)
    pull = _DOUBT * scale * (undue > 0) * (members - mean) / np.maximum(deviation, allowed)
    return np.array([mean, undue]), np.stack([np.full(pull.T.shape, 1 / count), pull.T], axis=1)


def nodes_for(space: Space) -> tuple[Array, Array]:
    """Nodes that are closer at the ends, where a polynomial can turn fastest, and their weights."""
    count = np.clip(_NODES_PER_FUNCTION * space.largest + 1, _FEWEST_NODES, _MOST_NODES)
    even = np.linspace(0, 1, count)
    nodes = 0.6 * even + 0.2 * (1 - np.cos(np.pi * even))
    weights = np.gradient(nodes)
    weights[[0, -1]] /= 2
    return nodes, weights
