"""Files to be checked: runs as the recorder wrote them, or plans such as trajectory.csv."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import attrs

from trajcore.io.recordings import Recordings
from trajcore.io.tables import Archive, Format, find_files
from trajcore.model.errors import InputError
from trajcore.model.frames import find_name
from trajcore.model.problem import Problem
from trajcore.workflow.checking import COST_RATE
from trajcore.workflow.columns import phase_column

_PLAN_TIME = "time"
_OPTIONAL = ("[context]", "[references] missing")  # how `Recordings` names such columns


def to_check(problem: Problem, patterns: Sequence[str]) -> list[Archive]:
    """An archive for each set of columns, since a plan and a recording are read differently."""
    recorded = problem.references
    assert isinstance(recorded, Recordings)
    alike: dict[frozenset[str], list[Path]] = {}
    for file in find_files(patterns, Path.cwd(), registry=recorded.registry):
        alike.setdefault(_header(recorded, file), []).append(file)
    return [_archive(problem, recorded, files, header) for header, files in alike.items()]


def _header(recorded: Recordings, file: Path) -> frozenset[str]:
    plain = Archive(files=(file,), registry=recorded.registry)
    if COST_RATE in (names := plain.header()):
        return frozenset(names)
    return frozenset(
        attrs.evolve(plain, long=recorded.long, format=recorded.format).header() or names
    )


def _archive(
    problem: Problem, recorded: Recordings, files: list[Path], header: frozenset[str]
) -> Archive:
    if not header:  # reading them will say why
        return Archive(files=tuple(files), registry=recorded.registry)
    has_components = all(find_name(name, header) for name in problem.bases)
    if not (has_components and COST_RATE in header):
        try:
            return _as_recorded(recorded, files, header)
        except InputError:
            if not (has_components and find_name(_PLAN_TIME, header)):
                raise
    phases = tuple(filter(None, [phase_column(problem)]))
    numeric = (COST_RATE, *(name for name in problem.context if name not in recorded.labels))
    return Archive(
        files=tuple(files),
        columns=[*problem.bases, *phases, *(name for name in numeric if find_name(name, header))],
        labels=phases,
        time=_PLAN_TIME,
        format=Format(
            decimal=_decimal(files[0]) if COST_RATE in header else recorded.format.decimal
        ),
        registry=recorded.registry,
    )


def _decimal(trajectory: Path) -> str | None:
    """A point, unless a spreadsheet has saved our own file again with another separator."""
    with trajectory.open("rb") as file:
        return "." if f",{COST_RATE}".encode() in file.readline(100_000) else None


def _as_recorded(recorded: Recordings, files: list[Path], header: frozenset[str]) -> Archive:
    """Read like the problem's own files, though they may lack the meter and the context."""
    here = attrs.evolve(
        recorded,
        patterns=tuple(map(str, files)),
        run=recorded.run if recorded.run and find_name(recorded.run, header) else None,
        columns={
            key: name
            for key, name in recorded.columns.items()
            if find_name(name, header) or not key.startswith(_OPTIONAL)
        },
        comparisons=_without(recorded.comparisons, "select"),
        table=recorded.table if recorded.table and recorded.table.is_here() else None,
    )
    try:
        return here.archive
    except InputError:
        return attrs.evolve(here, sources=_without(here.sources, "measured")).archive


def _without(texts: Mapping[str, str], key: str) -> dict[str, str]:
    return {where: text for where, text in texts.items() if not where.endswith(f"] {key}")}
