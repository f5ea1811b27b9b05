"""What the data offers beyond the components: a measured cost, a context and an alignment."""

import re
from collections.abc import Iterator, Mapping

import attrs
import numpy as np

from trajcore.core.learning import running_total
from trajcore.io.problem.starter import words
from trajcore.io.problem.starter.behaviour import Series, correlation
from trajcore.io.problem.starter.files import SideTable
from trajcore.io.problem.starter.signals import Kind, Signals
from trajcore.io.problem.starter.spelling import in_formula
from trajcore.model.labels import Labels, label_text
from trajcore.model.references import ReferenceSet
from trajcore.model.values import Array

_MOST = 3  # of each kind of hint


@attrs.frozen(kw_only=True)
class Hints:
    """Candidates, the likeliest first.

    Attributes:
        costs: Formulas of a measured cost rate.
        context: What differs between runs but not within one, each with a value that occurs.
        table_context: The same, from the side table.
        phases: Columns whose labels come in the same order in nearly every run.
        progress: Chosen columns that only rise or only fall.
    """

    costs: tuple[str, ...]
    context: Mapping[str, float | str]
    table_context: Mapping[str, float | str]
    phases: tuple[str, ...]
    progress: tuple[str, ...]


def find_hints(runs: ReferenceSet, signals: Signals, table: SideTable | None) -> Hints:
    """Look among the columns that are not components."""
    steady = (name for name in signals.of(Kind.CONSTANT) if not signals.series[name].steps.any())
    constants = {name: signals.series[name].ends[0] for name in steady}
    return Hints(
        costs=tuple(dict.fromkeys(_costs(runs, signals)))[:_MOST],
        context=_context(constants, runs.labels),
        table_context=_context(table.constants.columns, table.constants.labels) if table else {},
        phases=tuple(n for n in signals.of(Kind.STATE) if _has_phases(signals.series[n]))[:_MOST],
        progress=tuple(name for name in signals.chosen if running_total(runs, name)),
    )


def _costs(runs: ReferenceSet, signals: Signals) -> Iterator[str]:
    rates = [
        name for name in signals.of(Kind.CONSUMPTION) if signals.series[name].values.mean() > 0
    ]
    named = [name for name in rates if words.hints_at(words.CONSUMPTION, name)]
    totals = {name: running_total(runs, name) for name in signals.of(Kind.TOTAL)}
    # One that rises may be an odometer, while one that falls is being used up.
    for name in sorted(totals, key=lambda n: (not words.hints_at(words.CONSUMPTION, n), totals[n])):
        yield f"{'-' * (totals[name] < 0)}d({in_formula(name)})"
    for name in named:  # several engines have a meter each
        siblings = [other for other in named if _unnumbered(other) == _unnumbered(name)]
        yield " + ".join(map(in_formula, siblings))
    volts, amps = ([n for n in rates if words.hints_at(w, n)] for w in (words.VOLTS, words.AMPS))
    if volts and amps:
        yield f"{in_formula(volts[0])} * {in_formula(amps[0])}"
    if not (totals or rates):
        yield from map(in_formula, _efforts(signals)[:1])


def _unnumbered(name: str) -> str:
    return re.sub(r"\d+", "", name)


def _efforts(signals: Signals) -> list[str]:
    """The columns that are never negative, and rise with the speed of some component."""
    scores = {}
    for name in signals.of(Kind.SIGNAL, Kind.NOISE):
        series = signals.series[name]
        if name not in signals.chosen and series.values.min() >= 0:
            profiles = series.profiles()
            between = profiles[:, 1:] + profiles[:, :-1]
            speeds = (np.abs(np.diff(signals.series[each].profiles())) for each in signals.chosen)
            scores[name] = max(correlation(between, speed) for speed in speeds)
    return sorted((name for name in scores if scores[name] > 0.5), key=lambda name: -scores[name])


def _context(columns: Mapping[str, Array], labels: Labels) -> dict[str, float | str]:
    found: dict[str, float | str] = {}
    for name, values in columns.items():
        known = np.sort(values[np.isfinite(values)])
        distinct, counts = np.unique(known, return_counts=True)
        if len(distinct) < 2 or _is_identifier(name):
            continue
        if name not in labels:
            if np.ptp(known) > np.abs(known).max() / 1000:  # or else it is a serial number
                found[name] = float(known[len(known) // 2])
        elif counts.max() >= 3:  # a label that no other run shares is a name
            found[name] = label_text(distinct[counts.argmax()], labels[name])
    return dict(list(found.items())[:_MOST])


def _is_identifier(name: str) -> bool:
    return words.names_time(name) or any(
        words.hints_at(w, name) for w in (words.RUN, words.COUNTER)
    )


def _has_phases(series: Series) -> bool:
    orders = []
    for run in series.runs:
        values = series.values[run]
        orders.append(tuple(values[np.diff(values, prepend=np.nan) != 0]))
    usual = max(set(orders), key=orders.count)
    return len(set(usual)) == len(usual) > 1 and orders.count(usual) >= 0.8 * len(orders)
