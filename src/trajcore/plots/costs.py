"""Costs: against the runs, against the radius, and against what was measured."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from trajcore.core.judging import trade_off
from trajcore.model.errors import InputError
from trajcore.model.learner import LearntCost
from trajcore.model.solution import Solution
from trajcore.model.values import Array, Indices, finite
from trajcore.plots import marks
from trajcore.plots.canvas import label_axes, widen
from trajcore.plots.scene import Scene, evenly

MOST_DOTS = 400
_SHARES = (0.0, 0.125, 0.25, 0.5, 0.75, 1.0)  # few, since each one is a whole search


class Sweep(NamedTuple):
    """The least cost at each radius, and the radii with no admissible or no finished answer."""

    costs: dict[float, float]
    infeasible: list[float]
    failed: list[float]


def sweep(solution: Solution, radii: Iterable[float] | None = None) -> Sweep:
    """The answer's own cost, and a search at each other radius."""
    if radii is None:
        furthest = max(4.0, float(f"{2 * solution.radius:.2g}"))
        radii = [share * furthest for share in _SHARES]
        radii = [radius for radius in radii if abs(radius - solution.radius) > 0.05 * radius]
    costs, infeasible, failed = {solution.radius: solution.cost}, [], []
    for radius in sorted(finite(radius, "A radius", least=0) for radius in radii):
        if abs(radius - solution.radius) <= 0.01 * radius:
            continue
        try:
            optima = trade_off(solution, [radius])
        except Exception:  # whatever a solver or a cost does out there, the answer still stands
            failed.append(radius)
            continue
        if optima:
            costs[radius] = optima[radius].cost
        else:
            infeasible.append(radius)
    return Sweep(dict(sorted(costs.items())), infeasible, failed)


def draw_trade_off(axes: Axes, scene: Scene, swept: Sweep) -> None:
    """Cost against radius, with the runs' costs for scale."""
    solution = scene.solution
    if len(swept.costs) > 1:
        marks.OTHER_RADII.plot(axes, list(swept.costs), list(swept.costs.values()))
    marks.ANSWER_POINT.plot(axes, [solution.radius], [solution.cost])
    mean, least = float(scene.costs.mean()), float(scene.costs.min())
    axes.axhline(mean, **marks.MEAN_COST.line)
    axes.axhline(least, **marks.BEST_COST.line)
    heights = [mean, least, *swept.costs.values()]
    axes.set(xlim=widen(0.0, max(swept.costs), 0.04), ylim=widen(min(heights), max(heights), 0.08))
    label_axes(axes, "radius (standard deviations)", scene.cost_label())


def draw_savings(axes: Axes, scene: Scene) -> None:
    """Every run's cost in rising order, beside the answer's and its interval."""
    solution, count = scene.solution, len(scene.costs)
    ranks = evenly(np.arange(count), MOST_DOTS)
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


def learnt_cost(solution: Solution) -> LearntCost | None:
    """The learnt model, if it is the one in use: a saved fit may be asked about another cost."""
    learnt = solution.fit.learnt
    return learnt if learnt is not None and learnt.model == solution.program.cost else None


def draw_cost_model(axes: Axes, scene: Scene) -> None:
    """Each run's total as predicted without that run, against the measured one."""
    learnt, measured = learnt_cost(scene.solution), scene.solution.fit.projection.measured_costs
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
            axes.plot(x[chosen], y[chosen], **{**mark.line, **crowded})
