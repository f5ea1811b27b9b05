"""Costs: against the runs, against the radius, and against what was measured."""

import contextlib
from collections.abc import Iterable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from trajcore.core.judging import trade_off
from trajcore.model.advice import Advice
from trajcore.model.errors import InputError
from trajcore.model.solution import Solution
from trajcore.model.values import Array, Indices, finite
from trajcore.model.variables import TIME
from trajcore.plots import marks
from trajcore.plots.canvas import label_axes, widen
from trajcore.plots.scene import Scene, evenly

MOST_DOTS = 400
_SHARES = (0.0, 0.125, 0.25, 0.5, 0.75, 1.0)  # few, since each one is a whole search


def sweep(solution: Solution, radii: Iterable[float] | None = None) -> dict[float, float]:
    """The least cost at the answer's radius, and at each other where an answer is found."""
    if radii is None:
        furthest = max(4.0, float(f"{2 * solution.radius:.2g}"))
        radii = [share * furthest for share in _SHARES]
        radii = [radius for radius in radii if abs(radius - solution.radius) > 0.05 * radius]
    costs = {solution.radius: solution.cost}
    for radius in [finite(radius, "A radius", least=0) for radius in radii]:
        if abs(radius - solution.radius) > 0.01 * radius:
            # Whatever a solver or a cost does out there, the answer still stands.
            with contextlib.suppress(Exception):
                costs[radius] = trade_off(solution, [radius])[radius].cost
    return dict(sorted(costs.items()))


def draw_accrual(axes: Axes, scene: Scene, advice: Sequence[Advice]) -> None:
    """What the answer has saved on each of some runs, by each point of the way."""
    roles = {"usual": marks.ON_USUAL, "best": marks.ON_BEST, "checked": marks.ON_CHECKED}
    for each in advice:
        roles[each.against].plot(axes, each.positions, each.accrued)
    axes.axhline(0, color=marks.INK, linewidth=0.6)
    way, heights = advice[0].positions, np.concatenate([each.accrued for each in advice])
    axes.set_xlim(widen(way.min(), way.max(), 0.025))
    axes.xaxis.set_inverted(bool(way[0] > way[-1]))
    axes.set_ylim(widen(heights.min(), heights.max(), 0.08))
    progress = advice[0].progress
    across = "time" if progress == TIME else scene.spell(progress, "progress")
    label_axes(axes, across, scene.cost_label("total so far"))


def draw_trade_off(axes: Axes, scene: Scene, swept: dict[float, float]) -> None:
    """Cost against radius, with the runs' costs for scale."""
    solution = scene.solution
    if len(swept) > 1:
        marks.OTHER_RADII.plot(axes, list(swept), list(swept.values()))
    marks.ANSWER_POINT.plot(axes, [solution.radius], [solution.cost])
    mean, least = float(scene.costs.mean()), float(scene.costs.min())
    axes.axhline(mean, **marks.MEAN_COST.line)
    axes.axhline(least, **marks.BEST_COST.line)
    heights = [mean, least, *swept.values()]
    axes.set(xlim=widen(0.0, max(swept), 0.04), ylim=widen(min(heights), max(heights), 0.08))
    label_axes(axes, "radius (standard deviations)", scene.cost_label())


def draw_savings(axes: Axes, scene: Scene) -> None:
    """Every run's cost in rising order, beside the answer's and its interval."""
    solution, count = scene.solution, len(scene.costs)
    ranks = evenly(np.arange(count), MOST_DOTS)
    ranks = np.union1d(ranks, np.flatnonzero(scene.is_best[scene.by_cost]))
    runs = scene.by_cost[ranks]
    _draw_dots(axes, scene, runs, (ranks + 1).astype(float), scene.costs[runs])
    axes.axhline(float(scene.costs.mean()), **marks.MEAN_COST.line)
    axes.axhline(solution.cost, **marks.ANSWER.line)
    heights = [solution.cost, scene.costs.min(), scene.costs.max()]
    if (interval := solution.interval()) is not None:
        axes.axhspan(interval.low, interval.high, linewidth=0, **marks.INTERVAL.style)
        heights += [interval.low, interval.high]
    axes.set(xlim=widen(1, count, 0.04), ylim=widen(min(heights), max(heights), 0.08))
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
    label_axes(axes, "recorded runs, cheapest first", scene.cost_label())


def draw_cost_model(axes: Axes, scene: Scene) -> None:
    """Each run's total as predicted without that run, against the measured one."""
    learnt, measured = scene.solution.learnt_cost, scene.solution.fit.projection.measured_costs
    if learnt is None or measured is None:
        raise InputError("This cost was given, not learnt, so there is no fit to show.")
    # Chosen by error, so that the worst misses are always among them.
    runs = evenly(np.argsort(learnt.errors, kind="stable"), MOST_DOTS)
    totals = np.array([measured[runs], (measured - learnt.errors)[runs]])
    _draw_dots(axes, scene, runs, totals[0], totals[1])
    view = widen(totals.min(), totals.max())
    marks.AGREEMENT.plot(axes, view, view)
    axes.set(xlim=view, ylim=view)
    label_axes(axes, scene.cost_label("measured"), scene.cost_label("predicted"))


def _draw_dots(axes: Axes, scene: Scene, runs: Indices, x: Array, y: Array) -> None:
    best = scene.is_best[runs]
    # White rims would hide dots that crowd together.
    crowded = {"markersize": 3.5, "markeredgewidth": 0} if len(runs) > 50 else {}
    for mark, chosen in ((marks.RUN_POINTS, ~best), (marks.BEST_POINTS, best)):
        if chosen.any():
            axes.plot(
                x[chosen], y[chosen], **{**mark.line, **(crowded if chosen.sum() > 1 else {})}
            )
