"""Which limits hold the saving back, where, and what loosening each would buy."""

import math

import numpy as np

from trajcore.model.advice import Bottleneck
from trajcore.model.constraint import Constraint
from trajcore.model.cost import evaluate
from trajcore.model.solution import Solution
from trajcore.model.values import Array, Mask
from trajcore.model.wording import amount, number, rounded

_INSTANTS = np.linspace(0, 1, 801)
_SMALL_STEP = 0.05  # of a limit's size: so far, the slope of the cost is a fair guide
_RESTING = 0.01  # of its size: a smooth answer ripples by so much along its limit
_MOST_SPANS = 3


def bottlenecks(solution: Solution) -> tuple[Bottleneck, ...]:
    """One for each name in `limited_by`."""
    return tuple(_bottleneck(solution, name) for name in solution.limited_by)


def _bottleneck(solution: Solution, name: str) -> Bottleneck:
    margin = next((margin for margin in solution.margins if margin.name == name), None)
    worth, size = getattr(margin, "multiplier", None), 0.0
    if margin is None and name == "radius" and solution.nu:
        # The multiplier of |z|² ≤ r² is 1 / ν.
        worth, size = 2 * solution.radius / solution.nu, 2 * solution.radius
    resting = np.zeros(len(_INSTANTS), dtype=bool)
    for limit in (*solution.program.constraints, *solution.program.bands):
        if limit.name == name:
            sampled = solution.trajectory.sample(limit.function.inputs, _INSTANTS)
            values = evaluate(limit.function, sampled, len(_INSTANTS))
            size = max(size, _size(limit, values))
            if limit.at is None:
                resting |= _is_at_a_bound(limit, values)
    edges = np.flatnonzero(np.diff(resting, prepend=False, append=False)).reshape(-1, 2)
    edges[:, 1] -= 1
    spans = tuple(map(tuple, (_INSTANTS[edges] * solution.duration).tolist()))
    text = f"{name} ({_in_words(spans, solution.duration)})" if spans else name
    if worth and size:
        step = 10 ** math.floor(math.log10(_SMALL_STEP * size))
        saved = amount(float(f"{step * worth:.2g}"), solution.unit)
        text += f": loosening it by {number(step)} would save about {saved}"
    return Bottleneck(name=name, spans=spans, worth=worth, text=text)


def _size(limit: Constraint, values: Array) -> float:
    """The scale on which a limit is loosened: its width, or else how much its function varies."""
    if 0 < (width := limit.upper - limit.lower) < math.inf:
        return width * (1.0 if limit.at is None else 0.5 / _SMALL_STEP)
    known = values[np.isfinite(values)]
    if not known.size:
        return 0.0
    bound = abs(limit.upper if math.isfinite(limit.upper) else limit.lower)
    return float(np.clip(np.ptp(known), bound / 10, bound or math.inf))


def _is_at_a_bound(limit: Constraint, values: Array) -> Mask:
    with np.errstate(invalid="ignore"):
        room = np.minimum(values - limit.lower, limit.upper - values)
    return np.asarray(room <= _RESTING * _size(limit, values))


def _in_words(spans: tuple[tuple[float, float], ...], duration: float) -> str:
    times = [[rounded(time, duration) for time in span] for span in spans[:_MOST_SPANS]]
    words = [f"at t = {a}" if a == b else f"from t = {a} to {b}" for a, b in times]
    return ", ".join(words) + ", ..." * (len(spans) > _MOST_SPANS)
