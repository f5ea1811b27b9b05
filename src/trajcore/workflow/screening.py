"""What can be told only from all the runs together: placeholders, labels, a total for a rate."""

import re
from collections.abc import Callable, Iterator, Mapping

import attrs
import numpy as np
from numpy.polynomial import legendre

from trajcore.core import learning
from trajcore.model.binned import sample_of
from trajcore.model.errors import InputError, listed
from trajcore.model.frames import find_name
from trajcore.model.labels import Labels, is_numeral, label_code, merged_labels, with_indicators
from trajcore.model.learner import CostLearner
from trajcore.model.problem import Problem
from trajcore.model.projection import Projection
from trajcore.model.quadrature import gauss
from trajcore.model.references import ReferenceSet
from trajcore.model.wording import as_warning
from trajcore.workflow.columns import MEASURED, Recipe, recipe_for
from trajcore.workflow.inputs import stated, without_placeholders

_NEARLY_ALL = 0.9
_EXPLAINED = 0.25  # a left-out error below this share of the spread between runs fits a true rate
_HALF = 0.5  # of a quantity's own spread: an error that tells explained from unexplained
_TREND_DEGREE = 5


@attrs.frozen
class Summary:
    """What a batch of runs shows. Summaries add up, to the same whatever the batches are.

    Attributes:
        extremes: Of each recorded column that may hold placeholders.
        labels: The texts in the columns that are used as labels.
        compared: The texts that those are compared with.
        ways: In how many runs the measured rate only falls, does both, and only rises.
        clocked: Whether the runs have a clock.
    """

    extremes: Mapping[str, learning.Extremes] = attrs.field(factory=dict)
    labels: Labels = attrs.field(factory=dict)
    compared: Labels = attrs.field(factory=dict)
    ways: tuple[int, ...] = (0, 0, 0)
    clocked: bool = True

    def __add__(self, other: "Summary") -> "Summary":
        both = {k: self.extremes[k] + v for k, v in other.extremes.items() if k in self.extremes}
        return Summary(
            {**self.extremes, **other.extremes, **both},
            merged_labels([self.labels, other.labels]),
            merged_labels([self.compared, other.compared]),
            tuple(map(sum, zip(self.ways, other.ways, strict=True))),
            self.clocked and other.clocked,
        )

    def findings(self, kind: str) -> Iterator[tuple[str, float, str]]:
        """Each column with a "placeholder" or a "doubtful" value, that value, and how often."""
        for name, extremes in sorted(self.extremes.items()):
            for value, finding, seen in learning.find_placeholders(extremes):
                if finding == kind:
                    yield name, value, f"{seen.cells:,} cell(s) of {seen.runs:,} run(s)"


def summarised(recipe: Recipe, loaded: ReferenceSet) -> tuple[ReferenceSet, Summary]:
    """A batch as the recipe makes it, and what it shows."""
    runs = recipe(loaded)
    if not len(loaded):
        return runs, Summary()
    inputs = recipe.inputs(loaded)
    tests = filter(None, (recipe.start_when, recipe.end_when, recipe.select))
    formulas = (*recipe.formulas(inputs).values(), *map(inputs.comparison, tests))
    used = (*recipe.context, *(name for formula in formulas for name in formula.inputs))
    columns = {inputs.spelling(name) or "" for name in used} - {"", *loaded.labels}
    blanked = recipe.blanked(loaded)
    extremes = {
        name: learning.extremes_of(blanked.columns[name], loaded.offsets)
        for name in columns
        if stated(recipe.missing, name) != ()
    }
    compared = merged_labels(formula.labels for formula in formulas)
    measured = runs.columns[MEASURED] if MEASURED in recipe.sources else None
    ways = np.empty(0) if measured is None else learning.directions(runs, measured)
    return runs, Summary(
        extremes,
        {name: inputs.texts(name) for name in (*recipe.labelled, *compared)},
        compared,
        tuple(int(np.count_nonzero(np.equal(ways, way))) for way in (-1, 0, 1)),
        runs.clocked,
    )


def screened(
    problem: Problem, project: Callable[[Recipe], tuple[Projection, Summary]]
) -> tuple[Projection, Recipe]:
    """The projected runs, and the recipe that made them. Placeholders take a second pass."""
    recipe, of_table = _with_clean_table(recipe_for(problem))
    runs, summary = project(recipe)
    recipe, notes = _without_placeholders(recipe, summary)
    if notes:
        runs, summary = project(recipe)
    notes += of_table
    _check_labels(summary)
    for name, value, where in summary.findings("doubtful"):
        notes.append(
            as_warning(
                f'"{name}" jumps to exactly {value:.15g} in {where}, far from its other values. '
                f"If that stands for no reading, set missing = {{ {_key(name)} = {value:.15g} }}; "
                f"if not, missing = {{ {_key(name)} = [] }}."
            )
        )
    labelled = {name: summary.labels.get(name, ()) for name in recipe.labelled}
    runs = attrs.evolve(runs, context=with_indicators(runs.context, labelled))
    if isinstance(problem.cost, CostLearner) and len(runs) > 1:
        notes += map(as_warning, _about_measured(problem.cost, summary, runs))
    return attrs.evolve(runs, notes=(*notes, *runs.notes)), recipe


