"""A component, a derivative or a constraint's value against time."""

import numpy as np
from matplotlib.axes import Axes

from trajcore.model.constraint import Constraint
from trajcore.model.cost import CostModel, Variable
from trajcore.model.solution import Solution
from trajcore.model.values import Array
from trajcore.model.variables import TIME, derivative_name
from trajcore.plots import limits, marks
from trajcore.plots.canvas import label_axes, widen, write_on
from trajcore.plots.scene import Scene

_REACH = 0.75  # a limit further than this share of the curves' range would flatten them
_LETTER = 0.02  # of a panel's width, about


def subjects_of(solution: Solution, constraint: Constraint) -> list[str]:
    """The components and derivatives that a constraint bears on."""
    return [
        name for name in limits.varying(constraint, solution.trajectory.context) if name != TIME
    ]


def variables_to_show(scene: Scene) -> list[str]:
    """Each component, then each derivative that a constraint limits on its own.

    A lone component, such as a distance, says little without the rate that the cost reads.
    """
    solution = scene.solution
    subjects = [subjects_of(solution, limit) for limit in scene.constraints]
    alone = [names[0] for names in subjects if len(names) == 1]
    components = list(solution.trajectory.space.bases)
    rate = derivative_name(components[0], 1)
    if len(components) == 1 and rate in solution.program.cost.inputs:
        alone.append(rate)
    return list(dict.fromkeys([*components, *alone]))


def draw_variable(axes: Axes, scene: Scene, variable: str) -> None:
    """A component or derivative, with its conditions, limits and envelope."""
    solution = scene.solution
    context = solution.trajectory.context
    low, high = _draw_curves(axes, scene, Variable(variable))
    for condition in scene.conditions:
        if condition.variable == variable and condition.at is not None:
            time, band = condition.at * solution.duration, (condition.lower, condition.upper)
            marks.CONDITION.plot(axes, [time], [sum(band) / 2])
            if band[0] < band[1]:
                axes.plot([time, time], band, color=marks.INK, lw=1.1, marker="_", zorder=7)
            low, high = min(low, band[0]), max(high, band[1])

    own = [c for c in scene.constraints if subjects_of(solution, c) == [variable]]
    levels = [limits.levels_of(constraint, variable, context) for constraint in own]
    plain_levels = [level for plain in levels for level in plain]
    envelope = _draw_envelope(axes, solution, variable, plain_levels)
    low, high = min([low, *envelope]), max([high, *envelope])
    curved = [c for c, plain in zip(own, levels, strict=True) if not plain]
    if curved:
        low, high = widen(low, high, 0.1)
    _frame(axes, scene, low, high, plain_levels)
    for constraint in curved:
        name = scene.limit_label(constraint.name)
        limits.draw_region(axes, constraint, TIME, variable, context, name)
    label_axes(axes, "time", scene.label(variable))


def draw_constraint(axes: Axes, scene: Scene, constraint: Constraint) -> None:
    """The value that a constraint bounds, for one that ties several variables together."""
    low, high = _draw_curves(axes, scene, constraint.function)
    _frame(axes, scene, low, high, limits.bounds_of(constraint))
    label_axes(axes, "time", scene.limit_label(constraint.name))


def _draw_envelope(
    axes: Axes, solution: Solution, variable: str, levels: list[limits.Level]
) -> list[float]:
    """The runs' range, where no limit is tighter. Returns the heights that it reaches."""
    heights = []
    for bound in solution.program.envelope:
        for level in limits.levels_of(bound, variable, solution.trajectory.context):
            if limits.allows(levels, level.value):
                axes.axhline(level.value, **marks.ENVELOPE.line)
                heights.append(level.value)
    return heights


def _draw_curves(axes: Axes, scene: Scene, function: CostModel) -> tuple[float, float]:
    """The runs, the band and the answers. Returns the range that they cover."""
    variables = (TIME, *function.inputs)

    def curve(values: dict[str, Array]) -> tuple[Array, Array]:
        return values[TIME], limits.values_of(function, values, values[TIME].shape)

    runs = curve(scene.runs(variables))
    answer = curve(scene.solution.trajectory.sample(variables, scene.s))
    rivals = [curve(rival.sample(variables, scene.s)) for rival in scene.rivals]
    checked = [curve(run.sample(variables, scene.s)) for run in scene.checked]
    curves = [runs, answer, *rivals, *checked]
    scene.draw_runs(axes, *runs)
    marks.ANSWER.plot(axes, *answer)
    for rival in rivals:
        marks.CLUSTER.plot(axes, *rival)
    for run in checked:
        marks.CHECKED.plot(axes, *run)
    if (draws := scene.draws(variables)) is not None:
        # Samples differ in duration, so they are compared at equal fractions of it.
        band = np.quantile(curve(draws)[1], [0.05, 0.95], axis=0)
        axes.fill_between(answer[0], band[0], band[1], linewidth=0, **marks.BAND.style)
        curves.append((answer[0], band))
    axes.set_xlim(widen(0.0, max(float(times.max()) for times, _ in curves), 0.025))
    _draw_phases(axes, scene)
    heights = np.concatenate([values[np.isfinite(values)] for _, values in curves])
    return (float(heights.min()), float(heights.max())) if len(heights) else (0.0, 0.0)


def _draw_phases(axes: Axes, scene: Scene) -> None:
    """Where the answer goes from one phase to the next, with the names that there is room for."""
    answer = scene.solution.trajectory
    if (alignment := answer.space.alignment) is None or not alignment.phases:
        return
    times, (left, right) = alignment.edges * answer.duration, axes.get_xlim()
    for time in times[1:-1]:
        axes.axvline(time, **marks.PHASE.line)
    places = (times - left) / (right - left)
    for number, name in enumerate(alignment.phases):
        start, end = places[number : number + 2]
        if end - start > _LETTER * len(label := scene.spell(name, str(number + 1))):
            write_on(axes, label, (start + end) / 2, 0.01, ha="center", va="bottom")


def _frame(axes: Axes, scene: Scene, low: float, high: float, levels: list[limits.Level]) -> None:
    """Fix the vertical range around the curves and the limits near them, and draw the limits."""
    nearest, furthest = widen(low, high, _REACH)
    near = [level.value for level in levels if nearest <= level.value <= furthest]
    axes.set_ylim(widen(min([low, *near]), max([high, *near]), 0.1 if levels else 0.06))
    limits.draw_levels(axes, [lv._replace(name=scene.limit_label(lv.name)) for lv in levels])
