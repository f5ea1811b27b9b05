"""The starter's text. Each setting that is commented out works once its # is removed."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from trajcore.io.problem.starter.files import Files
from trajcore.io.problem.starter.hints import Hints
from trajcore.io.problem.starter.layout import Layout
from trajcore.io.problem.starter.signals import Kind, Signals, period
from trajcore.io.problem.starter.spelling import (
    comment,
    component_name,
    in_formula,
    quoted,
    toml_key,
)
from trajcore.model.errors import listed
from trajcore.model.references import ReferenceSet

_MOST_OFFERED = 12  # further components

_TEMPLATE = """\
# A problem to start from. Save it in the folder where `trajcore init` ran, since paths are
# relative to this file, edit it, then run: trajcore optimise problem.toml --out result

[references]
{references}

# What the trajectory is made of. A source is a column, or a formula of columns.
[components]
{components}

# Where it starts and ends: a number, or "recorded" for the median of the runs.
[endpoints]
{endpoints}
{context}
# What to minimise. This stand-in asks for the smoothest run: put your own cost in its place.
[cost]
{cost}

# Limits that hold at every instant.
[constraints]
# limit = "{limit}"
"""


def problem_text(
    files: Files, layout: Layout, runs: ReferenceSet, signals: Signals, hints: Hints
) -> str:
    """The whole file."""
    names: dict[str, str] = {}
    offered = [
        name for name in signals.of(Kind.SIGNAL, Kind.DIRECTION) if name not in signals.chosen
    ]
    for column in (*signals.chosen, *offered[:_MOST_OFFERED]):
        names[column] = component_name(column, [*names.values(), *hints.context, *hints.phases])
    first = signals.series[signals.chosen[0]].values
    least, most = first.min() - np.ptp(first) / 20, first.max() + np.ptp(first) / 20
    references = [*_reading(files, layout, len(runs)), *_selecting(signals, hints, names)]
    return _TEMPLATE.format(
        references="\n".join(references),
        components="\n".join(_components(signals, names)),
        endpoints="\n".join(
            f'{names[column]} = {{ start = "recorded", end = "recorded" }}'
            for column in signals.chosen
        ),
        context="".join(f"{line}\n" for line in _context(hints)),
        cost="\n".join(_cost(signals, hints, names, runs)),
        limit=f"{least:.6g} <= {names[signals.chosen[0]]} <= {most:.6g}",
    )


def _reading(files: Files, layout: Layout, runs: int) -> Iterator[str]:
    if files.others:
        yield from comment(f"Passed over, as unlike the rest: {listed(files.others, 5)}")
    patterns = [quoted(each) for each in files.patterns]
    listing = "[\n" + "".join(f"    {pattern},\n" for pattern in patterns) + "]"
    yield f"files = {patterns[0] if len(patterns) == 1 else listing}"
    if (sheet := files.format.sheet) is not None:
        yield f"sheet = {quoted(sheet) if isinstance(sheet, str) else sheet}"
    if layout.time:
        columns = ", ".join(map(quoted, layout.time))
        yield f"time = {columns}" if len(layout.time) == 1 else f"time = [{columns}]"
    else:
        yield from comment(f"No time column was usable: {layout.trouble}") if layout.trouble else ()
        yield "# With no `time` column, every run lasts 1, unless you give the time between rows:"
        yield "# step = 0.1"
    if layout.run is not None:
        yield f"run = {quoted(layout.run)}"
    elif runs == 1:
        yield '# Only one run was found. Name the column that splits it, as in run = "batch".'
    if layout.long:
        name, value = quoted(layout.long["name"]), quoted(layout.long["value"])
        yield f"long = {{ name = {name}, value = {value} }}"
    if files.table:
        yield "# If this file has one row a run, its columns can serve as context:"
        yield f"# table = {quoted(files.table.path)}"


def _selecting(signals: Signals, hints: Hints, names: Mapping[str, str]) -> Iterator[str]:
    if hints.progress:
        series, column = signals.series[hints.progress[0]], in_formula(hints.progress[0])
        first, last = (np.median(each) for each in series.ends)
        yield "# To cut the part that matters out of each run:"
        for key, share in (("start_when", 0.1), ("end_when", 0.9)):
            passed = f"{column} {'<>'[int(last > first)]}= {first + share * (last - first):.6g}"
            yield f"# {key} = {quoted(passed)}"
    else:
        yield "# To cut out the part that matters, give comparisons as start_when and end_when."
    ways = [(quoted(name), "phase by phase") for name in hints.phases]
    ways += [(quoted(names[each]), "at its equal values") for each in hints.progress[:1]]
    yield "# If the same things happen at different moments in each run, compare the runs:"
    for value, meaning in (*ways, ('"auto"', "by matching their shapes")):
        yield f"# align = {value}  # {meaning}"


def _components(signals: Signals, names: Mapping[str, str]) -> Iterator[str]:
    for column, name in names.items():
        turn = period(signals.series[column])
        angle = f", period = {turn:.16g}" if turn else ""
        line = f"{name} = {{ source = {quoted(in_formula(column))}{angle} }}"
        yield line if column in signals.chosen else f"# {line}"
    if four := [name for name in signals.of(Kind.ROTATION) if name not in signals.chosen]:
        w_first = [four[-1], *four[:-1]] if four[-1].lower().endswith("w") else four
        name = component_name("attitude", names.values())
        if len(four) == 4:
            yield f"# {name} = {{ rotation = [{', '.join(map(quoted, w_first))}] }}"
    for kind in Kind:
        rest = [name for name in signals.of(kind) if name not in names]
        if rest and kind is not Kind.ROTATION:
            yield from comment(f"Not used ({kind.value}): {listed(rest, 8)}")


def _context(hints: Hints) -> Iterator[str]:
    if hints.context or hints.table_context:
        yield ""
        yield "# These differ from run to run. To ask for the answer at given values:"
        yield "# [context]"
    for name, value in {**hints.table_context, **hints.context}.items():
        spelt = quoted(value) if isinstance(value, str) else f"{value:.10g}"
        yield f"# {toml_key(name)} = {spelt}" + "  # from `table`" * (name not in hints.context)


def _cost(
    signals: Signals, hints: Hints, names: Mapping[str, str], runs: ReferenceSet
) -> Iterator[str]:
    yield f'formula = "{" + ".join(_smoothness(signals, [names[c] for c in signals.chosen]))}"'
    if hints.costs:
        yield "# Or, in place of the formula, learn the cost from what was measured. It is a rate"
        yield "# per unit of the time column: with time in seconds, divide an hourly flow by 3600."
        yield from (f"# measured = {quoted(rate)}" for rate in hints.costs)
    else:
        yield '# With a recorded rate, such as fuel flow, give measured = "COLUMN" instead.'
    if runs.clocked:
        yield "# Or ask for the quickest run:"
        yield '# total = "duration()"'


def _smoothness(signals: Signals, names: Sequence[str]) -> Iterator[str]:
    """A term for each component, in units that let none outweigh the others by far."""
    spreads = np.array(
        [signals.series[column].profiles().std(axis=1).mean() for column in signals.chosen]
    )
    scales = 10 ** np.round(np.log10(np.maximum(spreads, 1e-100)))
    for name, scale in zip(names, scales, strict=True):
        alike = spreads.max() <= 10 * spreads.min() or scale == 1
        yield f"d({name})**2" if alike else f"(d({name}) / {scale:g})**2"
