"""What the commands print. Text from users' files can neither style nor steer the terminal."""

import codecs
import contextlib
import json
import re
import sys
from collections.abc import Iterable, Iterator

import attrs
from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn
from rich.table import Table

from trajcore.model.samples import Samples
from trajcore.model.solution import Solution, Statistics
from trajcore.registry import Registry
from trajcore.registry.options import in_words, option_types
from trajcore.workflow.streaming import Progress as Callback

# Control characters, those that reorder text or end a line, and undecodable bytes of a path.
_STEERING = re.compile(
    "[\x00-\x1f\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069\ud800-\udfff]"
)
_LONGEST_MESSAGE = 3_000


def inert(text: str) -> str:
    """`text` on one line, with each character that could steer a terminal spelt out."""
    return _STEERING.sub(lambda found: ascii(found.group())[1:-1], text)


def say(*lines: str) -> None:
    """Results, on standard output."""
    for line in lines:
        print(inert(line))


def say_toml(text: str) -> None:
    """TOML on standard output, which stays UTF-8 once saved whatever the output's encoding."""
    if codecs.lookup(sys.stdout.encoding or "ascii").name != "utf-8":
        text = "".join(c if c.isascii() else f"\\U{ord(c):08x}" for c in text)
    say(*text.removesuffix("\n").split("\n"))


def complain(label: str, texts: Iterable[str]) -> None:
    """Warnings or errors, on standard error. Later lines are indented, so none can pose as ours."""
    for text in texts:
        if len(text) > _LONGEST_MESSAGE:  # the cure is at the end
            text = f"{text[: _LONGEST_MESSAGE // 2]} ... {text[-_LONGEST_MESSAGE // 2 :]}"
        print(f"{label}:", "\n  ".join(map(inert, text.split("\n"))), file=sys.stderr)


@contextlib.contextmanager
def progress_bar(description: str) -> Iterator[Callback | None]:
    """A bar on standard error, if that is a terminal; it is gone once the work is done."""
    if not sys.stderr.isatty():
        yield None
        return
    columns = TextColumn(description), BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(description, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def show_solution(solution: Solution, samples: Samples | None) -> None:
    """The headline, then the paper's table of savings."""
    unit, runs = f" {solution.unit}".rstrip(), solution.fit.projection
    interval, learnt = solution.interval(), solution.fit.learnt
    spread = f" (95% interval {interval.low:.5g} to {interval.high:.5g})" if interval else ""
    say(f"Cost      {solution.cost:.6g}{unit}{spread}")
    early = solution.arrival.time < solution.duration
    arrival = f", arriving at {solution.arrival.time:.6g}" if early else ""
    say(f"Duration  {solution.duration:.6g}{arrival}")
    nu = "" if solution.nu is None else f", nu = {solution.nu:.6g}"
    kind = "global" if solution.is_global else "local"
    say(f"Radius    {solution.radius:.4g}{nu}; a {kind} optimum")
    say(f"Runs      {len(runs):,} used, {len(runs.left_out):,} left out")
    sizes = ", ".join(f"{name} {basis.size}" for name, basis in runs.space.bases.items())
    say(f"Sizes     {sizes}")
    if learnt is not None and interval is not None:
        say(f"Model     RMSE {learnt.rmse:.3g}, MAPE {learnt.mape:.2f}%, on runs left out in turn")
    for cluster in solution.clusters:
        cost = f"cost {cluster.optimum.cost:.6g}{unit}" if cluster.optimum else "no answer"
        say(f"Group     {len(cluster.references):,} runs, {cost}")
    if samples is not None:
        say(
            f"Samples   {len(samples):,} at nu = {samples.nu:.6g} ({samples.method}); effective "
            f"size {samples.effective_size:.0f}, R-hat {samples.r_hat:.3f}"
        )

    say("")
    table = Table("Saving", box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for field in attrs.fields(Statistics):
        table.add_column(field.name, justify="right")
    rows = [(solution.unit or "cost", solution.savings.absolute, ".4g")]
    rows += [("%", solution.savings.percent, ".2f")] if solution.savings.percent else []
    for label, row, style in rows:
        table.add_row(inert(label[:40]), *(format(number, style) for number in attrs.astuple(row)))
    Console(markup=False, emoji=False, highlight=False, width=200).print(table)


def show_plugins(registry: Registry) -> None:
    """Each plugin with its options, then clashes and failures."""
    entries = sorted(registry.entries, key=lambda entry: (entry.kind, entry.name))
    for entry in entries:
        traits = [t for t in ("nonconvex", "nonlinear") if getattr(entry.cls, t, False)]
        takes = f"; takes {' and '.join(traits)} problems whole" if traits else ""
        summary = (entry.cls.__doc__ or "").strip().partition("\n")[0]
        say(f"{entry.kind} {entry.name} ({entry.package}{takes})", f"    {summary}".rstrip())
        types = option_types(entry.cls)
        for field in attrs.fields(entry.cls):
            if field.init:
                plain = isinstance(field.default, str | int | float)
                default = f" (default {json.dumps(field.default)})" if plain else ""
                say(f"    {field.alias}: {in_words(types[field.alias])}{default}")
    for kind, name in dict.fromkeys((entry.kind, entry.name) for entry in entries):
        packages = [e.package for e in entries if (e.kind, e.name) == (kind, name)]
        if len(packages) > 1:
            say(f"clash: the {kind} {name} is provided by {' and '.join(packages)}")
    for absent in registry.not_installed:
        say(f"not installed: {absent.kind} {absent.name} ({absent.package}). Run: {absent.command}")
    for failure in registry.failures:
        say(f"failed to load: {failure.names[0]} ({failure.package}): {failure.error}")
