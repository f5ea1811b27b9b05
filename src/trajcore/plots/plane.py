"""One component against another."""

import itertools

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import FancyArrowPatch

from trajcore.model.values import Array
from trajcore.model.variables import split_variable
from trajcore.plots import limits, marks
from trajcore.plots.canvas import label_axes, widen
from trajcore.plots.scene import Scene

_COORDINATES = (("x", "y"), ("x", "z"), ("east", "north"), ("lon", "lat"), ("x1", "x2"))
_ALIKE = 8  # ranges within this factor of each other may well have one unit


def planes_of(scene: Scene) -> list[tuple[str, str]]:
    """The pairs of variables that a constraint ties together, or that look like coordinates."""
    solution = scene.solution
    names = list(solution.trajectory.space.bases)
    tied = [
        set(limits.varying(constraint, solution.trajectory.context))
        for constraint in scene.constraints
    ]
    planes = []
    for x, y in itertools.combinations(names, 2):
        if _are_coordinates(y, x):
            planes.append((y, x))
        elif _are_coordinates(x, y) or {x, y} in tied:
            planes.append((x, y))
    # A limit on a rate in a zone, such as a speed limit, is best seen against the place.
    rates = sorted({name for pair in tied for name in pair if split_variable(name)[1] > 0})
    return planes + [(x, y) for x in names for y in rates if {x, y} in tied]


def _are_coordinates(first: str, second: str) -> bool:
    """Whether the names differ only as "pos_x" and "pos_y" do."""
    first, second = (name.lower().replace("longitude", "lon") for name in (first, second))
    second = second.replace("latitude", "lat")
    return any(
        (first.endswith(a) and second == first.removesuffix(a) + b)
        or (first.startswith(a) and second == b + first.removeprefix(a))
        for a, b in _COORDINATES
    )


def _are_alike(x: Array, y: Array) -> bool:
    narrow, wide = sorted([np.ptp(x), np.ptp(y)])
    return bool(wide < _ALIKE * narrow)


def draw_path(axes: Axes, scene: Scene, x: str, y: str) -> None:
    """The runs and the answers in the plane, with the regions that are not allowed."""
    solution, runs = scene.solution, scene.runs((x, y))
    answers = [path.sample((x, y), scene.s) for path in (solution.trajectory, *scene.rivals)]
    scene.draw_runs(axes, runs[x], runs[y])
    for index, path in enumerate(answers):
        (marks.CLUSTER if index else marks.ANSWER).plot(axes, path[x], path[y])
    _draw_direction(axes, answers[0][x], answers[0][y])
    _draw_conditions(axes, scene, x, y)

    across, up = (np.vstack([runs[name], *(path[name] for path in answers)]) for name in (x, y))
    views = np.array([widen(values.min(), values.max(), 0.1) for values in (across, up)])
    if split_variable(x)[1] == split_variable(y)[1] and _are_alike(across, up):
        # A square view with one scale, fixed now so that the regions can fill it.
        views = views.mean(axis=1, keepdims=True) + np.ptp(views, axis=1).max() * np.r_[-0.5, 0.5]
        axes.set_aspect("equal")
    axes.set(xlim=views[0], ylim=views[1])

    context = solution.trajectory.context
    for constraint in scene.constraints:
        inputs = set(limits.varying(constraint, context))
        if inputs and inputs <= {x, y}:
            limits.draw_region(axes, constraint, x, y, context, scene.limit_label(constraint.name))
    label_axes(axes, scene.label(x), scene.label(y))


def _draw_direction(axes: Axes, x: Array, y: Array) -> None:
    """An arrowhead a third of the way along."""
    at = len(x) // 3
    ends = (x[at], y[at]), (x[at + 1], y[at + 1])
    head = FancyArrowPatch(*ends, arrowstyle="-|>", mutation_scale=20, shrinkA=0, shrinkB=0)
    head.set(linewidth=0, color=marks.ANSWER.colour, zorder=marks.ANSWER.layer, in_layout=False)
    axes.add_artist(head)


def _draw_conditions(axes: Axes, scene: Scene, x: str, y: str) -> None:
    """Where both are prescribed at one instant."""
    middles = {
        (condition.variable, condition.at): (condition.lower + condition.upper) / 2
        for condition in scene.conditions
    }
    for (variable, at), value in middles.items():
        if variable == x and (y, at) in middles:
            marks.CONDITION.plot(axes, [value], [middles[y, at]])
