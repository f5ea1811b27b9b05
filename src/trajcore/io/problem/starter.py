"""A commented problem file to start from, guessed from the columns of the user's files."""

import json
import keyword
import re
import textwrap
import unicodedata
from collections.abc import Collection, Iterable, Sequence
from itertools import islice
from pathlib import Path

import numpy as np

from trajcore.formula.operations import ALIASES, CONSTANTS, FUNCTIONS
from trajcore.io.tables import Archive, find_files
from trajcore.io.tables.finding import name_files
from trajcore.io.tables.opening import UNREADABLE, open_table
from trajcore.io.tables.request import Request
from trajcore.model.errors import InputError, listed
from trajcore.model.references import ReferenceSet

_FILES_SAMPLED = 8
_COMPONENTS = 3
_RESERVED = {"t", "time", "sample", "cost_rate", "d", "at", "tolerance"}
_RESERVED |= {*FUNCTIONS, *ALIASES, *CONSTANTS}

# Patterns for a column's name in lower case with underscores, the likeliest first.
_TIME_NAMES = (
    r"(date_?)?time(_?stamp)?|t|(time|t)_(s|sec|seconds|ms|us|min|h|utc)",
    r"(.*_)?((date)?time(stamp)?|elapsed|clock|zeit|temps|tiempo)(_.*)?",
    r"seconds|secs?|millis|epoch|utc|ts|date",
)
_RUN_NAMES = (
    r"(run|flight|trip|trial|lap|traj(ectory)?|episode|demo|track|voyage|drive|session|experiment)"
    r"_?(id|no|nr|number|name)?",
    r"(.*_)?id",
)
_COUNTER = re.compile(r"index|idx|step|row|frame|sample|unnamed_\d+")

_TEMPLATE = """\
# A problem to start from. Save it in the folder where `trajcore init` ran, since paths are
# relative to this file, edit it, then run: trajcore optimise problem.toml --out result

[references]
files = {files}
{time}
{run}
# To cut the part that matters out of each run:
# start_when = {start_when}
# end_when = {end_when}

# What the trajectory is made of. A source is a column, or a formula of columns.
# Add size = 6 to fix the number of basis functions, or period = 360 for an angle.
[components]
{components}

# Where it starts and ends: a number, or "recorded" for the median of the runs.
[endpoints]
{endpoints}

# What to minimise. This stand-in asks for the smoothest run: put your own cost rate in its place.
[cost]
formula = "{cost}"
# Or, in place of the formula, learn the cost from a recorded rate such as fuel flow:
# model = "polynomial"
# measured = "fuel_flow"

# Limits that hold at every instant.
[constraints]
# limit = "{limit}"

# How far the answer may lie from the best runs, in standard deviations.
# [search]
# radius = 2
"""


def starter_problem(files: Sequence[str]) -> str:
    """The text of a problem file for these folders, globs or files, which runs as it stands.

    Only the first few files are read.
    """
    paths = find_files(files, Path.cwd())[:_FILES_SAMPLED]
    names = _column_names(paths)
    time, run, runs = _guess_clock_and_run(paths, names)
    varying = [name for name in runs.columns if name not in (time, run) and _varies(runs, name)]
    usable = [name for name in varying if "`" not in name and not _COUNTER.fullmatch(_slug(name))]
    if not usable:
        raise InputError(
            f"No numeric column varies within every run; the columns are {listed(names)}. "
            "Check that these are the recorded runs."
        )
    components: dict[str, str] = {}
    for column in usable:
        components[_component_name(column, components)] = column
    chosen = list(components)[:_COMPONENTS]
    lines = [
        f"{'' if name in chosen else '# '}{name} = {{ source = {_quoted(_in_formula(column))} }}"
        for name, column in components.items()
    ]
    if others := [name for name in names if name not in (time, run, *usable)]:
        lines += _comment(f"Other columns: {', '.join(map(_quoted, others))}")
    least, low, high, most = np.nanpercentile(runs.columns[usable[0]], [0, 25, 75, 100])
    clock = _setting("time", time, "without it, rows are evenly spaced over a duration of 1")
    if time is None and (likely := _matching(names, _TIME_NAMES)):
        reason = _sample(paths, likely[0], None).left_out[0].reason
        clock = "\n".join([*_comment(f"No time column was usable: {_inert(reason)}"), clock])
    patterns = [_quoted(str(each)) for each in files]
    return _TEMPLATE.format(
        files=patterns[0] if len(patterns) == 1 else _array(patterns),
        time=clock,
        run=_setting("run", run, "the column that splits one long table into runs"),
        start_when=_quoted(f"{_in_formula(usable[0])} >= {low:.6g}"),
        end_when=_quoted(f"{_in_formula(usable[0])} >= {high:.6g}"),
        components="\n".join(lines),
        endpoints="\n".join(
            f'{name} = {{ start = "recorded", end = "recorded" }}' for name in chosen
        ),
        cost=" + ".join(f"d({name})**2" for name in chosen),
        limit=f"{least:.6g} <= {chosen[0]} <= {most:.6g}",
    )


