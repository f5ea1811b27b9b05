"""Which limits hold the saving back, where, and what loosening each would buy."""

import math

import numpy as np

from trajcore.model.constraint import Constraint, Margin
from trajcore.model.evaluation import values_along
from trajcore.model.solution import Solution
from trajcore.model.whole_run import is_total
from trajcore.model.wording import amount, number, rounded

_SMALL_STEP = 0.05  # of a limit's size: so far, the slope of the cost is a fair guide
_MOST_SPANS = 3


def bottlenecks(solution: Solution) -> dict[str, str]:
    """A line for each limit in `limited_by`."""
    margins = {margin.name: margin for margin in solution.margins}
    totals = whole_run_limits(solution)
    lines = {}
    for name in solution.limited_by:
        if name.startswith("relation of "):  # how the machine works, which no one can loosen
            continue
        if margin := margins.get(name):
            gain = _gain(solution, margin.price, _size(solution, name))
            is_once = name.startswith(("start of ", "end of ")) or name in totals
            lines[name] = name + ("" if is_once else _where(margin, solution.duration)) + gain
        elif name == "radius" and solution.nu:
            price = 2 * solution.radius / solution.nu  # the multiplier of |z|² ≤ r² is 1 / ν
            lines[name] = name + _gain(solution, price, 2 * solution.radius)
        else:
            lines[name] = name
    return lines


def whole_run_limits(solution: Solution) -> set[str]:
    """The constraints that compare whole-run numbers, and so hold at no particular time."""
    limits, context = solution.program.constraints, solution.trajectory.context
    return {limit.name for limit in limits if is_total(limit.function, context)}


def _where(margin: Margin, duration: float) -> str:
    spans = margin.spans or [(margin.time, margin.time)]
    times = [[rounded(time, duration) for time in span] for span in spans]
    words = [f"at t = {a}" if a == b else f"from t = {a} to {b}" for a, b in times]
    if times == [["0", rounded(duration, duration)]]:
        return ""
    return f" ({', '.join(words[:_MOST_SPANS])}{', ...' * (len(words) > _MOST_SPANS)})"


def _gain(solution: Solution, price: float, size: float) -> str:
    if not 0 < price * size < math.inf:
        return ""
    step = 10.0 ** math.floor(math.log10(_SMALL_STEP * size))
    saved = amount(float(f"{step * price:.2g}"), solution.unit)
    return f": loosening it by {number(step)} would save about {saved}"


def _size(solution: Solution, name: str) -> float:
    """The scale on which one of the user's own limits is loosened."""
    program = solution.program
    bands = [band.upper - band.lower for band in program.bands if band.name == name]
    others = [_extent(solution, limit) for limit in program.constraints if limit.name == name]
    return max([width / 2 / _SMALL_STEP for width in bands] + others, default=0.0)


def _extent(solution: Solution, limit: Constraint) -> float:
    """The larger of its bounds; where that is 0, how much its function varies."""
    bounds = [abs(bound) for bound in (limit.lower, limit.upper) if math.isfinite(bound)]
    values = values_along(limit.function, solution.trajectory, np.linspace(0, 1, 101))
    varies = float(np.ptp(values[np.isfinite(values)])) if np.isfinite(values).any() else 0.0
    bound = max(bounds, default=0.0)
    # A bound far from zero, such as a temperature in kelvin, says little of the scale.
    return min(bound, 5 * varies) or bound or varies
