"""Everything that a problem file can say, as one value."""

from collections.abc import Callable, Mapping
from typing import Any, Literal

import attrs

from trajcore.model.basis import Basis, UnsizedBasis
from trajcore.model.cost import CostModel
from trajcore.model.covariance import as_covariance
from trajcore.model.endpoints import Endpoints
from trajcore.model.errors import InputError, listed, suggestion
from trajcore.model.learner import CostLearner
from trajcore.model.references import RunSource
from trajcore.model.run_table import RunTable, TableSource
from trajcore.model.settings import (
    Covariance,
    Envelope,
    Missing,
    Weights,
    checked_context,
    checked_envelope,
    checked_keep,
    checked_missing,
    checked_rotations,
    checked_weights,
)
from trajcore.model.solver import Solver
from trajcore.model.values import (
    Array,
    Value,
    content,
    finite,
    frozen_map,
    one_of,
    whole,
)
from trajcore.model.variables import TIME

RateFunction = Callable[[Mapping[str, Array]], Array]
Bases = Mapping[str, Basis | UnsizedBasis]
Constraints = Mapping[str, str | CostModel | RateFunction]

_RESERVED = (TIME, "time", "sample", "cost_rate")


def _bases(bases: Bases) -> Bases:
    for name, basis in frozen_map(bases).items():
        if not isinstance(basis, Basis | UnsizedBasis):
            raise InputError(f'"{name}" has {basis!r:.60} for a basis. Use trajcore.basis(...).')
        if not isinstance(name, str) or name in _RESERVED or name.startswith("d(") or not name:
            raise InputError(
                f'A component cannot be named "{name}", which formulas or the outputs use. '
                "Rename it, and give the column as its `source`."
            )
    if not bases:
        raise InputError("The problem has no components. Name at least one.")
    return frozen_map(bases)


def _constraints(
    constraints: Mapping[str, str | CostModel | RateFunction | Mapping[str, str]],
) -> Constraints:
    rules = frozen_map(constraints)
    return frozen_map(
        {name: _zone(name, r) if isinstance(r, Mapping) else r for name, r in rules.items()}
    )


def _zone(name: str, rule: Mapping[str, str]) -> str:
    """A limit that holds in a zone only, as the comparison that it stands for."""
    if not {"holds"} <= rule.keys() <= {"holds", "when"}:
        raise InputError(
            f'The constraint "{name}" takes the keys "holds" and "when", but has {listed(rule)}.'
        )
    return f"({rule['holds']}) or not ({rule['when']})" if "when" in rule else rule["holds"]


def _table(table: Any) -> TableSource | None:
    return table if table is None or isinstance(table, TableSource) else RunTable.of(table)


def _texts(texts: Mapping[str, str]) -> Mapping[str, str]:
    return frozen_map(texts)


def _numbers(numbers: Mapping[str, float]) -> Mapping[str, float]:
    checked = {key: finite(n, f'The value for "{key}"') for key, n in frozen_map(numbers).items()}
    return frozen_map(checked)


