"""Write files whole or not at all, and never over an input."""

import contextlib
import errno
import os
import shutil
import tempfile
from collections.abc import Callable, Collection, Iterable, Mapping
from pathlib import Path

from trajcore.io.stored.signals import held_signals
from trajcore.model.errors import InputError


def check_outputs(outputs: Iterable[Path], inputs: Iterable[Path] = ()) -> None:
    """Raise if an output is an input under any name, or could not be written at all."""
    existing = {}
    for output in outputs:
        try:
            _check_writable(output)
        except OSError as error:
            raise _cannot_write(output, error.strerror) from None
        if identity := _identity(output):
            existing[identity] = output
    for path in inputs if existing else ():
        if (identity := _identity(path)) in existing:
            raise InputError(
                f"{existing[identity]} is an input, and would be lost. Choose another --out."
            )


def _check_writable(output: Path) -> None:
    if output.exists() and not output.is_file():
        raise _cannot_write(output, f"it is a {'folder' if output.is_dir() else 'special file'}")
    nearest = next((path for path in output.parents if os.path.lexists(path)), Path())
    if not nearest.is_dir():
        raise _cannot_write(output, f"{nearest} is not a folder")
    tempfile.TemporaryFile(dir=nearest).close()


def _cannot_write(path: Path, cause: str | None) -> InputError:
    return InputError(f"Cannot write {path}: {cause}. Choose another place.")


def _identity(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    return status.st_dev, status.st_ino


def write_together(
    folder: Path, files: Mapping[str, Iterable[str]], stale: Collection[str] = ()
) -> None:
    """Write every file aside, then move them all into `folder`; on a failure or a signal, undo it.

    Args:
        folder: Made if it is missing.
        files: The pieces of text of each file, by its path within the folder.
        stale: Files of an earlier result that this one does not have, to be removed.
    """
    # One file for each folder is enough to try a folder, however many go in it.
    targets = [folder / name for name in files]
    check_outputs({*{path.parent: path for path in targets}.values(), *filter(_identity, targets)})
    try:
        with held_signals() as checkpoint, contextlib.ExitStack() as undo:
            _make_folder(folder, undo)
            aside = Path(tempfile.mkdtemp(prefix=".trajcore-", dir=folder))
            undo.callback(shutil.rmtree, aside, ignore_errors=True)
            for index, pieces in enumerate(files.values()):
                _write(aside / f"{index}", pieces, checkpoint)
            for index, target in enumerate(targets):
                _make_folder(target.parent, undo)
                _put(aside / f"{index}", target, aside / f"{index}.old", undo)
            for name in stale:
                _put(None, folder / name, aside / f"{name}.old", undo)
            for parent in {target.parent for target in targets}:
                _flush_folder(parent)
            checkpoint()
            undo.pop_all()
            shutil.rmtree(aside, ignore_errors=True)
    except OSError as error:
        raise InputError(
            f"Cannot write {error.filename2 or f'in {folder}'}: {error.strerror}. Free some space, "
            "close any program that has the file open, or choose another place."
        ) from None


def _write(file: Path, pieces: Iterable[str], checkpoint: Callable[[], None]) -> None:
    """Write through to the disk, so that a power cut cannot leave an empty file for a whole one."""
    with file.open("w", encoding="utf-8", newline="", errors="replace") as stream:
        for piece in pieces:
            checkpoint()
            stream.write(piece)
        stream.flush()
        try:
            os.fsync(stream.fileno())
        except OSError as error:
            if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # some file systems cannot
                raise
    checkpoint()


def _flush_folder(folder: Path) -> None:
    with contextlib.suppress(OSError):  # Windows cannot open a folder
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _make_folder(folder: Path, undo: contextlib.ExitStack) -> None:
    if not folder.is_dir():
        _make_folder(folder.parent, undo)
        folder.mkdir(exist_ok=True)
        undo.callback(_remove_if_empty, folder)


def _remove_if_empty(folder: Path) -> None:
    with contextlib.suppress(OSError):
        folder.rmdir()


def _put(new: Path | None, target: Path, backup: Path, undo: contextlib.ExitStack) -> None:
    """Replace or remove `target` in one step, having first arranged to take that back."""
    if target.exists():
        try:
            backup.hardlink_to(target)
        except OSError:  # a file system without links
            shutil.copy2(target, backup)
        undo.callback(backup.replace, target)
    else:
        undo.callback(target.unlink, missing_ok=True)
    if new is None:
        target.unlink(missing_ok=True)
    else:
        new.replace(target)
