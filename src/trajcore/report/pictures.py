"""The figures as images for the page: one for each panel, so that they reflow on a phone."""

import base64
import io
from collections.abc import Callable, Iterable
from functools import partial
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg

from trajcore.model.constraint import Constraint
from trajcore.model.variables import split_variable
from trajcore.plots import costs, limits, marks, over_time, plane
from trajcore.plots.canvas import PANEL, SQUARE, blank
from trajcore.plots.scene import Scene
from trajcore.report.wording import amount, number

# An image's size is bounded by its pixels, so these bound the page whatever the runs look like.
_MOST_PANELS, _MOST_PLANES = 16, 2
_SHARP, _COARSE, _MOST_SHARP = 190, 130, 8  # dots per inch, and how many panels get the finer


class Panel(NamedTuple):
    """Something to draw. The `title` is set by the browser, which has fonts for every script."""

    title: str
    alt: str
    draw: Callable[[Axes], None]


class Picture(NamedTuple):
    """A panel as a PNG in base 64, with its size in pixels."""

    title: str
    alt: str
    png: str
    width: int
    height: int


class Gallery(NamedTuple):
    """Pictures that share one key, and how many more there was no room for."""

    pictures: list[Picture]
    key: list[marks.Mark]
    omitted: int


def galleries(scene: Scene, swept: costs.Sweep) -> dict[str, Gallery]:
    """Every figure of the report, by section."""
    solution, planes = scene.solution, plane.planes_of(scene)
    curves = [_variable(scene, name) for name in over_time.variables_to_show(solution)]
    curves += [
        _constraint(scene, constraint)
        for constraint in solution.program.constraints
        if _needs_a_panel(scene, constraint, planes[:_MOST_PLANES])
    ]
    paths = [_path(scene, x, y) for x, y in planes]
    return {
        "savings": _gallery([_savings(scene)], marks.OF_SAVINGS),
        "curves": _gallery(curves, marks.OF_CURVES),
        "paths": _gallery(paths, marks.OF_CURVES, SQUARE, _MOST_PLANES),
        "trade_off": _gallery([_trade_off(scene, swept)], marks.OF_TRADE_OFF),
        "cost_model": _gallery(_cost_model(scene), marks.OF_COST_MODEL),
    }


def _gallery(
    panels: list[Panel],
    key: Iterable[marks.Mark],
    size: tuple[float, float] = PANEL,
    most: int = _MOST_PANELS,
) -> Gallery:
    pictures, drawn = [], []
    for title, alt, draw in panels[:most]:
        figure, (axes,) = blank(size=size)
        figure.set_dpi(_SHARP if len(panels) <= _MOST_SHARP else _COARSE)
        draw(axes)
        canvas, png = FigureCanvasAgg(figure), io.BytesIO()
        canvas.print_png(png, metadata={"Software": None})  # type: ignore[no-untyped-call]
        encoded = base64.b64encode(png.getvalue()).decode()
        pictures.append(Picture(title, alt, encoded, *canvas.get_width_height()))
        drawn.append(axes)
    return Gallery(pictures, marks.drawn(key, drawn), len(panels) - len(pictures))


def _needs_a_panel(scene: Scene, constraint: Constraint, planes: list[tuple[str, str]]) -> bool:
    """Whether it shows neither on one variable's panel nor in a plane."""
    inputs = set(limits.varying(constraint, scene.solution.trajectory.context))
    several = len(over_time.subjects_of(scene.solution, constraint)) > 1
    return several and inputs not in map(set, planes) and bool(limits.bounds_of(constraint))


def _variable(scene: Scene, variable: str) -> Panel:
    trajectory, (name, order) = scene.solution.trajectory, split_variable(variable)
    values = trajectory.sample([variable], scene.s)[variable]
    title = variable
    if order == 1:
        title += f", the change in {name} per unit of time"
    elif not order and name in trajectory.space.periods:
        title += f", an angle unwrapped with period {number(trajectory.space.periods[name])}"
    # Rounding error beside the largest value is read out as zero.
    first, last, least, most = (
        number(value if abs(value) > 1e-7 * abs(values).max() else 0.0)
        for value in (values[0], values[-1], values.min(), values.max())
    )
    alt = (
        f"{variable} over time, with the recorded runs behind. The optimised run goes from "
        f"{first} to {last}, and stays between {least} and {most}."
    )
    return Panel(title, alt, partial(over_time.draw_variable, scene=scene, variable=variable))


def _constraint(scene: Scene, constraint: Constraint) -> Panel:
    bounds = " and ".join(
        f"at {'most' if level.is_upper else 'least'} {number(level.value)}"
        for level in limits.bounds_of(constraint)
    )
    return Panel(
        f"{constraint.name}, which must be {bounds}",
        f"The value that {constraint.name} limits, over time, for the optimised and recorded runs.",
        partial(over_time.draw_constraint, scene=scene, constraint=constraint),
    )


def _path(scene: Scene, x: str, y: str) -> Panel:
    alt = f"The path of the optimised run in the plane of {x} and {y}, among the recorded runs."
    return Panel(f"{y} against {x}", alt, partial(plane.draw_path, scene=scene, x=x, y=y))


def _savings(scene: Scene) -> Panel:
    unit = scene.solution.unit
    alt = (
        f"The recorded runs cost from {number(scene.costs.min())} to "
        f"{amount(scene.costs.max(), unit)}; the optimised run {amount(scene.solution.cost, unit)}."
    )
    return Panel("", alt, partial(costs.draw_savings, scene=scene))


def _trade_off(scene: Scene, swept: costs.Sweep) -> Panel:
    points = "; ".join(f"{number(cost)} at {number(r, 3)}" for r, cost in swept.costs.items())
    alt = f"Cost against radius: {points}."
    return Panel("", alt, partial(costs.draw_trade_off, scene=scene, swept=swept))


def _cost_model(scene: Scene) -> list[Panel]:
    if (learnt := costs.learnt_cost(scene.solution)) is None:
        return []
    alt = f"Predicted against measured cost. They differ by {number(learnt.mape, 2)}% on average."
    return [Panel("", alt, partial(costs.draw_cost_model, scene=scene))]
