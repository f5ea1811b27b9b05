"""Which limits hold the saving back, where, and what loosening each would buy."""

import numpy as np

from trajcore.core.judging.advice import place
from trajcore.model.advice import Bottleneck
from trajcore.model.constraint import Constraint
from trajcore.model.cost import evaluate
from trajcore.model.solution import Solution
from trajcore.model.values import Array
from trajcore.model.variables import TIME
from trajcore.model.wording import amount, number

_INSTANTS = np.linspace(0, 1, 801)
_RESTING = 0.01  # of a function's range: a smooth answer ripples by so much along its limit
_MOST_SPANS = 3


def bottlenecks(solution: Solution) -> tuple[Bottleneck, ...]:
    """One for each name in `limited_by`."""
    return tuple(_bottleneck(solution, name) for name in solution.limited_by)


def _bottleneck(solution: Solution, name: str) -> Bottleneck:
    margin = next((margin for margin in solution.margins if margin.name == name), None)
    own = [limit for limit in solution.program.constraints if limit.name == name]
    spans = _spans(solution, own)
    worth = getattr(margin, "multiplier", None)
    if margin is None and name == "radius" and solution.nu:
        worth = 2 * solution.radius / solution.nu  # the multiplier of |z|² ≤ r² is 1 / ν
    way = np.array([0.0, solution.duration])
    places = [(place(start, way), place(end, way)) for start, end in spans[:_MOST_SPANS]]
    where = ", ".join(f"at t = {a}" if a == b else f"from t = {a} to {b}" for a, b in places)
    where += ", ..." * (len(spans) > _MOST_SPANS)
    text = f"{name} ({where})" if where else name
    if worth:
        step = _small_step(solution, worth)
        saved = amount(step * worth, solution.unit, 2)
        text += f": loosening it by {number(step)} would save about {saved}"
    return Bottleneck(name=name, spans=spans, worth=worth, text=text)


def _small_step(solution: Solution, worth: float) -> float:
    """A power of ten that buys a small share of the runs' spread in cost, so that a slope holds."""
    scale = solution.savings.absolute.std or abs(solution.cost) or worth
    return float(10 ** np.floor(np.log10(0.1 * scale / abs(worth))))


def _spans(solution: Solution, constraints: list[Constraint]) -> tuple[tuple[float, float], ...]:
    """The stretches of time on which the answer is at a bound of any of these."""
    resting = np.zeros(len(_INSTANTS), dtype=bool)
    for constraint in constraints:
        if constraint.at is None:
            values = solution.trajectory.sample(constraint.function.inputs, _INSTANTS)
            resting |= _near_a_bound(
                constraint, evaluate(constraint.function, values, len(resting))
            )
    time = solution.trajectory.sample([TIME], _INSTANTS)[TIME]
    edges = np.flatnonzero(np.diff(resting, prepend=False, append=False)).reshape(-1, 2)
    return tuple((float(time[first]), float(time[after - 1])) for first, after in edges)


def _near_a_bound(constraint: Constraint, values: Array) -> Array:
    known = values[np.isfinite(values)]
    if not known.size:
        return np.zeros(len(values), dtype=bool)
    with np.errstate(invalid="ignore"):
        room = np.minimum(values - constraint.lower, constraint.upper - values)
    size = np.abs(known).max()
    return np.asarray(
        room <= max(_RESTING * min(np.ptp(known), np.median(np.abs(known))), 1e-6 * size)
    )
