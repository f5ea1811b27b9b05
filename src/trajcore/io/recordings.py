"""The runs that a problem file points to. Nothing is touched until they are asked for."""

import hashlib
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import attrs

from trajcore.io.problem.checks import within
from trajcore.io.tables import Archive, Format, find_files, read_constants
from trajcore.model.errors import InputError, listed
from trajcore.model.frames import find_name
from trajcore.model.references import ReferenceSet, RunSource
from trajcore.model.run_table import RunTable, TableSource
from trajcore.model.values import Value, frozen_map
from trajcore.model.variables import TIME, split_variable
from trajcore.registry import Registry
from trajcore.workflow.recorded import RowFormula


@attrs.frozen
class TableFile(TableSource, Value):
    """A side table that stays in its file until it is asked for."""

    path: Path
    format: Format
    registry: Registry | None = None

    def is_here(self) -> bool:
        return self.path.exists()

    def read(self) -> RunTable:
        return self._table

    @cached_property
    def _table(self) -> RunTable:
        with within("[references] table"):
            found = read_constants(self.path, self.format, self.registry)
        return RunTable(names=found.names, columns=found.columns, labels=found.labels)


@attrs.frozen(kw_only=True)
class Recordings(RunSource, Value):
    """Files, and the texts that say which of their columns are needed.

    Attributes:
        patterns: Folders, globs and files.
        base: What they are relative to.
        columns: Names that are surely columns, by the key that asks for each.
        sources: Texts that are each a column or else a formula of columns, by their key.
        comparisons: Texts that are comparisons of columns, by their key.
        labels: Those of `columns` that may hold text.
        components: Names that `select` may use though no file has them.
        table: The side table, whose columns no file need have.
    """

    patterns: tuple[str, ...]
    base: Path
    time: str | tuple[str, ...] | None
    run: str | None
    format: Format
    columns: Mapping[str, str] = attrs.field(converter=frozen_map)
    sources: Mapping[str, str] = attrs.field(converter=frozen_map)
    comparisons: Mapping[str, str] = attrs.field(converter=frozen_map)
    labels: tuple[str, ...] = ()
    components: tuple[str, ...] = ()
    long: Mapping[str, str] | None = attrs.field(
        default=None, converter=attrs.converters.optional(frozen_map)
    )
    table: TableFile | None = None
    registry: Registry | None = None

    @cached_property
    def files(self) -> tuple[Path, ...]:
        """The files that the patterns find."""
        besides = (self.table.path,) if self.table else ()
        return find_files(self.patterns, self.base, besides=besides, registry=self.registry)

    @cached_property
    def archive(self) -> Archive:
        """The files, to be read for the needed columns alone."""
        header = self._archive().header()
        constants = tuple(self.table.read().columns) if self.table else ()
        askers, labels = {name: where for where, name in self.columns.items()}, list(self.labels)
        for where, text in (*self.sources.items(), *self.comparisons.items()):
            with within(where):
                formula = _parsed(text, (*header, *constants), where in self.comparisons)
            labels += formula.labels
            for name in formula.inputs:
                if find_name(name, header) is None and where.endswith(("measured", "select")):
                    name = split_variable(name)[0]
                others = (TIME, *self.components) if where.endswith("select") else (TIME,)
                if name not in others or find_name(name, header):
                    askers.setdefault(name, where)
        needed = [n for n in askers if find_name(n, header) or not find_name(n, constants)]
        archive = self._archive(columns=needed, labels=[n for n in needed if n in labels])
        for name, reason in archive.absent().items():
            asker = askers.get(name) or self._key_of(name)
            elsewhere = f" The table has {listed(constants)}." * (
                name in askers and bool(constants)
            )
            raise InputError(f"{asker}: {reason}{_cure(asker, name)}{elsewhere}")
        return archive

    def _key_of(self, column: str) -> str:
        is_long = self.long is not None and column in self.long.values()
        return f"[references] {'run' if column == self.run else 'long' if is_long else 'time'}"

    def _archive(self, **wanted: Any) -> Archive:
        files = self.files
        with within("[references]"):
            return Archive(
                files=files,
                time=self.time,
                run=self.run,
                long=self.long,
                format=self.format,
                registry=self.registry,
                **wanted,
            )

    def batches(self) -> Iterable[Callable[[], ReferenceSet]]:
        return self.archive.batches()

    def batch_count(self) -> int | None:
        return self.archive.batch_count()

    def reading(self) -> Mapping[str, str]:
        long = self.long and sorted(self.long.items())
        options = {"time": self.time, "run": self.run, "long": long, **attrs.asdict(self.format)}
        return {key: "" if value is None else str(value) for key, value in options.items()}

    def fingerprint(self) -> str | None:
        """A digest of the files' names and sizes, which reads none. None if they are not here."""
        try:
            listing = sorted((file.name, file.stat().st_size) for file in self.files)
        except (InputError, OSError):
            return None
        return hashlib.sha256(ascii(listing).encode()).hexdigest()[:16]


def _parsed(text: str, known: tuple[str, ...], logical: bool) -> RowFormula:
    try:
        return RowFormula(text, known, logical=logical)
    except InputError:
        if logical or set(text) & set("+*^`'") or text.count("(") != text.count(")"):
            raise
        return RowFormula(text, [text])  # a misspelt column, whose nearest name the reader knows


def _cure(asker: str, name: str) -> str:
    if asker == f"[components.{name}]":
        return ' Give its column as source = "...".'
    if name.startswith("d(") or asker.endswith(("_when", "measured")):
        return " Only the files' columns can be used here, not components or derivatives."
    return ""
