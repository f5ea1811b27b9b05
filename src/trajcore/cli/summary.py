"""A result as the terminal shows it: the verdict first."""

import shutil
import sys
import textwrap
from collections.abc import Iterable

import attrs

from trajcore.cli.terminal import inert, say
from trajcore.model.alignment import stated
from trajcore.model.check import Check
from trajcore.model.samples import Samples
from trajcore.model.solution import Solution, Statistics
from trajcore.model.wording import rounded
from trajcore.report import wording

_MARGIN = 12  # columns for the labels
_WIDEST = 110
_MOST_CHECKED = 20


def show_solution(solution: Solution, samples: Samples | None) -> None:
    """The verdict, the saving and the advice; then the details, and the paper's table."""
    headline = wording.headline(solution.verdict, solution.best_run)
    _entry("Verdict", [headline, *_bullets(wording.reasons(solution))])
    _entry("Cost", [wording.cost_of(solution), *wording.comparisons(solution)])
    _entry("Outcomes", wording.outcomes(solution))
    for index, (heading, lines) in enumerate(wording.instructions(solution)):
        _entry("" if index else "Advice", [f"{heading}:", *_bullets(lines)])
    _entry("Limited by", wording.limits(solution))
    say("")
    _show_details(solution, samples)
    say("")
    _show_savings(solution)


def show_check(check: Check) -> None:
    """For each of the first runs, the verdict, the cost and where it lost."""
    solution = check.solution
    for run in check.runs[:_MOST_CHECKED]:
        headline = wording.checked_headline(run, solution.best_run)
        _entry("Run", [run.name])
        _entry("Verdict", [headline, *_bullets(run.verdict.reasons)])
        _entry("Cost", [wording.checked_cost(run, solution)])
        _entry("Advice", _bullets(wording.losses(run, solution)))
        say("")
    if (more := len(check.runs) - _MOST_CHECKED) > 0:
        say(f"{more:,} more runs are in check.json.", "")


def _show_details(solution: Solution, samples: Samples | None) -> None:
    runs, learnt = solution.fit.projection, solution.learnt_cost
    early = solution.arrival.time < solution.duration
    _entry(
        "Duration",
        [f"{solution.duration:.6g}" + f", arriving at {solution.arrival.time:.6g}" * early],
    )
    nu = "" if solution.nu is None else f", nu = {solution.nu:.6g}"
    kind = "global" if solution.is_global else "local"
    _entry("Radius", [f"{solution.radius:.4g}{nu}; a {kind} optimum"])
    _entry("Runs", [f"{len(runs):,} used, {len(runs.left_out):,} left out"])
    space = solution.trajectory.space
    sizes = (f"{name} {stated(basis).size}" for name, basis in space.bases.items())
    _entry("Sizes", [", ".join(sizes)])
    _entry("Relations", [f"{r.response} from {', '.join(r.inputs)}" for r in solution.relations])
    if learnt is not None:
        _entry("Model", [f"RMSE {learnt.rmse:.3g}, MAPE {learnt.mape:.2f}%, on runs left out"])
    for cluster in solution.clusters:
        optimum = cluster.optimum
        cost = f"cost {optimum.cost:.6g} {solution.unit}".rstrip() if optimum else "no answer"
        _entry("Cluster", [f"{len(cluster.references):,} runs, {cost}"])
    if samples is not None:
        drawn = f"{len(samples):,} at nu = {samples.nu:.6g} ({samples.method})"
        mixing = f"effective size {samples.effective_size:.0f}, R-hat {samples.r_hat:.3f}"
        _entry("Samples", [f"{drawn}; {mixing}"])


def _show_savings(solution: Solution) -> None:
    savings = solution.savings
    rows = [("Saving", [field.name for field in attrs.fields(Statistics)])]
    values = attrs.astuple(savings.absolute)
    absolute = (rounded(value, max(map(abs, values)) / 10).replace("−", "-") for value in values)
    rows.append((inert(solution.unit[:40]) or "cost", list(absolute)))
    if savings.percent:
        rows.append(("%", [f"{value:z.2f}" for value in attrs.astuple(savings.percent)]))
    margin = max(len(label) for label, _ in rows)
    width = 2 + max(len(cell) for _, cells in rows for cell in cells)
    say(*(label.ljust(margin) + "".join(c.rjust(width) for c in cells) for label, cells in rows))


def _bullets(lines: Iterable[str]) -> list[str]:
    return [f"- {line}" for line in lines]


def _entry(label: str, lines: Iterable[str]) -> None:
    """Lines beside a label. They are wrapped for a reader, and left whole for a program."""
    width = min(shutil.get_terminal_size().columns, _WIDEST) - _MARGIN
    for line in lines:
        text = inert(line).replace("−", "-")
        indent = "  " * text.startswith("- ")
        wrapped = textwrap.wrap(
            text, max(width, 20), subsequent_indent=indent, break_on_hyphens=False
        )
        for piece in wrapped if sys.stdout.isatty() else [text]:
            say(label.ljust(_MARGIN) + piece)
            label = ""