def _column_names(paths: Sequence[Path]) -> list[str]:
    """The names in the first file that has any."""
    for file in name_files(paths):
        try:
            return [name for name in open_table(file, Request()).names if name]
        except UNREADABLE:
            continue
    return list(Archive(files=paths).read().columns)  # raises, with the reasons


def _guess_clock_and_run(
    paths: Sequence[Path], names: Sequence[str]
) -> tuple[str | None, str | None, ReferenceSet]:
    """The likeliest time and run columns under which the files can be read, and those runs."""
    clocks, splitters = _matching(names, _TIME_NAMES), _matching(names, _RUN_NAMES)
    if len(paths) == 1:  # one file must hold several runs, whatever their column is called
        splitters += [name for name in names[:3] if name not in (*clocks, *splitters)]
    for time in [*clocks, None]:
        for run in splitters:
            runs = _sample(paths, time, run)
            if len(runs) > len(paths) and len(runs.time) > 3 * (len(runs) + len(runs.left_out)):
                return time, run, runs
        if len(runs := _sample(paths, time, None)):
            return time, None, runs
    return None, None, Archive(files=paths).read()  # raises, with the reasons


def _sample(paths: Sequence[Path], time: str | None, run: str | None) -> ReferenceSet:
    """The first batch that has runs, so that a huge table is not read whole."""
    for batch in islice(Archive(files=paths, time=time, run=run).batches(), _FILES_SAMPLED):
        if len(runs := batch()):
            break
    return runs


def _matching(names: Sequence[str], patterns: Iterable[str]) -> list[str]:
    found = (name for pattern in patterns for name in names if re.fullmatch(pattern, _slug(name)))
    return list(dict.fromkeys(found))[:3]


def _varies(runs: ReferenceSet, name: str) -> bool:
    """Whether a column is sampled in every run, and changes in most."""
    values, starts = runs.columns[name], runs.offsets[:-1]
    spread = np.fmax.reduceat(values, starts) - np.fmin.reduceat(values, starts)
    return bool(not np.isnan(spread).any() and np.median(spread) > 0)


def _slug(name: str) -> str:
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    return "_".join(re.findall("[a-z0-9]+", plain.lower()))


def _is_free(name: str) -> bool:
    return name.isidentifier() and not keyword.iskeyword(name) and name not in _RESERVED


def _component_name(column: str, taken: Collection[str]) -> str:
    stem = _slug(column)[:30] or "x"
    stem = stem if _is_free(stem) else f"x_{stem}"
    candidates = (stem if n == 1 else f"{stem}_{n}" for n in range(1, len(taken) + 2))
    return next(name for name in candidates if name not in taken)


def _in_formula(column: str) -> str:
    return column if column.isascii() and _is_free(column) else f"`{column}`"


def _quoted(text: str) -> str:
    """A TOML string on one line."""
    return _inert(json.dumps(text, ensure_ascii=False))


def _inert(text: str) -> str:
    """Text in which nothing can end a comment or steer a terminal."""
    return "".join(c if c.isprintable() else f"\\U{ord(c):08x}" for c in text)


def _array(items: Iterable[str]) -> str:
    return "[\n" + "".join(f"    {item},\n" for item in items) + "]"


def _setting(key: str, column: str | None, meaning: str) -> str:
    return f'# {key} = "..."  # {meaning}' if column is None else f"{key} = {_quoted(column)}"


def _comment(text: str) -> list[str]:
    return textwrap.wrap(text, 98, initial_indent="# ", subsequent_indent="#   ")
