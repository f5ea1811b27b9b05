"""Constraints as things to draw: levels of one variable, or regions of a panel."""

import contextlib
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from trajcore.model.constraint import Constraint
from trajcore.model.cost import CostModel, evaluate
from trajcore.model.values import Array, Mask
from trajcore.model.whole_run import parts_of
from trajcore.plots import marks
from trajcore.plots.canvas import write_on

_GRID = 240


class Level(NamedTuple):
    """A value that the constraint `name` allows nothing above, or else nothing below."""

    name: str
    value: float
    is_upper: bool


def holds_throughout(limit: object) -> bool:
    """Whether a limit has the same bounds at every instant, so that it can be drawn."""
    if type(limit) is not Constraint or limit.at is not None:
        return False
    return not parts_of(limit.function).terms


def varying(constraint: Constraint, context: Mapping[str, float]) -> tuple[str, ...]:
    """The inputs that change along a run."""
    return tuple(name for name in constraint.function.inputs if name not in context)


def bounds_of(constraint: Constraint, slope: float = 1.0, offset: float = 0.0) -> list[Level]:
    """The finite bounds on x, where the constraint's function is `slope` x + `offset`."""
    return [
        Level(constraint.name, (bound - offset) / slope, is_upper == (slope > 0))
        for bound, is_upper in ((constraint.lower, False), (constraint.upper, True))
        if np.isfinite(bound)
    ]


def levels_of(constraint: Constraint, variable: str, context: Mapping[str, float]) -> list[Level]:
    """The constraint as plain bounds on `variable` at every instant; none if it is not that."""
    if not holds_throughout(constraint) or varying(constraint, context) != (variable,):
        return []
    form, inputs = constraint.function.quadratic(), constraint.function.inputs
    index = inputs.index(variable)
    if form is None or form.matrix[index, index]:
        return []
    origin = np.array([context.get(name, 0.0) for name in inputs])
    slope = float(form.vector[index] + 2 * form.matrix[index] @ origin)
    return bounds_of(constraint, slope, float(form(origin))) if slope else []


def allows(levels: Iterable[Level], value: float) -> bool:
    """Whether the value lies strictly within all the levels."""
    return all(value < level.value if level.is_upper else value > level.value for level in levels)


def values_of(function: CostModel, values: Mapping[str, Array], shape: tuple[int, ...]) -> Array:
    """The function at an array of points, and NaN where it has no finite value."""
    flat = {name: np.broadcast_to(values[name], shape).flatten() for name in function.inputs}
    result = np.full(shape, np.nan)
    # A user's function need only work near the answer, and a figure looks further afield.
    with contextlib.suppress(Exception):
        result = evaluate(function, flat, result.size).reshape(shape)
    return np.where(np.isfinite(result), result, np.nan)


def draw_levels(axes: Axes, levels: Iterable[Level]) -> None:
    """Named lines with the far side shaded. One that is off the scale is given in words."""
    low, high = axes.get_ylim()
    notes: dict[tuple[float, bool], list[str]] = {}
    for name, value, is_upper in levels:
        if low < value < high:
            axes.axhline(value, **marks.LIMIT.line)
            axes.axhspan(value, high if is_upper else low, linewidth=0, **marks.FORBIDDEN.style)
            notes.setdefault(((value - low) / (high - low), is_upper), []).append(name)
        else:
            note = f"{name}: {value:.6g}, off the scale"
            notes.setdefault((float(is_upper), not is_upper), []).append(note)
    for (height, above), names in notes.items():
        text = ", ".join(names[:2]) + ", ..." * (len(names) > 2)
        y = height + (0.012 if above else -0.016)
        write_on(axes, text, 0.99, y, ha="right", va="bottom" if above else "top")


def draw_region(
    axes: Axes, constraint: Constraint, x: str, y: str, context: Mapping[str, float], name: str
) -> None:
    """Shade where, in the present view of `y` against `x`, the constraint is broken."""
    across, up = np.meshgrid(*(np.linspace(*v, _GRID) for v in (axes.get_xlim(), axes.get_ylim())))
    fixed = {key: np.asarray(value) for key, value in context.items()}
    values = values_of(constraint.function, {**fixed, x: across, y: up}, across.shape)
    excess = np.ma.masked_invalid(np.maximum(constraint.lower - values, values - constraint.upper))
    broken = excess.filled(0) > 0
    if not broken.any() or excess.min() >= 0:
        return
    area, edge = marks.FORBIDDEN, marks.LIMIT
    axes.contourf(
        across, up, excess, [0, excess.max()], colors=area.colour, alpha=area.opacity, zorder=1
    ).set_label(area.label)
    outline = axes.contour(across, up, excess, [0], colors=edge.colour, zorder=edge.layer)
    outline.set(label=edge.label, linewidth=edge.width, linestyle=[(0, edge.dashes)])
    _name_region(axes, broken, name)


def _name_region(axes: Axes, broken: Mask, name: str) -> None:
    """Write the name where the region is deepest, or beside a region too small to hold it."""
    from scipy.ndimage import distance_transform_edt  # slow to import, and seldom needed

    depth = np.asarray(distance_transform_edt(np.pad(broken, 1)))[1:-1, 1:-1]
    deepest = np.argwhere(depth >= depth.max() - 0.5)
    row, column = deepest[np.linalg.norm(deepest - deepest.mean(axis=0), axis=1).argmin()]
    x, y = column / (_GRID - 1), row / (_GRID - 1)
    if broken.mean() < 0.03:
        aside = x + (0.1 if x < 0.5 else -0.1), y + (0.08 if y < 0.8 else -0.08)
        leader = Line2D(*zip((x, y), aside, strict=True), color=marks.INK, lw=0.6, zorder=9)
        axes.add_artist(leader).set_transform(axes.transAxes)
        write_on(axes, name, *aside, ha="left" if x < 0.5 else "right", va="center")
    elif broken[:, column].sum() > 3 * broken[row].sum():
        write_on(axes, name, x, y, ha="center", va="center", rotation=90)
    else:
        side = "left" if x < 0.2 else "right" if x > 0.8 else "center"
        write_on(axes, name, x, y, ha=side, va="center")
