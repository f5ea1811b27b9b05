"""A solution in sentences, the same for the terminal, the page and a notebook."""

from typing import NamedTuple

from trajcore.core.judging import bottlenecks
from trajcore.model.advice import Advice
from trajcore.model.check import CheckedRun
from trajcore.model.errors import listed
from trajcore.model.solution import Solution
from trajcore.model.verdict import BestRun, Verdict
from trajcore.model.wording import amount, number, percentage, rounded

_NOTHING = 1e-6  # of the cost: a smaller difference is within the error of integrating it
_MOST_SHOWN = 4  # limits that the runs set, by name


class Instructions(NamedTuple):
    """A heading, and lines whose amounts add up to the one in it."""

    heading: str
    lines: list[str]


def headline(verdict: Verdict | None, best: BestRun | None) -> str:
    """Whether the answer can be performed, and whether to prefer it to the best run."""
    if verdict is None:
        return "This answer was found by an earlier version, and has no verdict."
    is_supported = verdict.performable == "supported"
    backing = (
        "Supported by the recorded runs"
        if is_supported
        else "Doubtful: the recorded runs do not back all of it"
    )
    if best is None:
        return f"{backing}. No run did the same task, so there is none to beat."
    if verdict.against_best == "better":
        if is_supported:
            return f"{backing}, and better than the best of them."
        return f"{backing}. If it can be performed, it is better than the best run."
    comparison = "not clearly better" if verdict.against_best == "unclear" else "no better"
    joint = ", but" if is_supported else ", and it is"
    return f'{backing}{joint} {comparison} than the best run. Repeat run "{best.name}".'


def checked_headline(run: CheckedRun, best: BestRun | None) -> str:
    """The verdict on another run."""
    backing = {"supported": "Supported", "doubtful": "Doubtful"}[run.verdict.performable]
    if run.broken:
        return f"{backing}, and it does not meet {listed(run.broken, 3)}."
    if best is None:
        return f"{backing}."
    comparison = {"unclear": "not clearly better"}.get(run.verdict.against_best)
    return f"{backing}, and {comparison or run.verdict.against_best} than the best run."


def checked_cost(run: CheckedRun, solution: Solution) -> str:
    """Its cost beside the answer's, and what its meter read."""
    unit, saved = solution.unit, solution.cost - run.cost
    text = f"{amount(run.cost, unit, 5)}, {_difference(saved, solution.cost, solution)} the answer"
    if run.measured_cost is None:
        return text
    return f"{text}; its meter read {amount(run.measured_cost, unit, 5)}"


def losses(run: CheckedRun, solution: Solution) -> list[str]:
    """What would bring it down to the answer's cost."""
    lost = run.advice.saving > 0 and not _is_nothing(run.advice.saving, solution)
    return [change.text for change in run.advice.changes] if lost else []


def saving_on_best(solution: Solution) -> str:
    """The saving on the best run and its interval; nothing if there is no such run."""
    if (best := solution.best_run) is None or (saving := solution.saving) is None:
        return ""
    claim = f'{_difference(saving.amount, best.cost, solution)} the best run, "{best.name}"'
    if saving.low == saving.high:
        return claim
    # An extra cost is told as a positive number, and so is its interval.
    sign = -1 if saving.amount < 0 and not _is_nothing(saving.amount, solution) else 1
    low, high = sorted((sign * saving.low, sign * saving.high))
    span = f"{rounded(low, high - low)} to {rounded(high, high - low)}"
    return f"{claim} (95% interval {span})"


def saving_on_usual(solution: Solution) -> str:
    """The saving on the mean of the runs that did the task."""
    saved = solution.advice[0].saving
    return f"{_difference(saved, solution.cost + saved, solution)} the usual run"


def _difference(saved: float, other: float, solution: Solution) -> str:
    if _is_nothing(saved, solution):
        return "the same as"
    share = "" if _is_nothing(other, solution) else f" ({percentage(100 * abs(saved / other))})"
    size = f"{rounded(abs(saved), saved)} {solution.unit}".strip()
    return f"{size}{share} {'less' if saved > 0 else 'more'} than"


def _is_nothing(difference: float, solution: Solution) -> bool:
    return abs(difference) <= _NOTHING * abs(solution.cost)


def instructions(solution: Solution) -> list[Instructions]:
    """What to do differently from each run that the answer saves on."""
    return [
        _instructions(solution, advice)
        for advice in solution.advice
        if advice.saving > 0 and not _is_nothing(advice.saving, solution)
    ]


def _instructions(solution: Solution, advice: Advice) -> Instructions:
    lines, saved = [change.text for change in advice.changes], advice.saving
    if advice.against == "best" and solution.saving is not None:
        saved = solution.saving.amount
        if (allowance := rounded(abs(advice.saving - saved), advice.saving)) != "0":
            size = f"{allowance} {solution.unit}".strip()
            way = "Take off" if saved < advice.saving else "Add"
            lines.append(f"{way} about {size} for what the model gets wrong.")
    return Instructions(f"Compared with the {advice.against} run", lines)


def limits(solution: Solution) -> list[str]:
    """What stops further saving: the user's own limits, then all that the runs set in one line."""
    program = solution.program
    shown = {limit.name for limit in program.envelope} | {limit.name for limit in program.averages}
    lines = [line for name, line in bottlenecks(solution).items() if name not in shown]
    if names := [name for name in solution.limited_by if name in shown]:
        more = f" and {len(names) - _MOST_SHOWN} more" * (len(names) > _MOST_SHOWN)
        lines.append(f"what the runs have shown ({', '.join(names[:_MOST_SHOWN])}{more})")
    return lines


def cost_of(solution: Solution) -> str:
    """The cost, with the interval of the cost model's error where there is one."""
    interval, cost = solution.interval(), amount(solution.cost, solution.unit, 6)
    if interval is None:
        return cost
    return f"{cost} (95% interval {number(interval.low)} to {number(interval.high)})"
