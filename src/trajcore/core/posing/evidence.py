"""The learnt relations and the support, as constraints of a program."""

import math
from collections.abc import Iterator

import attrs
import numpy as np

from trajcore.model.constraint import Averages, Constraint
from trajcore.model.cost import CostModel, Values, Variable
from trajcore.model.evaluation import Runs
from trajcore.model.program import Program
from trajcore.model.relations import Dynamics, Relation, windows_on
from trajcore.model.space import Space
from trajcore.model.support import Band, Support
from trajcore.model.values import Array, as_tuple
from trajcore.model.variables import PROGRESS, TIME, split_variable

MARGIN = 0.1  # of a band's width, by which the answer may leave it where that is safe
DURATION_MARGIN = 0.25  # of the range of the log-duration; the bands of the rates bound it too
_NODES_PER_FUNCTION, _FEWEST_NODES, _MOST_NODES = 4, 65, 401
# Windows for each function of the explained component's basis. Equations must leave it some
# freedom for its conditions; inequalities must leave it none to slip between them.
_EQUATIONS, _INEQUALITIES = 0.6, 1.5
_BACKOFF, _MOST_BACKOFF = 1.5, 0.25  # times a relation's error; of a band's half-width
_RIPPLE = 0.01  # of the runs' spread in cost, charged for a residual as large as its error
_DOUBT = 4
_LEAST_ERROR = 0.01  # which keeps an exact relation from making the search stiff
_RELATIONS_FIRST = 100.0  # how much less readily they give way than the support


def with_relations(program: Program, dynamics: Dynamics, cost_spread: float) -> Program:
    """Hold each relation's average over windows at zero, and charge for what lies between."""
    space = program.subspace.space
    nodes, weights = _rule(space)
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
    """`price` times the sum of the squared residuals, each over its relation's error."""

    relations: tuple[Relation, ...] = attrs.field(converter=as_tuple)
    price: float

    @property
    def inputs(self) -> tuple[str, ...]:
        read = (name for each in self.relations for name in each.residual.inputs)
        return PROGRESS, *dict.fromkeys(read)

    def rate(self, values: Values) -> Array:
        terms = (
            self._weight(each, values) * (each.residual.rate(values) ** 2 + _DOUBT * (each.residual.deviations(values)**2).sum(axis=0)) for each in self.relations
        )
        return np.asarray(sum(terms))

    def derivatives(self, values: Values) -> tuple[Array, Array]:
        """The Hessian is Gauss and Newton's."""
        inputs = self.inputs
        gradient = np.zeros((len(values[inputs[0]]), len(inputs)))
        hessian = np.zeros((*gradient.shape, len(inputs)))
        for relation in self.relations:
            residual, slopes = relation.residual, np.zeros(gradient.shape)
            slopes[:, [inputs.index(name) for name in residual.inputs]] = residual.gradient(values)
            weighted = 2 * self._weight(relation, values)[:, np.newaxis] * slopes
            gradient += residual.rate(values)[:, np.newaxis] * weighted
            hessian += weighted[..., np.newaxis] * slopes[:, np.newaxis]
            if _DOUBT:
                g = np.zeros((len(slopes), len(residual.members), len(inputs)))
                g[..., [inputs.index(name) for name in residual.inputs]] = residual.deviation_gradients(values)
                w = 2 * _DOUBT * self._weight(relation, values)[:, None, None] * g
                gradient += (residual.deviations(values).T[..., None] * w).sum(axis=1)
                hessian += w.transpose(0, 2, 1) @ g
        return gradient, hessian

    def _weight(self, relation: Relation, values: Values) -> Array:
        """With Chebyshev's weight, under which the residual is no larger at the ends."""
        s = values[PROGRESS]
        weight = 1 / (np.pi * np.sqrt(s * (1 - s) + 1e-4))
        return np.asarray(weight * self.price / max(relation.error, _LEAST_ERROR) ** 2)


def with_support(program: Program, support: Support, dynamics: Dynamics) -> Program:
    """Keep to the support, widened where it does not hold the centre, and to the stops."""
    subspace = program.subspace
    nodes = _rule(subspace.space)[0]
    centre = Runs(subspace.space, *subspace.locate(np.zeros(subspace.dimension)), subspace.context)

    def around(
        name: str, function: CostModel, lower: float, upper: float, at: Array = nodes
    ) -> Averages:
        own, room = centre.values(function, at), 0.02
        return Averages(
            name=name,
            function=function,
            nodes=at,
            lower=np.minimum(lower, own - room),
            upper=np.maximum(upper, own + room),
            elastic=1.0,
        )

    averages = []
    for band in support.bands:
        below, above = _margins(band.variable, program, dynamics)
        averages.append(around(f"support of {band.variable}", band, -1 - 2 * below, 1 + 2 * above))
        if band.variable in support.errors:
            averages += _backed_off(band, support, program, dynamics, nodes)
    if (ends := support.ends) is not None:
        averages.append(around(f"support of {ends.variable}", ends, -1, 1, nodes[[0, -1]]))
    if support.joint is not None:
        averages.append(around("joint support", support.joint, -math.inf, 1 + 2 * MARGIN))
    envelope = tuple(_envelope(program, support, dynamics))
    return attrs.evolve(program, averages=(*program.averages, *averages), envelope=envelope)


