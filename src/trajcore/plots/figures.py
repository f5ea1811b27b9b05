"""Whole figures, each with its legend."""

from collections.abc import Iterable

from matplotlib.figure import Figure

from trajcore.model.errors import InputError
from trajcore.model.samples import Samples
from trajcore.model.solution import Solution
from trajcore.model.variables import TIME, derivative_name, split_variable
from trajcore.plots import costs, marks, over_time, plane
from trajcore.plots.canvas import SQUARE, blank, with_legend
from trajcore.plots.scene import Scene


def plot_components(
    solution: Solution, *, variables: Iterable[str] | None = None, samples: Samples | None = None
) -> Figure:
    """Each component over time, with the runs behind it, its endpoints and its limits.

    Args:
        solution: The answer.
        variables: What to give a panel, such as `["h", "d(h)"]`. By default every component, and
            every derivative that a constraint limits.
        samples: Draws from the posterior, for a band that holds 90% of them at each instant.
    """
    scene = Scene(solution, samples)
    names = over_time.variables_to_show(scene) if variables is None else variables
    names = _checked(solution, [names] if isinstance(names, str) else names, "`variables`")
    figure, panels = blank(len(names))
    for axes, name in zip(panels, names, strict=True):
        over_time.draw_variable(axes, scene, name)
    return with_legend(figure, marks.OF_CURVES)


def plot_path(solution: Solution, *, variables: tuple[str, str] | None = None) -> Figure:
    """The path in a plane, with the runs behind it and the regions that are not allowed.

    Args:
        solution: The answer.
        variables: What goes across and what goes up. By default, two components that look like
            coordinates or share a constraint, or else the first two.
    """
    scene, components = Scene(solution), list(solution.trajectory.space.bases)
    chosen = variables or next(iter(plane.planes_of(scene)), components[:2])
    names = _checked(solution, chosen, "`variables`")
    if len(names) != 2:
        raise InputError('A path needs two different variables, such as variables=("x", "d(x)").')
    figure, (axes,) = blank(size=SQUARE)
    plane.draw_path(axes, scene, names[0], names[1])
    return with_legend(figure, marks.OF_CURVES)


def plot_savings(solution: Solution) -> Figure:
    """The cost of each run, beside the answer's and its 95% interval."""
    figure, (axes,) = blank()
    costs.draw_savings(axes, Scene(solution))
    return with_legend(figure, marks.OF_SAVINGS)


def plot_advice(solution: Solution) -> Figure:
    """Where along the way the saving accrues, on the usual run and on the best run."""
    figure, (axes,) = blank()
    costs.draw_accrual(axes, Scene(solution), solution.advice)
    return with_legend(figure, marks.OF_ACCRUAL)


def plot_trade_off(solution: Solution, *, radii: Iterable[float] | None = None) -> Figure:
    """Cost against radius, with the answer marked.

    Args:
        solution: The answer.
        radii: Where to solve again. By default six, from 0 to twice the answer's radius, and at
            least to 4. One at which no answer is found is left out.
    """
    figure, (axes,) = blank()
    costs.draw_trade_off(axes, Scene(solution), costs.sweep(solution, radii))
    return with_legend(figure, marks.OF_TRADE_OFF)


def plot_cost_model(solution: Solution) -> Figure:
    """Each run's cost as predicted by a fit without that run, against its measured cost.

    Raises:
        InputError: The cost was given, not learnt.
    """
    figure, (axes,) = blank()
    costs.draw_cost_model(axes, Scene(solution))
    return with_legend(figure, marks.OF_COST_MODEL)


def _checked(solution: Solution, variables: Iterable[str], where: str) -> list[str]:
    names = list(dict.fromkeys(derivative_name(*split_variable(name)) for name in variables))
    if not names or TIME in names:
        raise InputError(f"{where} must name components or their derivatives, but is {names}.")
    solution.trajectory.space.check(names, (), where)
    return names
