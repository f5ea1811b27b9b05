"""What stands behind an answer in every figure: a bounded choice of runs, and the samples."""

from collections.abc import Callable, Iterable
from functools import cached_property

import attrs
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from trajcore.core.judging import passed_conditions
from trajcore.model.constraint import Constraint
from trajcore.model.endpoints import Condition
from trajcore.model.errors import InputError
from trajcore.model.samples import Samples
from trajcore.model.solution import Solution
from trajcore.model.trajectory import Trajectory
from trajcore.model.values import Array, Indices, Mask
from trajcore.model.variables import derivative_name, split_variable
from trajcore.plots import marks
from trajcore.plots.canvas import legible
from trajcore.plots.limits import holds_throughout

_MOST_OTHERS, _MOST_SAMPLES, _MOST_CLUSTERS = 120, 2000, 8


def evenly(indices: Indices, most: int) -> Indices:
    """At most this many of `indices`, evenly spaced, with the first and the last."""
    places = np.linspace(0, len(indices) - 1, min(most, len(indices)))
    return indices[places.round().astype(np.intp)]


@attrs.frozen(eq=False)
class Scene:
    """A solution, with the choices that its figures share.

    Attributes:
        checked: Other runs to draw beside the answer.
        spell: What to write for a user's name, given a fallback for one that cannot be drawn.
    """

    solution: Solution
    samples: Samples | None = None
    checked: tuple[Trajectory, ...] = ()
    spell: Callable[[str, str], str] = legible

    def __attrs_post_init__(self) -> None:
        if self.samples and self.samples.space != self.solution.program.subspace.space:
            raise InputError("The samples have other bases than the solution. Draw them from it.")

    @cached_property
    def s(self) -> Array:
        """The fractions of the duration at which curves are drawn."""
        return np.linspace(0, 1, min(max(201, 6 * self.solution.trajectory.space.largest), 1201))

    @cached_property
    def costs(self) -> Array:
        """The cost of each run, as the savings count it."""
        return self.solution.fit.ranking.whole.costs

    @cached_property
    def by_cost(self) -> Indices:
        """The runs, cheapest first."""
        return np.argsort(self.costs, kind="stable")

    @cached_property
    def is_best(self) -> Mask:
        """Whether each run is the best one."""
        best = self.solution.best_run
        names = self.solution.fit.projection.names
        return np.array([best is not None and name == best.name for name in names])

    @cached_property
    def constraints(self) -> list[Constraint]:
        """The user's limits that hold at every instant."""
        return list(filter(holds_throughout, self.solution.program.constraints))

    @cached_property
    def conditions(self) -> list[Condition]:
        """The endpoints and the waypoints, each at the instant when the answer meets it."""
        program = self.solution.program
        passed = passed_conditions(program.passages, self.solution.trajectory)
        return [each for each in (*program.subspace.conditions, *passed) if each.at is not None]

    @cached_property
    def shown(self) -> Indices:
        """The runs that are drawn as curves: where there are many, from the whole range of cost."""
        best = self.is_best[self.by_cost]
        others = evenly(self.by_cost[~best], _MOST_OTHERS)
        return np.concatenate([others, self.by_cost[best]])

    @cached_property
    def rivals(self) -> list[Trajectory]:
        """The answers of the clusters that did not win, cheapest first."""
        others = self.solution.clusters[1:_MOST_CLUSTERS]
        return [cluster.optimum.trajectory for cluster in others if cluster.optimum is not None]

    def runs(self, variables: Iterable[str]) -> dict[str, Array]:
        """The variables along each run that is shown, `(runs, len(s))`."""
        return self.solution.fit.projection.sample(variables, self.s, self.shown)

    def draws(self, variables: Iterable[str]) -> dict[str, Array] | None:
        """The variables along the samples, if there are any."""
        if not (samples := self.samples):
            return None
        some = evenly(np.arange(len(samples)), _MOST_SAMPLES)
        space, coefficients = samples.space, samples.coefficients[some]
        s = self.s if space.clock is None else space.progress_at(self.s, coefficients)
        return space.sample(variables, s, coefficients, samples.durations[some], samples.context)

    def draw_runs(self, axes: Axes, x: Array, y: Array) -> None:
        """One curve for each run that is shown."""
        curves, best = np.stack([x, y], axis=-1), self.is_best[self.shown]
        for mark, chosen in ((marks.RUNS, curves[~best]), (marks.BEST, curves[best])):
            if len(chosen):
                axes.add_collection(LineCollection(list(chosen), lw=mark.width, **mark.style))

    def label(self, variable: str) -> str:
        """What an axis calls a component or its derivative."""
        name, order = split_variable(variable)
        number = list(self.solution.trajectory.space.bases).index(name) + 1
        return derivative_name(self.spell(name, f"component {number}"), order)

    def limit_label(self, name: str) -> str:
        """What a figure calls a constraint."""
        names = list(dict.fromkeys(limit.name for limit in self.solution.program.constraints))
        return self.spell(name, f"constraint {names.index(name) + 1}")

    def cost_label(self, what: str = "cost") -> str:
        """What an axis calls a cost."""
        unit = self.spell(self.solution.unit, "")
        return f"{what} ({unit})" if unit else what
