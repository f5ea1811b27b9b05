"""Which files a folder or a glob stands for, and what their runs are called."""

import glob
import os
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from trajcore.io.tables.readers import extension_length, readers_in
from trajcore.io.tables.table import File
from trajcore.model.errors import InputError, suggestion
from trajcore.model.reader import Reader
from trajcore.registry import Registry

_SURELY_TABLE = re.compile(
    r"\.((csv|tsv)(\.(gz|bz2|xz))?|parquet|pq|xls[xmb]?|ods)$", re.IGNORECASE
)
_COMPRESSED = re.compile(r"\.(gz|bz2|xz|zst)$", re.IGNORECASE)
_STRAY = re.compile(r"[.~]|(readme|licen[cs]e|changelog)\b", re.IGNORECASE)
_OUR_OUTPUTS = ("trajectory.csv", "samples.csv", "result.json")


def find_files(
    patterns: Sequence[str | Path],
    base: Path,
    *,
    besides: Sequence[Path] = (),
    registry: Registry | None = None,
) -> tuple[Path, ...]:
    """The tables that these folders, globs and files stand for: sorted, and each once.

    A file named outright is always taken. In a folder or a glob, stray files are passed over.

    Args:
        patterns: Paths or globs, absolute or relative to `base`. Each must match something.
        base: The folder that relative patterns start from.
        besides: Files to pass over in a folder or a glob, such as the table of constants.
        registry: The plugins among which readers are found, if not the installed ones.
    """
    if isinstance(patterns, str | os.PathLike):
        patterns = [patterns]
    if not patterns or not all(isinstance(each, str | os.PathLike) for each in patterns):
        raise InputError(
            f"files must be a folder, a glob, a file or a list of these, not {patterns!r:.60}."
        )
    found: list[Path] = []
    readers = readers_in(registry)
    for pattern in patterns:
        try:
            found += _matches(Path(pattern).expanduser(), base.absolute(), besides, readers)
        except InputError:
            raise
        except (OSError, RuntimeError, ValueError) as error:
            raise InputError(f'Cannot look in "{pattern}": {error}. Check the path.') from None
    if len(patterns) > 1:
        found = list({path.resolve(): path for path in reversed(found)}.values())
    return tuple(sorted(found, key=str))


def _matches(
    pattern: Path, base: Path, besides: Sequence[Path], readers: Sequence[Reader]
) -> list[Path]:
    path = base / pattern
    if path.is_dir():
        with os.scandir(path) as entries:
            names = [entry.name for entry in entries if not entry.is_dir()]
        if tables := _tables(_without(besides, [path / name for name in names]), readers):
            return tables
        raise InputError(
            f'The folder "{path}" holds no file of a known format, such as CSV, Parquet or xlsx. '
            f'To look in the folders under it, use a glob such as "{pattern}/**/*.csv".'
        )
    if path.exists():
        return [path]
    hits = [base / hit for hit in set(glob.glob(str(pattern), root_dir=base, recursive=True))]  # noqa: PTH207
    files = _without(besides, [hit for hit in hits if not hit.is_dir()])
    # A glob that spells out an extension vouches for it.
    if tables := _tables(files, readers, any_extension=pattern.suffix[1:].isalnum()):
        return tables
    hint = "Give a folder, a file, or a glob that matches files such as CSV, Parquet or xlsx."
    if not hits and path.parent.is_dir() and (near := sorted(os.listdir(path.parent))):  # noqa: PTH208
        hint = suggestion(path.name, near)
    raise InputError(f'No table matches "{pattern}", looking from "{base}". {hint}')


def _without(others: Sequence[Path], paths: list[Path]) -> list[Path]:
    names, places = {other.name for other in others}, {other.resolve() for other in others}
    return [path for path in paths if path.name not in names or path.resolve() not in places]


def _tables(
    paths: list[Path], readers: Sequence[Reader], *, any_extension: bool = False
) -> list[Path]:
    """The paths that look like tables.

    Beside a CSV, Parquet or xlsx file, a .txt or .json file is someone's notes or settings.
    Without one, the runs are in the format that takes the most room.
    """
    paths = [path for path in paths if not _is_stray(path)]
    if tables := [path for path in paths if _SURELY_TABLE.search(path.name)]:
        return tables
    formats: dict[int, list[Path]] = {}
    for path in paths:
        claims = [extension_length(reader, path.name) for reader in readers]
        if any(claims):
            formats.setdefault(claims.index(max(claims)), []).append(path)
    if len(formats) > 1:
        return max(formats.values(), key=lambda same: sum(p.lstat().st_size for p in same))
    return next(iter(formats.values()), paths if any_extension else [])


def _is_stray(path: Path) -> bool:
    if path.name in _OUR_OUTPUTS:
        return path.with_name("result.json").exists()
    return _STRAY.match(path.name) is not None


def name_files(paths: Sequence[Path]) -> list[File]:
    """Name each file by its stem, adding folders or the extension where stems collide."""
    paths = list({str(path): path for path in paths}.values())
    tails = [_stem(path.name) for path in paths]
    names = tails.copy()
    if clashing := _clashing(names):
        for twin in _clashing([(paths[i].parent, tails[i]) for i in clashing]):
            names[clashing[twin]] = tails[clashing[twin]] = paths[clashing[twin]].name
    depth = 0
    while clashing := _clashing(names):
        depth += 1
        for i in clashing:
            folders = paths[i].parts[:-1]
            fits = depth <= len(folders)
            names[i] = "/".join([*folders[-depth:], tails[i]]) if fits else paths[i].as_posix()
    return [File(str(path), name) for path, name in zip(paths, names, strict=True)]


def _stem(name: str) -> str:
    """Without the extensions. Other dots stay, as in `speed_1.5.csv.gz`."""
    name = _COMPRESSED.sub("", name)
    return name.rpartition(".")[0] or name


def _clashing(names: Sequence[object]) -> list[int]:
    counts = Counter(names)
    return [i for i, name in enumerate(names) if counts[name] > 1]
