"""Costs and constraints as the user gave them, turned into what the core takes."""

from collections.abc import Iterator, Mapping

import attrs
import numpy as np

from trajcore.formula import Formula, constraints_from
from trajcore.model.constraint import Constraint
from trajcore.model.cost import CostModel, Function
from trajcore.model.errors import InputError
from trajcore.model.problem import Constraints, RateFunction
from trajcore.model.trajectory import Trajectory
from trajcore.model.values import Array


def cost_model(cost: str | CostModel | RateFunction, example: Trajectory) -> CostModel:
    """A cost that is given, not learnt. A function's inputs are found by trying it on `example`."""
    if isinstance(cost, CostModel):
        return cost
    return Formula(cost) if isinstance(cost, str) else _traced(cost, example, "The cost")


def constraints_of(rules: Constraints, example: Trajectory) -> tuple[Constraint, ...]:
    """Comparisons as they are written, and functions as g ≤ 0."""
    constraints: list[Constraint] = []
    for name, rule in rules.items():
        if isinstance(rule, str):
            constraints += constraints_from(name, rule)
        elif isinstance(rule, CostModel):
            constraints.append(Constraint(name, rule, upper=0))
        else:
            function = _traced(rule, example, f'The constraint "{name}"')
            constraints.append(Constraint(name, function, upper=0))
    return tuple(constraints)


@attrs.define
class _Recorder(Mapping[str, Array]):
    """A trajectory's variables, which notes those that are read."""

    example: Trajectory
    where: str
    read: dict[str, Array] = attrs.field(factory=dict)

    def __getitem__(self, name: str) -> Array:
        self.example.space.check([name], self.example.context, self.where)
        return self.read.setdefault(name, self.example.sample([name], np.linspace(0, 1, 17))[name])

    def __iter__(self) -> Iterator[str]:
        return iter(self.example.space.bases)

    def __len__(self) -> int:
        return len(self.example.space.bases)


def _traced(function: RateFunction, example: Trajectory, where: str) -> Function:
    recorder = _Recorder(example, where)
    with np.errstate(all="ignore"):
        result = np.asarray(function(recorder))
        if result.dtype.kind == "b":
            raise InputError(
                f"{where} returns true or false, which has no slope to follow. "
                "Return a number: for a constraint, one that is at most 0 where it holds."
            )
        # The core passes instants in any order, so each result must rest on its own alone.
        some = {name: values[[11, 3]] for name, values in recorder.read.items()}
        if result.shape in ((), (17,)) and some:
            again, size = np.asarray(function(some)), np.abs(np.nan_to_num(result)).max()
            if (result.shape, again.shape) != ((17,), (2,)) or (
                np.abs(again - result[[11, 3]]) > 1e-5 * size
            ).any():
                raise InputError(
                    f"{where} must give, for each instant, a value from that instant alone. "
                    'Read derivatives as y["d(x)"] rather than taking differences or sums.'
                )
    return Function(function, tuple(recorder.read))