def prepared(recipe: Recipe, runs: ReferenceSet) -> ReferenceSet:
    """Other runs, such as those to be checked, as the recipe makes them without placeholders."""
    recipe = _with_clean_table(recipe)[0]
    made, summary = summarised(recipe, runs)
    recipe, notes = _without_placeholders(recipe, summary)
    return recipe(attrs.evolve(runs, notes=(*notes, *runs.notes))) if notes else made


def _with_clean_table(recipe: Recipe) -> tuple[Recipe, list[str]]:
    """The recipe with its side table read, and no placeholders in the columns that it uses."""
    if recipe.table is None:
        return recipe, []
    table, notes = recipe.table.read(), []
    columns = dict(table.columns)
    for name in dict.fromkeys(find_name(used, columns) for used in recipe.names(tuple(columns))):
        if name is not None and name not in table.labels:
            columns[name], dropped = without_placeholders(columns[name], name, recipe.missing)
            notes += dropped
    return attrs.evolve(recipe, table=attrs.evolve(table, columns=columns)), notes


def _without_placeholders(recipe: Recipe, summary: Summary) -> tuple[Recipe, list[str]]:
    found: dict[str, tuple[float, ...]] = {}
    notes = []
    for name, value, where in summary.findings("placeholder"):
        found[name] = (*found.get(name, ()), value)
        notes.append(
            f'{value:.15g} in "{name}" cannot be a reading, and was dropped from {where}. '
            f"To keep it, set missing = {{ {_key(name)} = [] }}."
        )
    return attrs.evolve(recipe, placeholders=found), notes


def _key(name: str) -> str:
    return name if name.isidentifier() and name.isascii() else f'"{name}"'


def _check_labels(summary: Summary) -> None:
    for name, texts in summary.compared.items():
        known = set(map(label_code, summary.labels[name]))
        for text in texts:
            if label_code(text) not in known and not is_numeral(text):
                has = (
                    f"Its labels are {listed(summary.labels[name])}."
                    if known
                    else "It has no text."
                )
                raise InputError(f"No run has the label '{text}' in \"{name}\". {has}")


def _about_measured(learner: CostLearner, summary: Summary, runs: Projection) -> Iterator[str]:
    text = learner.measured
    if "d(" in text:  # a meter's count is the same by any clock
        totals = runs.measured_costs
        if re.fullmatch(r"d\([^()]+\)[^-+]*", text) and totals is not None and (totals < 0).all():
            yield (
                f'"{text}" is negative in every run, so the answer uses up as much as it can. '
                f'For a level that falls as it is used, write measured = "-{text}".'
            )
        return
    if not summary.clocked:
        yield (
            f'The runs have no clock, so each is taken to last 1, and the "total" of "{text}" is '
            "only its mean. Set `time` to the time column, or `step` to the time between rows."
        )
    if way := _counts(learner, summary, runs):
        yield (
            f'"{text}" {"rises" if way > 0 else "falls"} all along each run, as a running total '
            "does, but it is taken as a rate. If it is a total, write measured = "
            f'"{"-" * (way < 0)}{_rate_of(text)}".'
        )


def _counts(learner: CostLearner, summary: Summary, runs: Projection) -> int:
    """1 or -1 if the measured "rate" moves one way, and the inputs do not account for that."""
    runs = runs.take(sample_of(runs.names))  # learning the cost again on all would be slow
    nodes, weights = gauss(runs.rates.shape[1])
    changes = runs.rates - (runs.rates @ weights)[:, np.newaxis]
    spreads = np.sqrt(changes**2 @ weights)
    trends = changes @ (weights * (nodes - 0.5)) * np.sqrt(12)  # the spread of a straight line
    way = 1 if (summary.ways[2] - summary.ways[0] or np.median(trends)) > 0 else -1
    if summary.ways[1 + way] >= _NEARLY_ALL * sum(summary.ways):
        between = np.sqrt(runs.rates.var(axis=0) @ weights)
        return way * int(learning.learn_cost(learner, runs).rmse > _EXPLAINED * between)
    if np.mean(way * trends > _NEARLY_ALL * spreads) < _NEARLY_ALL:
        return 0
    # True rates drift too. But of a noisy level, the inputs explain the slope and not the value.
    curves = legendre.legfit(2 * nodes - 1, runs.rates.T, _TREND_DEGREE, w=np.sqrt(weights))
    slopes = 2 * legendre.legval(2 * nodes - 1, legendre.legder(curves)) / runs.durations[:, None]
    of_slopes = attrs.evolve(runs, rates=slopes, rate_misfit=0 * runs.rate_misfit)
    spread = np.sqrt(np.mean((slopes - np.mean(slopes @ weights)) ** 2 @ weights))
    return way * int(
        learning.learn_cost(learner, of_slopes).rmse < _HALF * spread
        and learning.learn_cost(learner, runs).rmse > _HALF * np.median(spreads)
    )


def _rate_of(text: str) -> str:
    """A formula with its one column replaced by that column's rate."""
    names = re.findall(r"`[^`]+`|(?<![\w.])[^\W\d]\w*", text)
    if len(names) == 1:
        return text.replace(names[0], f"d({names[0]})")
    return "d(COLUMN)" if set(text) & set("*+`") else f"d(`{text}`)"
