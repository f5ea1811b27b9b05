"""Which of the files are runs, and how to say so without the summary that lies beside them."""

import glob
import os
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from statistics import median

import attrs

from trajcore.io.tables import Archive, Constants, Format, find_files, read_constants
from trajcore.io.tables.finding import name_files
from trajcore.io.tables.opening import UNREADABLE, SheetChoiceError, open_table
from trajcore.io.tables.request import Request
from trajcore.io.tables.table import File, Table
from trajcore.model.errors import InputError
from trajcore.model.frames import fold

_SAMPLED = 12
_ODD_ONES = 12  # of the smallest files, and of those with the rarest names
_BRIEF = 0.2  # of the usual rows: a shorter file that also has other columns is a summary


@attrs.frozen
class SideTable:
    """A file with one row a run."""

    path: str
    constants: Constants


@attrs.frozen(kw_only=True)
class Files:
    """The files that hold runs.

    Attributes:
        patterns: What finds just those.
        sample: Some of them, opened.
        others: The names of the files that were passed over.
        table: The one among those that seems to have a row for each run.
    """

    patterns: tuple[str, ...]
    format: Format
    sample: tuple[Table, ...]
    others: tuple[str, ...]
    table: SideTable | None


def choose_files(patterns: Sequence[str], base: Path) -> Files:
    """Tell the runs from whatever else these folders, globs and files hold."""
    found = list(find_files(patterns, base))
    paths = found.copy()
    if len(found) <= 2:  # a summary in CSV may hide runs in another format
        with suppress(InputError):
            paths += [p for p in find_files(patterns, base, besides=found) if p not in found]
    files = dict(zip(paths, name_files(paths), strict=True))
    evenly = paths[:: -(-len(paths) // _SAMPLED)]
    examined = dict.fromkeys([*evenly, *_odd_ones(paths)])
    format, tables = _opened({path: files[path] for path in examined})
    if not tables:
        Archive(files=found).read()  # raises, with the reasons

    usual = _usual_columns(list(tables.values()))
    stems = {file.name for file in files.values()}
    rows = median(table.rows for table in tables.values())
    others = [path for path in examined if not _holds_runs(tables.get(path), usual, rows, stems)]
    sample = [path for path in examined if path not in others]
    if not sample:
        sample, others = list(tables), []
    suffixes = {path.suffix for path in sample}
    kept = [p for p in paths if p not in others and (p in found or p.suffix in suffixes)]
    return Files(
        patterns=tuple(patterns) if kept == found else _patterns_for(kept, base),
        format=format,
        sample=tuple(tables[path] for path in sorted(sample[:_SAMPLED])),
        others=tuple(path.name for path in others if path in found),
        table=next(_side_tables([path for path in others if path in tables], base), None),
    )


def _odd_ones(paths: Sequence[Path]) -> list[Path]:
    shapes = {path: re.sub(r"\d+", "0", path.name) for path in paths}
    counts = Counter(shapes.values())
    by_size = sorted(paths, key=lambda path: path.lstat().st_size)
    rare = [path for path in by_size if counts[shapes[path]] < max(counts.values())]
    rare.sort(key=lambda path: counts[shapes[path]])
    return [*rare[:_ODD_ONES], *by_size[:_ODD_ONES], by_size[-1]]


def _opened(files: dict[Path, File]) -> tuple[Format, dict[Path, Table]]:
    """The files that open, and the sheet to use if most of them have several."""
    tables, wordy, sheets = {}, {}, []
    for path, file in files.items():
        try:
            tables[path] = open_table(file, Request())
        except SheetChoiceError as error:
            sheets.append(error.longest)
        except UNREADABLE:
            with suppress(*UNREADABLE):
                wordy[path] = open_table(file, Request(wordy=True))
    if tables:  # beside runs, a table of words may describe them
        tables |= wordy
    if len(sheets) <= len(tables):
        return Format(), tables
    names = Counter(sheets)
    format = Format(
        sheet=names.most_common(1)[0][0] if len(names) < len(sheets) or len(sheets) == 1 else 1
    )
    for path, file in files.items():
        with suppress(*UNREADABLE):
            tables[path] = open_table(file, Request(format=format))
    return format, tables


def _usual_columns(tables: Sequence[Table]) -> frozenset[str]:
    """The columns of the kind of file that holds the most rows."""
    rows: Counter[frozenset[str]] = Counter()
    for table in tables:
        rows[frozenset(map(fold, table.names))] += table.rows
    return rows.most_common(1)[0][0]


def _holds_runs(table: Table | None, usual: frozenset[str], rows: float, stems: set[str]) -> bool:
    if table is None or 2 * len(usual.intersection(map(fold, table.names))) <= len(usual):
        return False
    if usual != set(map(fold, table.names)) and table.rows < _BRIEF * rows:
        return False
    listed = {row[0].strip().partition(".")[0] for row in table.sample if row}
    return sum(name in stems and not name.isdigit() for name in listed) < 3


def _side_tables(paths: Sequence[Path], base: Path) -> Iterator[SideTable]:
    for path in paths:
        with suppress(InputError):
            constants = read_constants(path)
            if len(set(constants.names)) == len(constants.names) > 2 and constants.columns:
                yield SideTable(_spelt(path, base), constants)


def _patterns_for(paths: Sequence[Path], base: Path) -> tuple[str, ...]:
    """One glob that finds exactly these files, or else their list."""
    if len({path.parent for path in paths}) == 1 < len(paths):
        names = [path.name for path in paths]
        folder = glob.escape(_spelt(paths[0].parent, base))
        start = glob.escape(re.sub(r"\d.*", "", os.path.commonprefix(names)))  # noqa: RUF071
        end = os.path.commonprefix([name[::-1] for name in names])[::-1]  # noqa: RUF071
        end = glob.escape(re.sub(r".*\d(?=.*\.)", "", end))
        suffix = paths[0].suffix
        for name in (f"*{suffix}", f"{start}*{end}", f"{start}[0-9]*{end}", f"{start}*[0-9]*{end}"):
            pattern = f"{folder}/{name}".removeprefix("./")
            with suppress(InputError):
                if set(find_files([pattern], base)) == set(paths):
                    return (pattern,)
    return tuple(_spelt(path, base) for path in paths)


def _spelt(path: Path, base: Path) -> str:
    return (path.relative_to(base) if path.is_relative_to(base) else path).as_posix()
