"""Write files whole or not at all, and never over an input."""

import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path

from trajcore.model.errors import InputError


def refuse_overwriting(outputs: Iterable[Path], inputs: Iterable[Path]) -> None:
    """Raise if an output is an input under any name, or could not be written at all."""
    existing = {}
    for output in outputs:
        if output.is_dir():
            raise InputError(f"Cannot write {output}: it is a folder. Choose another --out.")
        if blocker := next((p for p in output.parents if p.is_file()), None):
            raise InputError(f"Cannot write {output}: {blocker} is a file. Choose another --out.")
        if output.exists():
            existing[_identity(output)] = output
    for path in inputs if existing else ():
        if path.exists() and _identity(path) in existing:
            raise InputError(
                f"{existing[_identity(path)]} is an input, and would be lost. Choose another --out."
            )


def _identity(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_dev, status.st_ino


def write_together(
    folder: Path, files: Mapping[str, Iterable[str]], stale: Iterable[str] = ()
) -> None:
    """Write every file aside, and only then move them all into `folder`.

    Args:
        folder: Made if it is missing.
        files: The pieces of text of each file, by name.
        stale: Files of an earlier result that this one does not have, to be removed.
    """
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".trajcore-", dir=folder) as aside:
            for name, pieces in files.items():
                with Path(aside, name).open(
                    "w", encoding="utf-8", newline="", errors="replace"
                ) as f:
                    f.writelines(pieces)
            try:
                _move_in(Path(aside), folder, files, stale)
            except KeyboardInterrupt:  # half of two results would be worse than a late exit
                _move_in(Path(aside), folder, files, stale)
                raise
    except OSError as error:
        raise InputError(
            f"Cannot write in {folder}: {error.strerror}. Free some space, or choose another place."
        ) from None


def _move_in(aside: Path, folder: Path, names: Iterable[str], stale: Iterable[str]) -> None:
    for name in names:
        if (aside / name).exists():
            (aside / name).replace(folder / name)
    for name in stale:
        (folder / name).unlink(missing_ok=True)