def _backed_off(
    band: Band, support: Support, program: Program, dynamics: Dynamics, nodes: Array
) -> Iterator[Averages]:
    """Keep a control clear of its limits by as much as the motion may really need more of it."""
    name, (middle, half) = band.variable, band.controls.T
    backoff = np.minimum(_BACKOFF * support.errors[name], _MOST_BACKOFF * half)
    is_one_sided = any(each.side and name in each.residual.inputs for each in dynamics.relations)
    stops = support.stops.get(name, (-math.inf, math.inf))
    for sign, stated, stop in zip((-1, 1), _stated_limits(name, program), stops, strict=True):
        edge = np.full(len(half), stated) if math.isfinite(stated) else middle + sign * half
        # Where another control takes over at a stop, resting on it is safe.
        if (is_one_sided and math.isfinite(stop)) or (sign * (edge - middle) > 2 * half).all():
            continue
        yield Averages(
            name=f"support of {name}",
            function=attrs.evolve(band, controls=np.column_stack([edge - sign * backoff, half])),
            nodes=nodes,
            lower=np.full(len(nodes), 0.0 if sign < 0 else -math.inf),
            upper=np.full(len(nodes), 0.0 if sign > 0 else math.inf),
            elastic=1.0,
        )


def _margins(variable: str, program: Program, dynamics: Dynamics) -> tuple[float, float]:
    """The margin below and above.

    A machine's limit may lie just past what the runs showed. So there is a margin only where the
    user has said where that limit is, or for a state, which the relations tie to the controls.
    """
    hidden = {name for each in dynamics.relations if each.side for name in each.residual.inputs}
    if split_variable(variable)[0] in dynamics.states and variable not in hidden:
        return MARGIN, MARGIN
    lower, upper = _stated_limits(variable, program)
    return MARGIN * math.isfinite(lower), MARGIN * math.isfinite(upper)


def _stated_limits(variable: str, program: Program) -> tuple[float, float]:
    """The bounds that constraints, linear in this variable alone, put on it throughout."""
    lower, upper = -math.inf, math.inf
    for limit in program.constraints:
        form = limit.function.quadratic() if limit.function.inputs == (variable,) else None
        if limit.at is None and form is not None and not form.matrix.any() and form.vector[0]:
            ends = sorted((np.array([limit.lower, limit.upper]) - form.constant) / form.vector[0])
            lower, upper = max(lower, ends[0]), min(upper, ends[1])
    return lower, upper


def _envelope(program: Program, support: Support, dynamics: Dynamics) -> Iterator[Constraint]:
    """The ranges of the whole run, with the same margins, but never past a stop."""
    for limit in program.envelope:
        if not isinstance(limit.function, Variable) or math.isinf(limit.upper - limit.lower):
            yield limit
        elif (variable := limit.function.variable) == TIME:
            # A quicker run than any is believed only where relations tell what it takes.
            is_bounded = dynamics.related >= set(program.subspace.space.components)
            stretch = (limit.upper / limit.lower) ** (DURATION_MARGIN * is_bounded)
            yield attrs.evolve(limit, lower=limit.lower / stretch, upper=limit.upper * stretch)
        else:
            below, above = np.multiply(
                _margins(variable, program, dynamics), limit.upper - limit.lower
            )
            least, most = _stops(variable, program, support)
            yield attrs.evolve(
                limit, lower=max(limit.lower - below, least), upper=min(limit.upper + above, most)
            )


def _stops(variable: str, program: Program, support: Support) -> tuple[float, float]:
    """They give way to a condition or a stated limit, which is exact where they are estimates."""
    least, most = support.stops.get(variable, (-math.inf, math.inf))
    for each in program.subspace.conditions:
        if each.variable == variable and each.at is not None:
            least, most = min(least, each.upper), max(most, each.lower)
    return least, most


def _rule(space: Space) -> tuple[Array, Array]:
    """Nodes that are closer at the ends, where a polynomial can turn fastest, and their weights."""
    count = np.clip(_NODES_PER_FUNCTION * space.largest + 1, _FEWEST_NODES, _MOST_NODES)
    even = np.linspace(0, 1, count)
    nodes = 0.6 * even + 0.2 * (1 - np.cos(np.pi * even))
    weights = np.gradient(nodes)
    weights[[0, -1]] /= 2
    return nodes, weights
