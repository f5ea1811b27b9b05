"""Numbers and the verdict, in words."""

from trajcore.model.solution import Solution
from trajcore.model.wording import amount, number, percentage


def headline(solution: Solution) -> str:
    """The mean saving and its interval, in one sentence."""
    saved, unit = solution.savings.absolute.mean, solution.unit
    runs = f"the {len(solution.fit.projection):,} recorded runs"
    # An extra cost is told as a positive number, and so is its interval.
    sign = -1 if saved < 0 and not _is_nothing(saved, solution) else 1
    size = amount(abs(saved), unit, 3)
    # A mean of percentages can differ in sign from the mean itself.
    if (percent := solution.savings.percent) is not None and percent.mean * saved > 0:
        size += f" ({percentage(abs(percent.mean))})"
    if _is_nothing(saved, solution):
        saved, claim = 0.0, f"saves nothing on average against {runs}"
    elif saved > 0:
        claim = f"saves {size} on average against {runs}"
    else:
        claim = f"saves nothing: it costs {size} more on average than {runs}"
    if (interval := solution.interval()) is None:
        return f"The optimised run {claim}."
    low, high = sorted(sign * (saved + solution.cost - c) for c in (interval.low, interval.high))
    span = f"{number(low, 3)} to {amount(high, unit, 3)}"
    return f"The optimised run {claim}, with a 95% interval of {span}."


def against_best(solution: Solution) -> str:
    """How the answer compares with the cheapest run."""
    whole, unit = solution.fit.ranking.whole, solution.unit
    cheapest = int(whole.costs.argmin())
    cost = float(whole.costs[cheapest])
    saved = cost - solution.cost
    size = amount(abs(saved), unit, 3)
    if solution.savings.percent is not None:
        size += f" ({percentage(100 * abs(saved / cost))})"
    comparison = f"{size} {'less' if saved > 0 else 'more'} than"
    dearer = saved < 0 and not _is_nothing(saved, solution)
    return (
        f"It costs {amount(solution.cost, unit)}, which is "
        f"{'the same as' if _is_nothing(saved, solution) else comparison} the cheapest run, "
        f"“{whole.names[cheapest]}”."
        + " A recorded run need not meet this problem's endpoints, duration or limits."
        * dearer
    )


def doubt(solution: Solution) -> str:
    """What the interval means, or why there is none."""
    if (interval := solution.interval()) is None:
        return "There is no interval, because the cost was given and is taken to be exact."
    meaning = "The interval covers the error of the cost model, and nothing else."
    if interval.low < solution.cost + solution.savings.absolute.mean < interval.high:
        return f"{meaning} It includes zero, so the difference may not be real."
    return meaning


def _is_nothing(difference: float, solution: Solution) -> bool:
    return abs(difference) <= 1e-9 * abs(solution.cost)
