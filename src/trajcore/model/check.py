"""Other runs, judged against an answer."""

import attrs

from trajcore.model.advice import Advice
from trajcore.model.constraint import Margin
from trajcore.model.references import LeftOut
from trajcore.model.solution import Solution
from trajcore.model.trajectory import Trajectory
from trajcore.model.values import Value
from trajcore.model.verdict import Verdict


@attrs.frozen(kw_only=True)
class CheckedRun(Value):
    """One run or plan.

    Attributes:
        name: Its name.
        cost: Its cost by the model that costs the answer, in the context that was asked for.
        measured_cost: The integral of its measured rate, where it has one.
        verdict: Whether the recorded runs back it, and whether it beats the best of them.
        constraints: Each of the problem's constraints at its tightest instant.
        broken: The constraints that it breaks, and the conditions that it clearly misses.
        advice: Where it lost against the answer.
        trajectory: The run, smoothed.
    """

    name: str
    cost: float
    measured_cost: float | None
    verdict: Verdict
    constraints: tuple[Margin, ...]
    broken: tuple[str, ...]
    advice: Advice = attrs.field(repr=False)
    trajectory: Trajectory = attrs.field(repr=False)


@attrs.frozen(kw_only=True, repr=False)
class Check(Value):
    """What `trajcore.check` found.

    Attributes:
        solution: The answer that the runs were compared with.
        runs: Those that were judged, in the order given.
        left_out: Those that could not be.
        notes: What was dropped, mended or assumed in reading them.
    """

    solution: Solution
    runs: tuple[CheckedRun, ...]
    left_out: tuple[LeftOut, ...]
    notes: tuple[str, ...]

    def __repr__(self) -> str:
        supported = sum(run.verdict.performable == "supported" for run in self.runs)
        return f"<Check: {len(self.runs)} run(s), {supported} supported>"