@attrs.frozen(kw_only=True)
class Problem(Value):
    """A question about some runs. The fields are the keys of the problem file.

    Attributes:
        references: The runs.
        bases: The basis of each component, from `trajcore.basis`.
        cost: The cost rate: a formula, a function of a mapping of arrays, or `trajcore.cost`.
        total: In place of `cost`, a formula of whole-run numbers, such as "duration()".
        outcome: In place of `cost`, a column of `table` or a formula of such, to be learnt.
        endpoints: What the run must start from, end at, pass through and add up to.
        constraints: By name, a comparison, or a function g of a mapping of arrays with g ≤ 0.
            `{"holds": ..., "when": ...}` is a comparison that holds in a zone only.
        context: Columns that are constant within a run, and the number or label to answer for.
        sources: A column or a formula of columns, for a component that is not its own column.
        periods: The period of each component that is an angle.
        rotations: By name, the four components w, x, y, z that make up a unit quaternion.
        step: The time between rows, where the runs have no clock.
        missing: Numbers that stand for no reading: one, a list, or a mapping by column. Those that
            cannot be readings are found anyway, unless the list is empty.
        table: A data frame or a dict of columns with one row a run, named by its first column.
        start_when: A run starts after the last earlier row where this does not hold.
        end_when: A run ends with the first row where this holds.
        passes: "first", or "all" for a run of each stretch from `start_when` to `end_when`.
        select: A comparison of whole-run numbers and constants. Runs that fail it are left out.
        align: "time", "auto", a component that only rises or only falls, or a column of labels.
        best: How many of the cheapest runs pull the answer. By default a fifth, and at least 2.
        weights: "equal", "rank" (cheaper is heavier), or a weight by run name.
        covariance: "auto", "empirical", `trajcore.covariance(...)`, a scikit-learn estimator, or
            a matrix over the coefficients.
        clusters: "auto", or the number of groups of runs to optimise apart.
        keep: Runs not to be left out as outliers: their names, or True for all.
        radius: How many standard deviations the answer may lie from the best runs. By default
            that is chosen from the runs; it is 2 without the support.
        nu: The paper's ν, in place of a radius.
        nu_max: Where the paper's search for ν starts, in place of a radius.
        scan: How that search goes: "bisection" or "linear".
        duration: A number, "free", or "longest" for that of the longest of the best runs.
        envelope: Whether to stay within what the runs have shown. "range" is the looser form:
            only the least and greatest value of each component, its rate and the duration.
        relations: Whether to learn the relations between the components, and hold them. By
            default they are, except with `nu`, `nu_max` or `envelope=False`.
        solver: A solver or its name. By default, the quickest that is installed.
        interval: "runs" or "white-noise".
        noise: The standard deviation of white noise on the rate, where nothing is learnt.
        unit: A label for the total cost.
    """

    references: RunSource
    bases: Bases = attrs.field(converter=_bases)
    cost: str | CostModel | CostLearner | RateFunction = ""
    total: str | None = None
    outcome: str | None = None
    endpoints: Endpoints = attrs.field(factory=Endpoints)
    constraints: Constraints = attrs.field(factory=dict, converter=_constraints)
    context: Mapping[str, Any] = attrs.field(factory=dict, converter=checked_context)

    sources: Mapping[str, str] = attrs.field(factory=dict, converter=_texts)
    periods: Mapping[str, float] = attrs.field(factory=dict, converter=_numbers)
    rotations: Mapping[str, tuple[str, ...]] = attrs.field(
        factory=dict, converter=checked_rotations
    )
    step: float | None = None
    missing: Missing = attrs.field(default=None, converter=checked_missing)
    table: TableSource | None = attrs.field(default=None, converter=_table)
    start_when: str | None = None
    end_when: str | None = None
    passes: Literal["first", "all"] = "first"
    select: str | None = None
    align: str | None = None

    best: int | None = None
    weights: Weights = attrs.field(default="equal", converter=checked_weights)
    covariance: Covariance = attrs.field(default="auto", converter=as_covariance, eq=content)
    clusters: int | Literal["auto"] = 1
    keep: bool | tuple[str, ...] = attrs.field(default=False, converter=checked_keep)

    radius: float | None = None
    nu: float | None = None
    nu_max: float | None = None
    scan: Literal["bisection", "linear"] = "bisection"
    duration: float | Literal["free", "longest"] = "free"
    envelope: Envelope = attrs.field(default=True, converter=checked_envelope)
    relations: bool | None = None
    solver: str | Solver | None = None

    interval: Literal["runs", "white-noise"] = "runs"
    noise: float | None = None
    unit: str = ""

    def __attrs_post_init__(self) -> None:
        self._check_kinds()
        self._check_names()
        self._check_runs()
        self._check_settings()

    @property
    def keeps_to_support(self) -> bool:
        """Whether the answer must stay where the runs give evidence, as it must by default."""
        return self.envelope is True and self.nu is None and self.nu_max is None

    @property
    def holds_relations(self) -> bool:
        """`relations`, or its default."""
        is_papers = self.envelope is False or self.nu is not None or self.nu_max is not None
        return not is_papers if self.relations is None else self.relations

    def _check_kinds(self) -> None:
        if not isinstance(self.references, RunSource):
            raise InputError("`references` must be runs. Use ReferenceSet.from_tables(tables).")
        if not isinstance(self.endpoints, Endpoints):
            raise InputError("`endpoints` must be Endpoints(start={...}, end={...}).")
        if not (isinstance(self.cost, str | CostModel | CostLearner) or callable(self.cost)):
            raise InputError(
                f"The cost cannot be {self.cost!r:.60}. Give a formula, a function, or "
                'trajcore.cost(...), such as trajcore.cost("estimator", model, inputs=[...]).'
            )
        for key in ("total", "outcome", "start_when", "end_when", "select", "align"):
            if not isinstance(text := getattr(self, key), str | None) or text == "":
                raise InputError(f"`{key}` must be some text, but is {text!r:.60}.")
        goals = [
            key for key in ("cost", "total", "outcome") if getattr(self, key) not in ("", None)
        ]
        if len(goals) != 1:
            given = f", not {' and '.join(goals)}" if goals else ""
            raise InputError(f"Give one of cost, total and outcome to minimise{given}.")
        for name, rule in self.constraints.items():
            if not (isinstance(rule, str | CostModel) or callable(rule)):
                raise InputError(f'The constraint "{name}" must be a comparison or a function.')

    def _check_names(self) -> None:
        parts = [name for four in self.rotations.values() for name in four]
        for name in (*self.sources, *self.periods, *parts):
            if name not in self.bases:
                raise InputError(
                    f'"{name}" has a source, a period or a rotation, but is not a component. '
                    + suggestion(name, self.bases)
                )
        for name, period in self.periods.items():
            finite(period, f"The period of {name}", least=1e-100)
        if both := [name for name in parts if name in self.periods or parts.count(name) > 1]:
            raise InputError(f'"{both[0]}" is part of a rotation: it has no period or other one.')
        if clashes := [name for name in self.context if name in self.bases or name == TIME]:
            raise InputError(f"{listed(clashes)} cannot be both a context and a variable.")

    def _check_runs(self) -> None:
        if self.step is not None:
            finite(self.step, "step", least=1e-100)
        one_of(self.passes, "passes", ("first", "all"))
        if self.passes == "all" and self.start_when is None:
            raise InputError('passes = "all" needs `start_when`, to tell where each pass starts.')
        if self.outcome is not None and self.table is None:
            raise InputError("`outcome` needs a `table`, with that column and a row for each run.")

    def _check_settings(self) -> None:
        if self.relations is True and self.nu_max is not None:
            raise InputError("The search from nu_max cannot hold relations. Give `nu` or `radius`.")
        if not isinstance(self.relations, bool | None):
            raise InputError(f"relations must be true or false, but is {self.relations!r:.60}.")
        asked = [name for name in ("radius", "nu", "nu_max") if getattr(self, name) is not None]
        if len(asked) > 1:
            raise InputError(f"Give one of radius, nu and nu_max, not {' and '.join(asked)}.")
        for name in (*asked, *(["noise"] if self.noise is not None else [])):
            finite(getattr(self, name), name, least=0)
        if self.best is not None:
            whole(self.best, "best", 1)
        if self.clusters != "auto":
            whole(self.clusters, 'clusters, unless it is "auto",', 1, 100)
        if self.clusters != 1 and not isinstance(self.weights, str):
            raise InputError("Weights by run name cannot be split among clusters. Drop one.")
        if isinstance(self.duration, str):
            one_of(self.duration, "duration", ("free", "longest"))
        else:
            finite(self.duration, "duration", least=1e-100)
        one_of(self.scan, "scan", ("bisection", "linear"))
        one_of(self.interval, "interval", ("runs", "white-noise"))
        if self.outcome is not None and self.interval == "white-noise":
            raise InputError('An outcome has no rate, and so no "white-noise" interval. Drop it.')
        learnt = isinstance(self.cost, CostLearner) or self.outcome is not None
        if learnt and self.noise is not None:
            raise InputError("`noise` is for a cost that is given; a learnt one has its own.")
        if not learnt and self.interval == "white-noise" and self.noise is None:
            raise InputError('A "white-noise" interval needs `noise`, its standard deviation.')
