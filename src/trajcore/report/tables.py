"""The rows of the report's tables. Each is cut short before it is formatted."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

import attrs

from trajcore.core.judging import variation, whole_run_limits
from trajcore.model.alignment import stated
from trajcore.model.check import CheckedRun
from trajcore.model.constraint import Margin
from trajcore.model.errors import listed
from trajcore.model.fit import Fit
from trajcore.model.references import LeftOut
from trajcore.model.relations import Relation
from trajcore.model.solution import Solution
from trajcore.model.wording import amount, number, percentage

MOST_ROWS = 100
_Item = TypeVar("_Item")


class Table(NamedTuple):
    """Text in rows. Columns from `numeric` on hold numbers; `omitted` counts the rows cut off."""

    head: Sequence[str]
    rows: list[Sequence[str]]
    numeric: int = 1
    omitted: int = 0


def left_out(runs: Sequence[LeftOut]) -> Table:
    """Each run with its reason."""
    return _table(("Run", "Why"), runs, lambda run: (run.name, run.reason), 2)


def relations(learnt: Sequence[Relation]) -> Table:
    """What follows from what."""
    return _table(
        ("Quantity", "Follows from", "Error"),
        learnt,
        lambda each: (each.response, ", ".join(each.inputs), percentage(100 * each.error)),
        2,
    )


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


def outcomes(fit: Fit) -> Table:
    """What each outcome was found to depend on."""
    return _table(
        ("Outcome", "Depends on", "Typical error"),
        list(fit.ranking.outcomes.values()),
        lambda each: (each.name, ", ".join(each.form) or "nothing found", number(each.rmse, 3)),
        2,
    )


def savings(solution: Solution) -> Table:
    """Statistics of the saving on each run."""
    names = ("Mean", "Standard deviation", "Least", "Lower quartile", "Median", "Upper quartile")
    columns = {
        "Over the runs": [*names, "Greatest"],
        _with_unit("Saving", solution): list(map(number, attrs.astuple(solution.savings.absolute))),
    }
    if (percent := solution.savings.percent) is not None:
        columns["Of the run's cost"] = list(map(percentage, attrs.astuple(percent)))
    return Table(list(columns), list(zip(*columns.values(), strict=True)))


def clusters(solution: Solution) -> Table:
    """Each cluster's runs and answer."""

    def row(index: int) -> Sequence[str]:
        cluster = solution.clusters[index]
        name = f"{index + 1}{'' if index else ' (the answer)'}"
        runs = f"{len(cluster.references):,}: {listed(cluster.references, 3)}"
        if (optimum := cluster.optimum) is None:
            return name, f"{runs}. No answer: {cluster.reason}", "", "", ""
        extra = amount(optimum.cost - solution.cost, "", 3) if index else ""
        return name, runs, number(optimum.cost), extra, number(optimum.duration)

    head = ("Cluster", "Runs", _with_unit("Cost", solution), "Dearer by", "Duration")
    return _table(head, range(len(solution.clusters)), row, 2)


def checked_margins(run: CheckedRun) -> Table:
    """The room that another run left at each limit. It is negative where that was passed."""
    return _table(
        ("Limit", "Least margin", "At time"),
        run.constraints,
        lambda margin: (margin.name, number(margin.margin, 3), number(margin.time)),
    )


def margins(solution: Solution) -> Table:
    """The room left at each of the user's own limits."""

    def row(margin: Margin) -> Sequence[str]:
        room = "at the limit" if margin.active else number(margin.margin, 3)
        return margin.name, room, "whole run" if margin.name in totals else number(margin.time)

    totals = whole_run_limits(solution)
    names = {limit.name for limit in (*solution.program.constraints, *solution.program.bands)}
    own = [margin for margin in solution.margins if margin.name in names]
    return _table(("Limit", "Least margin", "At time"), own, row)


def bases(fit: Fit) -> Table:
    """How closely each component's basis follows the samples."""
    runs, prior = fit.projection, fit.ranking.whole
    bases = [(name, stated(runs.space.bases[name])) for name in runs.space.components]
    sizes = variation(prior)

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


def used(solution: Solution) -> Table:
    """The runs that were used, cheapest first."""
    runs, costs = solution.fit.projection, solution.fit.ranking.whole.costs
    measured, best = solution.fit.measured_costs, solution.best_run

    def row(run: int) -> Sequence[str]:
        return (
            runs.names[run],
            "best" if best and best.name == runs.names[run] else "",
            number(costs[run]),
            *([] if measured is None else [number(measured[run])]),
            number(runs.durations[run]),
        )

    totals = [_with_unit("Cost", solution), *([] if measured is None else ["Measured"])]
    return _table(("Run", "Role", *totals, "Duration"), costs.argsort().tolist(), row, 2)
