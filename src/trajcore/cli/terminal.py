"""What the commands print. Text from users' files can neither style nor steer the terminal."""

import codecs
import contextlib
import json
import re
import sys
from collections.abc import Iterable, Iterator

import attrs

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
    from rich.console import Console  # slow to import, and a script has no use for it
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    columns = TextColumn(description), BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(description, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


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
