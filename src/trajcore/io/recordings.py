"""The runs that a problem file points to. Nothing is touched until they are asked for."""

import hashlib
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from pathlib import Path

import attrs

from trajcore.formula import Formula, Predicate
from trajcore.io.problem_checks import within
from trajcore.io.tables import Archive, Format, find_files
from trajcore.model.errors import InputError, suggestion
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
        columns: Names that are surely columns.
        sources: Texts that are each a column or else a formula of columns, by their key.
        comparisons: Texts that are comparisons of columns, by their key.
        derived: Components that have a source, and so need not be columns.
    """

    patterns: tuple[str, ...]
    base: Path
    time: str | None
    run: str | None
    format: Format
    columns: tuple[str, ...]
    sources: Mapping[str, str] = attrs.field(converter=frozen_map)
    comparisons: Mapping[str, str] = attrs.field(converter=frozen_map)
    derived: tuple[str, ...]

    @cached_property
    def files(self) -> tuple[Path, ...]:
        """The files that the patterns find."""
        return find_files(self.patterns, self.base)

    @cached_property
    def archive(self) -> Archive:
        """The files, to be read for the needed columns alone."""
        _ = self.files  # so that finding none is not blamed on a formula
        needed = list(self.columns)
        for where, text in (*self.sources.items(), *self.comparisons.items()):
            with within(where):
                names = self._inputs(text) if where in self.sources else Predicate(text).inputs
                needed += [self._column(name, text) for name in names]
        if TIME in needed and TIME not in self.columns and TIME not in self._header:
            needed = [name for name in needed if name != TIME]
        return self._archive(self.files, needed)

    def _column(self, name: str, text: str) -> str:
        """`name`, unless it is of the trajectory rather than of the files."""
        ours = name.startswith("d(") or (name in self.derived and name != text)
        if ours and self._header and find_name(name, self._header) is None:
            raise InputError(
                f'the files have no column "{name}". Only their columns can be used here, not '
                f"components or derivatives. {suggestion(name, self._header)}"
            )
        return name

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
