"""The runs that a problem file points to. Nothing is touched until they are asked for."""

import contextlib
import hashlib
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from pathlib import Path

import attrs

from trajcore.formula import Formula, Predicate
from trajcore.io.problem.checks import within
from trajcore.io.tables import Archive, Format, find_files
from trajcore.io.tables.finding import name_files
from trajcore.io.tables.opening import UNREADABLE, open_table
from trajcore.io.tables.request import Request
from trajcore.io.tables.runs import Selection
from trajcore.model.errors import InputError
from trajcore.model.frames import find_name
from trajcore.model.references import ReferenceSet, RunSource
from trajcore.model.values import Value, frozen_map
from trajcore.model.variables import TIME


@attrs.frozen(kw_only=True)
class Recordings(RunSource, Value):
    """Files, and the texts that say which of their columns are needed.

    Attributes:
        patterns: Folders, globs and files.
        base: What they are relative to.
        columns: Names that are surely columns, by the key that asks for each.
        sources: Texts that are each a column or else a formula of columns, by their key.
        comparisons: Texts that are comparisons of columns, by their key.
    """

    patterns: tuple[str, ...]
    base: Path
    time: str | None
    run: str | None
    format: Format
    columns: Mapping[str, str] = attrs.field(converter=frozen_map)
    sources: Mapping[str, str] = attrs.field(converter=frozen_map)
    comparisons: Mapping[str, str] = attrs.field(converter=frozen_map)

    @cached_property
    def files(self) -> tuple[Path, ...]:
        """The files that the patterns find."""
        return find_files(self.patterns, self.base)

    @cached_property
    def archive(self) -> Archive:
        """The files, to be read for the needed columns alone."""
        files = self.files
        askers = {name: where for where, name in self.columns.items()}
        for where, text in (*self.sources.items(), *self.comparisons.items()):
            with within(where):
                names = self._inputs(text) if where in self.sources else Predicate(text).inputs
            askers = askers | {name: where for name in names if name not in askers}
        if TIME in askers and TIME not in self.columns.values() and TIME not in self._header:
            del askers[TIME]
        self._check_present(askers)
        return self._archive(files, list(askers))

    def _check_present(self, askers: dict[str, str]) -> None:
        """Refuse a column that no file has. Usually the first file's header settles that."""
        request = Request(columns=tuple(askers), time=self.time, run=self.run, format=self.format)
        unseen = dict.fromkeys(request.names, "")
        for file in name_files(self.files):
            with contextlib.suppress(*UNREADABLE):
                table = open_table(file, request)
                for name in list(unseen):
                    try:
                        Selection.of(table, Request(columns=(name,)))
                        del unseen[name]
                    except InputError as error:
                        unseen[name] = unseen[name] or str(error)
            if not unseen:
                return
        askers = {self.time or "": "[references] time", self.run or "": "[references] run"} | askers
        for name, reason in unseen.items():
            if reason:  # there is none if no file could be opened, which the reader explains
                raise InputError(f"{askers[name]}: {reason}{_cure(askers[name], name)}")

    def _archive(self, files: tuple[Path, ...], columns: list[str] | None) -> Archive:
        return Archive(
            files=files, columns=columns, time=self.time, run=self.run, format=self.format
        )

    def _inputs(self, text: str) -> tuple[str, ...]:
        if text.isidentifier():
            return (text,)
        if "`" not in text and find_name(text, self._header) is not None:
            return (text,)
        try:
            return Formula(text).inputs
        except InputError:
            if any(symbol in text for symbol in "+*^`") or text.count("(") != text.count(")"):
                raise
            return (text,)  # a misspelt column, for which the reader knows the nearest name

    @cached_property
    def _header(self) -> tuple[str, ...]:
        """The numeric columns of the first file that can be read."""
        for file in self.files[:20]:
            for load in self._archive((file,), None).batches():
                if len(runs := load()):
                    return tuple(runs.columns)
        return ()

    def batches(self) -> Iterable[Callable[[], ReferenceSet]]:
        return self.archive.batches()

    def batch_count(self) -> int | None:
        return self.archive.batch_count()

    def reading(self) -> Mapping[str, str]:
        options = {"time": self.time, "run": self.run, **attrs.asdict(self.format)}
        return {key: "" if value is None else str(value) for key, value in options.items()}

    def fingerprint(self) -> str | None:
        """A digest of the files' names and sizes, which reads none. None if they are not here."""
        try:
            listing = sorted((file.name, file.stat().st_size) for file in self.files)
        except (InputError, OSError):
            return None
        return hashlib.sha256(ascii(listing).encode()).hexdigest()[:16]


def _cure(asker: str, name: str) -> str:
    if asker == f"[components.{name}]":
        return ' Give its column as source = "...".'
    if name.startswith("d(") or asker.endswith(("_when", "measured")):
        return " Only the files' columns can be used here, not components or derivatives."
    return ""
