"""Which figures the pages hold: one image for each panel, so that they reflow on a phone."""

from collections.abc import Sequence
from functools import partial

from trajcore.model.advice import Advice
from trajcore.model.constraint import Constraint
from trajcore.model.samples import Samples
from trajcore.model.solution import Solution
from trajcore.model.trajectory import Trajectory
from trajcore.model.variables import split_variable
from trajcore.model.wording import amount, number
from trajcore.plots import costs, limits, marks, over_time, plane
from trajcore.plots.scene import Scene
from trajcore.report.raster import SQUARE, Gallery, Panel, gallery

_MOST_PLANES = 2


def of_report(solution: Solution, samples: Samples | None) -> dict[str, Gallery]:
    """Every figure of the report, by section."""
    scene = Scene(solution, samples, spell=_in_full)
    planes = plane.planes_of(scene)
    paths = [_path(scene, x, y) for x, y in planes]
    return {
        "curves": _curves(scene, planes[:_MOST_PLANES]),
        "paths": gallery(paths, marks.OF_CURVES, SQUARE, _MOST_PLANES),
        "accrual": _accrual(scene, solution.advice),
        "savings": gallery([_savings(scene)], marks.OF_SAVINGS),
        "trade_off": gallery(_trade_off(scene), marks.OF_TRADE_OFF),
        "cost_model": gallery(_cost_model(scene), marks.OF_COST_MODEL),
    }


def of_check(
    solution: Solution, runs: Sequence[Trajectory], advice: Sequence[Advice]
) -> dict[str, Gallery]:
    """The figures for runs that were checked, by section."""
    scene = Scene(solution, checked=tuple(runs), spell=_in_full)
    return {"curves": _curves(scene, []), "accrual": _accrual(scene, advice)}


def _in_full(name: str, fallback: str) -> str:
    return name  # a browser has fonts for every script


def _curves(scene: Scene, planes: list[tuple[str, str]]) -> Gallery:
    panels = [_variable(scene, name) for name in over_time.variables_to_show(scene)]
    panels += [
        _constraint(scene, constraint)
        for constraint in scene.constraints
        if _needs_a_panel(scene, constraint, planes)
    ]
    return gallery(panels, marks.OF_CURVES)


def _accrual(scene: Scene, advice: Sequence[Advice]) -> Gallery:
    totals = ", ".join(number(each.saving, 3) for each in advice)
    alt = f"The difference in cost, added up along {advice[0].progress}. It ends at {totals}."
    draw = partial(costs.draw_accrual, scene=scene, advice=advice)
    return gallery([Panel("", alt, draw)], marks.OF_ACCRUAL)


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


def _trade_off(scene: Scene) -> list[Panel]:
    """Only where the radius is what stops the saving, and a search is one quadratic program."""
    solution = scene.solution
    if solution.nu is None or solution.program.reduced is None or solution.relations:
        return []
    swept = costs.sweep(solution)
    points = "; ".join(f"{number(cost)} at {number(r, 3)}" for r, cost in swept.items())
    draw = partial(costs.draw_trade_off, scene=scene, swept=swept)
    return [Panel("", f"Cost against radius: {points}.", draw)]


def _cost_model(scene: Scene) -> list[Panel]:
    if (learnt := scene.solution.learnt_cost) is None:
        return []
    alt = f"Predicted against measured cost. They differ by {number(learnt.mape, 2)}% on average."
    return [Panel("", alt, partial(costs.draw_cost_model, scene=scene))]
