"""The rows of the report's tables. Each is cut short before it is formatted."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, TypeVar

import attrs

from trajcore.core.judging import variation
from trajcore.model.constraint import Constraint, Margin
from trajcore.model.errors import listed
from trajcore.model.solution import Solution
from trajcore.plots.costs import Sweep
from trajcore.plots.scene import Scene
from trajcore.report.wording import amount, number, percentage

MOST_ROWS = 100
_Item = TypeVar("_Item")


class Table(NamedTuple):
    """Text in rows. Columns from `numeric` on hold numbers; `omitted` counts the rows cut off."""

    head: Sequence[str]
    rows: list[Sequence[str]]
    numeric: int = 1
    omitted: int = 0


def tables(scene: Scene, swept: Sweep) -> dict[str, Table]:
    """Every table of the report, by section."""
    solution, program = scene.solution, scene.solution.program
    left_out = solution.fit.projection.left_out
    return {
        "savings": _savings(solution),
        "trade_off": _trade_off(scene, swept),
        "groups": _groups(solution),
        "margins": _margins(solution, (*program.constraints, *program.bands)),
        "envelope": _margins(solution, program.envelope),
        "bases": _bases(solution),
        "runs": _runs(scene),
        "left_out": _table(("Run", "Why"), left_out, lambda run: (run.name, run.reason), 2),
    }


def _table(
    head: Sequence[str],
    items: Sequence[_Item],
    row: Callable[[_Item], Sequence[str]],
    numeric: int = 1,
) -> Table:
    rows = [row(item) for item in items[:MOST_ROWS]]
    return Table(head, rows, numeric, len(items) - len(rows))


def _with_unit(heading: str, solution: Solution) -> str:
    return f"{heading} ({solution.unit})" if solution.unit else heading


def _savings(solution: Solution) -> Table:
    names = ("Mean", "Standard deviation", "Least", "Lower quartile", "Median", "Upper quartile")
    columns = {
        "Over the runs": [*names, "Greatest"],
        _with_unit("Saving", solution): list(map(number, attrs.astuple(solution.savings.absolute))),
    }
    if (percent := solution.savings.percent) is not None:
        columns["Of the run's cost"] = list(map(percentage, attrs.astuple(percent)))
    return Table(list(columns), list(zip(*columns.values(), strict=True)))


def _trade_off(scene: Scene, swept: Sweep) -> Table:
    solution, mean = scene.solution, float(scene.costs.mean())
    cells = {radius: (number(cost), number(mean - cost, 3)) for radius, cost in swept.costs.items()}
    cells |= dict.fromkeys(swept.infeasible, ("none admissible", ""))
    cells |= dict.fromkeys(swept.failed, ("the search failed", ""))
    return _table(
        ("Radius", _with_unit("Cost", solution), "Mean saving"),
        sorted(cells),
        lambda radius: (
            number(radius, 3) + " (the answer)" * (radius == solution.radius),
            *cells[radius],
        ),
    )


def _groups(solution: Solution) -> Table:
    def row(index: int) -> Sequence[str]:
        group = solution.clusters[index]
        name = f"{index + 1}{'' if index else ' (the answer)'}"
        runs = f"{len(group.references):,}: {listed(group.references, 3)}"
        if (optimum := group.optimum) is None:
            return name, f"{runs}. No answer: {group.reason}", "", "", ""
        extra = amount(optimum.cost - solution.cost, "", 3) if index else ""
        return name, runs, number(optimum.cost), extra, number(optimum.duration)

    head = ("Group", "Runs", _with_unit("Cost", solution), "Dearer by", "Duration")
    return _table(head, range(len(solution.clusters)), row, 2)


def _margins(solution: Solution, constraints: Iterable[Constraint]) -> Table:
    def row(margin: Margin) -> Sequence[str]:
        room = "at the limit" if margin.active else number(margin.margin, 3)
        return margin.name, room, number(margin.time)

    names = {constraint.name for constraint in constraints}
    margins = [margin for margin in solution.margins if margin.name in names]
    return _table(("Limit", "Least margin", "At time"), margins, row)


def _bases(solution: Solution) -> Table:
    runs, prior = solution.fit.projection, solution.fit.ranking.whole
    bases, sizes = list(runs.space.bases.items()), variation(prior)

    def row(index: int) -> Sequence[str]:
        (name, basis), misfit = bases[index], prior.misfit[index]
        varies = sizes[index] > 1e-9 * abs(prior.ends[..., index]).max()
        return (
            name,
            f"{type(basis).__name__}, size {basis.size}",
            number(misfit, 3),
            percentage(round(100 * misfit / sizes[index], 1)) if varies else "constant",
            number(runs.worst_misfit[:, index].max(), 3),
        )

    head = ("Component", "Basis", "Typical miss", "Of its variation", "Worst miss")
    return _table(head, range(len(bases)), row, 2)


def _runs(scene: Scene) -> Table:
    solution, runs = scene.solution, scene.solution.fit.projection
    measured = runs.measured_costs

    def row(run: int) -> Sequence[str]:
        return (
            runs.names[run],
            "best" if scene.is_best[run] else "",
            number(scene.costs[run]),
            *([] if measured is None else [number(measured[run])]),
            number(runs.durations[run]),
        )

    totals = [_with_unit("Cost", solution), *([] if measured is None else ["Measured"])]
    return _table(("Run", "Role", *totals, "Duration"), scene.by_cost.tolist(), row, 2)
