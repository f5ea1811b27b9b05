"""The physics benchmark's tables: each figure for each system, beside what it must reach."""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from benchmarks.trials import gain

USUAL, FEW = 48, 10  # runs


class Row(NamedTuple):
    """A figure of one system's outcomes. Over all systems it is pooled, or else `overall`."""

    label: str
    figure: Callable
    least: float = -np.inf
    most: float = np.inf
    overall: Callable | None = None


def _percent(truths):
    return 100 * np.mean(truths) if len(truths) else np.nan


def _of(summary, figure):
    def summarised(outcomes):
        figures = [figure(o) for o in outcomes if not o.first.failure]
        return summary(figures) if figures else np.nan

    return summarised


def _cheaper(outcomes):
    return _percent([o.first.real < o.best for o in outcomes if o.share(o.best) < 90])


def _final_gain(outcomes):
    return gain(outcomes, lambda outcome: outcome.answers[-1].performed)


def _setback(outcome):
    steps = [b.performed - a.performed for a, b in pairwise(outcome.answers)]
    return outcome.points(max(steps, default=0))


def _failures(outcomes):
    return sum(bool(o.answers[-1].failure) for o in outcomes)


def _misleading(outcomes):
    supported = [o for o in outcomes if o.first.performable == "supported"]
    return _percent([o.overclaim > 3 or o.first.limit > 103 for o in supported])


def _supported(outcomes):
    usual = [o for o in outcomes if o.trial.runs == USUAL]
    return _percent([o.first.performable == "supported" for o in usual])


def _truly_better(outcomes):
    return _percent([o.dearer < 0 for o in outcomes if o.first.against_best == "better"])


def _said_better(outcomes):
    return _percent([o.first.against_best == "better" for o in outcomes if o.dearer < 0])


def _covered(outcomes):
    return _percent([o.best - o.first.real >= o.first.least_saving for o in outcomes])


_mean_overclaim, _worst_overclaim = (_of(f, lambda o: o.overclaim) for f in (np.mean, max))
_worst_limit = _of(max, lambda o: o.first.limit)
_NO_ANSWER = Row("Trials with no answer", _failures, most=0)
_SECONDS = Row("Processor seconds, mean", _of(np.mean, lambda o: o.first.seconds))

ROWS = {
    USUAL: [
        Row("Gain, %: mean of the systems", gain, least=35, overall=np.mean),
        Row("Gain, %: least of the systems", gain, least=15, overall=min),
        Row("Cheaper than the best run, % of seeds", _cheaper, least=90),
        Row("Overclaim, points: mean", _mean_overclaim, most=1),
        Row("Overclaim, points: worst", _worst_overclaim, most=3),
        Row("Limit needed, %: worst", _worst_limit, most=101.5),
    ],
    FEW: [
        Row("Gain, %", gain, overall=np.mean),
        Row("Overclaim, points: each system's mean", _mean_overclaim, most=2, overall=max),
        Row(
            "Dearer than the best run, %: mean",
            _of(np.mean, lambda o: o.dearer),
            most=0.3,
            overall=max,
        ),
        Row("Dearer than the best run, %: worst", _of(max, lambda o: o.dearer), most=0.3),
        Row("Limit needed, %: worst", _worst_limit, most=102.5),
    ],
}
OTHER_COUNTS = [row._replace(least=-np.inf, most=np.inf) for row in ROWS[FEW]]
ROUNDS = [
    Row("Gain as performed, %", _final_gain, least=50, overall=np.mean),
    Row("Worse than the last round, points: worst", _of(max, _setback), most=1),
]
VERDICT = [
    Row('"supported" but misleading, %', _misleading, most=5),
    Row(f'"supported" with {USUAL} runs, %', _supported, least=80),
    Row('"better" and really so, %', _truly_better, least=95),
    Row("Really better and said so, %", _said_better, least=50),
    Row("Saved the interval's low end at least, %", _covered),
]


def by_system(outcomes):
    names = dict.fromkeys(o.trial.system for o in outcomes)
    return {name: [o for o in outcomes if o.trial.system == name] for name in names}


def table(title, rows, outcomes):
    """Lines of Markdown."""
    systems = by_system(outcomes)
    lines = [[title, *systems, "all", "must reach"], ["---"] * (len(systems) + 3)]
    for row in rows:
        figures = [row.figure(own) for own in systems.values()]
        overall = row.overall(figures) if row.overall else row.figure(outcomes)
        target = f">= {row.least:g}" if row.least > -np.inf else f"<= {row.most:g}"
        missed = "" if row.least <= overall <= row.most else " MISSED"
        cells = ["-" if np.isnan(figure) else f"{figure:.1f}" for figure in (*figures, overall)]
        lines.append([row.label, *cells, "" if target == "<= inf" else target + missed])
    return [
        f"| {label:42} | {' | '.join(f'{cell:>12}' for cell in cells)} |" for label, *cells in lines
    ]


def tables(outcomes):
    """Every table that these outcomes bear on."""
    for count in dict.fromkeys(o.trial.runs for o in outcomes):
        rows = [*ROWS.get(count, OTHER_COUNTS), _NO_ANSWER, _SECONDS]
        yield table(f"With {count} runs", rows, [o for o in outcomes if o.trial.runs == count])
    if looped := [o for o in outcomes if o.trial.rounds]:
        yield table(f"After {looped[0].trial.rounds} rounds", ROUNDS, looped)
    if judged := [o for o in outcomes if o.trial.runs in (FEW, USUAL)]:
        yield table(f"The verdict, with {FEW} and {USUAL} runs", VERDICT, judged)
