"""A solution in sentences, the same for the terminal, the page and a notebook."""

from typing import NamedTuple

from trajcore.core.judging import bottlenecks
from trajcore.model.check import CheckedRun
from trajcore.model.errors import listed
from trajcore.model.solution import Solution
from trajcore.model.verdict import BestRun, Verdict
from trajcore.model.wording import amount, number, percentage, rounded
from trajcore.workflow.outcomes import predictions

_NOTHING = 1e-6  # of the cost: a smaller difference is within the error of integrating it
_MOST_SHOWN = 5  # limits that the runs set, by name
_COMPARISONS = {"better": "better", "unclear": "not clearly better", "no better": "no better"}


class Instructions(NamedTuple):
    """A heading, and lines whose amounts add up to the one in it."""

    heading: str
    lines: list[str]


def headline(verdict: Verdict, best: BestRun | None) -> str:
    """Whether the answer can be performed, and whether to prefer it to the best run."""
    if verdict.performable == "doubtful":
        judgement = "Doubtful: the recorded runs do not back all of this answer."
    elif best is None:
        judgement = "Supported by the recorded runs."
    elif verdict.against_best == "better":
        return "Supported by the recorded runs, and better than the best of them."
    else:
        comparison = _COMPARISONS[verdict.against_best]
        judgement = f"Supported by the recorded runs, but {comparison} than the best of them."
    if best is None:
        return f"{judgement} No run did the same task, so there is none to beat."
    if not best.is_admissible:
        return f"{judgement} Every run of this task breaks a constraint, though."
    return f'{judgement} Repeat run "{best.name}".'


def reasons(solution: Solution) -> tuple[str, ...]:
    """The verdict's reasons. The last compares with the best run, and is kept if it is news."""
    verdict, saving = solution.verdict, solution.saving
    is_puzzling = verdict.against_best == "unclear" and saving is not None and saving.low > 0
    adds = is_puzzling and verdict.performable == "supported"
    *doubts, comparison = verdict.reasons
    return (*doubts, comparison.partition(" Repeat run ")[0]) if adds else tuple(doubts)


def checked_headline(run: CheckedRun, best: BestRun | None) -> str:
    """The verdict on another run."""
    backing = {"supported": "Supported", "doubtful": "Doubtful"}[run.verdict.performable]
    if run.broken:
        return f"{backing}, and it does not meet {listed(run.broken, 3)}."
    if best is None:
        return f"{backing}."
    return f"{backing}, and {_COMPARISONS[run.verdict.against_best]} than the best run."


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
    # An extra cost is told as a positive number, and so is its interval.
    sign = -1 if saving.amount < 0 and not _is_nothing(saving.amount, solution) else 1
    whole = max(abs(saving.amount), saving.high - saving.low)
    low, high = (rounded(end, whole) for end in sorted((sign * saving.low, sign * saving.high)))
    return claim if low == high else f"{claim} (95% interval {low} to {high})"


def comparisons(solution: Solution) -> list[str]:
    """The cost against the best run, then against the usual run, unless that is the same run."""
    saved = solution.advice[0].saving
    usual = f"{_difference(saved, solution.cost + saved, solution)} {_usual(solution)}"
    lines = [saving_on_best(solution), "" if _has_one_peer(solution) else usual]
    return [line for line in lines if line]


def _usual(solution: Solution) -> str:
    return "the usual run" if solution.best_run else "the mean of the runs, which did other tasks"


def _has_one_peer(solution: Solution) -> bool:
    return solution.best_run is not None and len(solution.best_run.peers) == 1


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
    titles = {"usual": _usual(solution), "best": "the best run"}
    return [
        Instructions(f"Compared with {titles[each.against]}", [c.text for c in each.changes])
        for each in solution.advice[_has_one_peer(solution) :]
        if each.saving > 0 and not _is_nothing(each.saving, solution)
    ]


def limits(solution: Solution) -> list[str]:
    """What stops further saving: the user's own limits, then all that the runs set in one line."""
    program = solution.program
    shown = {limit.name for limit in program.envelope} | {limit.name for limit in program.averages}
    lines = [line for name, line in bottlenecks(solution).items() if name not in shown]
    subjects = dict.fromkeys(
        name.partition(" of ")[2] or "their combinations"
        for name in solution.limited_by
        if name in shown and name.startswith(("support", "envelope", "joint"))
    )
    if names := list(subjects):
        more = f" and {len(names) - _MOST_SHOWN} more" * (len(names) > _MOST_SHOWN)
        lines.append(f"the range of the recorded runs, in {', '.join(names[:_MOST_SHOWN])}{more}")
    return lines


def outcomes(solution: Solution) -> list[str]:
    """What is predicted of each outcome that is limited. One that is minimised is the cost."""
    return [
        f"{each.name} is predicted to be {number(value)} "
        f"(95% interval {number(within.low)} to {number(within.high)})"
        for each, value, within in predictions(solution)
        if each.is_predicted and each.name != solution.fit.ranking.minimised
    ]


def cost_of(solution: Solution) -> str:
    """The cost, with the interval of the cost model's error where there is one."""
    interval, cost = solution.interval(), amount(solution.cost, solution.unit, 6)
    if interval is None:
        return cost
    return f"{cost} (95% interval {number(interval.low)} to {number(interval.high)})"
