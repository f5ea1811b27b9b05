"""The support, as constraints of a program."""

import math
from collections.abc import Iterator, Sequence

import attrs
import numpy as np

from trajcore.core.numerics.collocation import Collocation
from trajcore.core.posing.relations import nodes_for
from trajcore.model.constraint import Averages, Constraint
from trajcore.model.cost import CostModel, Variable
from trajcore.model.program import Program, Subspace
from trajcore.model.relations import Dynamics
from trajcore.model.support import Band, Place, Support
from trajcore.model.values import Array
from trajcore.model.variables import TIME, split_variable

MARGIN = 0.1  # of a band's width, by which the answer may leave it where that is safe
DURATION_MARGIN = 0.25  # of the range of the log-duration; the bands of the rates bound it too
_BACKOFF, _MOST_BACKOFF = 2.0, 0.25  # times a relation's error; of a band's half-width
_FAR = 2.0  # times the range of the runs
_UNDER_THE_METER = 0.02  # of its range, by which a learnt rate may pass the least measured
_ROOM = 0.02  # of a band's half-width, that is left around the point that it is widened to hold
_STEPS = 4  # of Gauss and Newton's, towards the support
_STIFFNESS = 30.0  # standard deviations that are worth moving, for a breach of one half-width


def with_support(program: Program, support: Support, dynamics: Dynamics, within: float) -> Program:
    """Keep to the support and the stops.

    The support is widened as far as it takes to hold some trajectory `within` this radius, since
    a small basis or an unusual question may leave none inside.
    """
    subspace = program.subspace
    nodes = nodes_for(subspace.space)[0]
    bounds, backed_off = [], list[Averages]()
    for band in support.bands:
        below, above = _margins(band.variable, program, dynamics)
        bounds.append(_bound(band.variable, band, nodes, -1 - 2 * below, 1 + 2 * above))
        if band.variable in support.errors:
            backed_off += _backed_off(band, support, program, dynamics, nodes)
    if (ends := support.ends) is not None:
        bounds.append(_bound(ends.variable, ends, nodes[[0, -1]], -1, 1))
    if support.joint is not None:
        joint = _bound("", support.joint, nodes, -math.inf, 1 + 2 * MARGIN)
        bounds.append(attrs.evolve(joint, name="joint support"))
    if support.rates is not None and (cost := program.searched.cost).inputs:
        # A smooth model runs on below a floor, such as an idle load, where the meter does not.
        least, most = support.rates
        place = Place(cost, (least + most) / 2, (most - least) / 2)
        bounds.append(_bound("the cost rate", place, nodes, -1 - 2 * _UNDER_THE_METER, math.inf))
    return attrs.evolve(
        program,
        averages=(*program.averages, *_widened(bounds, subspace, within), *backed_off),
        envelope=tuple(_envelope(program, support, dynamics)),
    )


def _bound(of: str, function: CostModel, nodes: Array, lower: float, upper: float) -> Averages:
    return Averages(
        name=f"support of {of}",
        function=function,
        nodes=nodes,
        lower=np.full(len(nodes), float(lower)),
        upper=np.full(len(nodes), float(upper)),
        elastic=1.0,
    )


def _widened(bounds: Sequence[Averages], subspace: Subspace, within: float) -> Iterator[Averages]:
    """To hold the trajectory that breaks them least, in the sense of least squares."""
    functions = [Collocation(subspace, each.function, each.nodes) for each in bounds]
    lower, upper = np.hstack([(each.lower, each.upper) for each in bounds])

    def breaches(z: Array) -> Array:
        values = np.concatenate([function.values(z) for function in functions])
        return np.asarray(values - np.clip(values, lower, upper))

    z = np.zeros(subspace.dimension)
    left, identity = breaches(z), np.eye(len(z))
    for _ in range(_STEPS if within and len(z) else 0):
        if not left.any():
            break
        rows = np.vstack([function.expand(z).jacobian for function in functions])[left != 0]
        normal = rows.T @ rows + identity / _STIFFNESS**2
        trial = z - np.linalg.solve(normal, left[left != 0] @ rows + z / _STIFFNESS**2)
        trial *= within / max(within, math.sqrt(trial @ trial))
        if not (after := breaches(trial)) @ after < left @ left:
            break
        z, left = trial, after
    for each, function in zip(bounds, functions, strict=True):
        own = function.values(z)
        yield attrs.evolve(
            each,
            lower=np.minimum(each.lower, own - _ROOM),
            upper=np.maximum(each.upper, own + _ROOM),
        )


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
        inner = attrs.evolve(band, controls=np.column_stack([edge - sign * backoff, half]))
        yield _bound(name, inner, nodes, *((0, math.inf) if sign < 0 else (-math.inf, 0)))


def _margins(variable: str, program: Program, dynamics: Dynamics) -> tuple[float, float]:
    """The margin below and above.

    A machine's limit may lie just past what the runs showed. So there is a margin only for a state,
    which the relations tie to the controls, and for a control whose limit the user has stated.
    """
    name = split_variable(variable)[0]
    hidden = {read for each in dynamics.relations if each.side for read in each.residual.inputs}
    if name in dynamics.states and variable not in hidden:
        return MARGIN, MARGIN
    if name not in dynamics.related:
        return 0.0, 0.0
    lower, upper = _stated_limits(variable, program)
    return MARGIN * math.isfinite(lower), MARGIN * math.isfinite(upper)


def _stated_limits(variable: str, program: Program) -> tuple[float, float]:
    """The bounds that constraints, linear in this variable alone, put on it throughout.

    One that is far from every run says nothing about the machine, and is passed over.
    """
    lower, upper = -math.inf, math.inf
    for limit in program.constraints:
        form = limit.function.quadratic() if limit.function.inputs == (variable,) else None
        if limit.at is None and form is not None and not form.matrix.any() and form.vector[0]:
            ends = sorted((np.array([limit.lower, limit.upper]) - form.constant) / form.vector[0])
            lower, upper = max(lower, ends[0]), min(upper, ends[1])
    for shown in (each for each in program.envelope if each.function == Variable(variable)):
        far = _FAR * (shown.upper - shown.lower)
        lower = lower if lower > shown.lower - far else -math.inf
        upper = upper if upper < shown.upper + far else math.inf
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
