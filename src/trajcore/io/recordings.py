"""The runs that a problem file points to. Nothing is touched until they are asked for."""

from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from pathlib import Path

import attrs

from trajcore.formula import Formula, Predicate
from trajcore.io.tables import Archive, Format, find_files
from trajcore.model.errors import InputError
from trajcore.model.frames import find_name
from trajcore.model.references import ReferenceSet, RunSource
from trajcore.model.values import Value
from trajcore.model.variables import TIME


@attrs.frozen(kw_only=True)
class Recordings(RunSource, Value):
    """Files, and the texts that say which of their columns are needed.

    Attributes:
        patterns: Folders, globs and files.
        base: What they are relative to.
        columns: Names that are surely columns.
        sources: Texts that are each a column or else a formula of columns.
        comparisons: Texts that are comparisons of columns.
    """

    patterns: tuple[str, ...]
    base: Path
    time: str | None
    run: str | None
    format: Format
    columns: tuple[str, ...]
    sources: tuple[str, ...]
    comparisons: tuple[str, ...]

    @cached_property
    def files(self) -> tuple[Path, ...]:
        """The files that the patterns find."""
        return find_files(self.patterns, self.base)

    @cached_property
    def archive(self) -> Archive:
        """The files, to be read for the needed columns alone."""
        needed = [*self.columns, *(name for text in self.sources for name in self._inputs(text))]
        needed += [name for text in self.comparisons for name in Predicate(text).inputs]
        if TIME in needed and TIME not in self.columns and TIME not in self._header:
            needed = [name for name in needed if name != TIME]
        return self._archive(self.files, needed)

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
        return {"time": self.time or "", "run": self.run or ""}
