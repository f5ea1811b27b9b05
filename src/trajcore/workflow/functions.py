"""Costs and constraints as the user gave them, turned into what the core takes."""

from collections.abc import Collection, Iterator, Mapping

import attrs
import numpy as np

from trajcore.formula import Formula, constraints_from, quoted, tree
from trajcore.formula.parser import parse
from trajcore.model.constraint import Constraint
from trajcore.model.cost import CostModel, Function
from trajcore.model.errors import InputError, listed
from trajcore.model.evaluation import values_along
from trajcore.model.labels import is_numeral, label_code, labels_in
from trajcore.model.outcome import LearntOutcome
from trajcore.model.problem import Constraints, RateFunction
from trajcore.model.trajectory import Trajectory
from trajcore.model.values import Array
from trajcore.model.whole_run import Sum, WholeRun, is_total


def cost_model(cost: str | CostModel | RateFunction, example: Trajectory) -> CostModel:
    """A cost that is given, not learnt. A function's inputs are found by trying it on `example`."""
    if isinstance(cost, str | Formula):
        formula = Formula(cost) if isinstance(cost, str) else cost
        _check_labels(formula.node, example, "The cost")
        text = quoted(formula.formula, (*example.space.bases, *example.context))
        return formula if text == formula.formula else Formula(text)
    return cost if isinstance(cost, CostModel) else _traced(cost, example, "The cost")


def total_model(total: str, example: Trajectory, context: Collection[str]) -> CostModel:
    """A cost that is given as the total of a run."""
    model = cost_model(total, example)
    if not is_total(model, context):
        raise InputError(
            f'The total "{total}" is not one number for the whole run. Put whatever varies inside '
            "integral(), mean(), start(), end(), peak() or lowest(), or give it as the cost rate."
        )
    return model


def constraints_of(
    rules: Constraints, example: Trajectory, outcomes: Mapping[str, LearntOutcome] | None = None
) -> tuple[Constraint, ...]:
    """Comparisons as they are written, and functions as g ≤ 0.

    A comparison of `outcomes` is one of their predictions, and is dropped where there is none.
    """
    learnt = {
        k: v
        for k, v in (outcomes or {}).items()
        if k not in example.space.bases and k not in example.context
    }

    def predicted(function: CostModel) -> CostModel:
        terms = {k: Sum(Formula(learnt[k].formula)) for k in function.inputs if k in learnt}
        return WholeRun(function, terms) if terms else function

    def size(function: CostModel) -> float:
        function = predicted(function)
        try:
            example.space.check(function.inputs, example.context, "A constraint")
        except InputError:  # posing says so, by name
            return 1.0
        values = np.abs(values_along(function, example, example.space.stations))
        return float(values[np.isfinite(values)].max(initial=0)) or 1.0

    constraints: list[Constraint] = []
    constants = (*example.context, *learnt)
    for name, rule in rules.items():
        if isinstance(rule, str):
            _check_labels(parse(rule, constants, logical=True), example, f'The constraint "{name}"')
            constraints += [
                attrs.evolve(part, function=predicted(part.function))
                for part in constraints_from(name, rule, example.space.bases, constants, size)
                if all(learnt[k].is_predicted for k in part.function.inputs if k in learnt)
            ]
        elif isinstance(rule, CostModel):
            constraints.append(Constraint(name, rule, upper=0))
        else:
            function = _traced(rule, example, f'The constraint "{name}"')
            constraints.append(Constraint(name, function, upper=0))
    return tuple(constraints)


def _check_labels(node: tree.Node, example: Trajectory, where: str) -> None:
    """Refuse a comparison with a label that no run has, which would quietly never hold."""
    alignment = example.space.alignment
    for name, texts in tree.labels(node).items():
        is_phase = alignment is not None and name == example.space.phase_column
        known = alignment.phases if alignment and is_phase else labels_in(name, example.context)
        for text in texts:
            if label_code(text) not in map(label_code, known) and (known or not is_numeral(text)):
                has = (
                    f"Its labels are {listed(dict.fromkeys(known))}."
                    if known
                    else "It is no label."
                )
                raise InputError(f"{where} compares {name} with '{text}', which no run has. {has}")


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
