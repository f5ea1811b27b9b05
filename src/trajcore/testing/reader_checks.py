"""What a reader must do, tried on files of its format whose contents are known."""

import contextlib
import io
import os
import pickle
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from trajcore.io.runs import read_runs
from trajcore.model.errors import InputError
from trajcore.model.reader import Reader
from trajcore.model.values import Array
from trajcore.registry import Plugin, Registry
from trajcore.testing.expect import require, require_close

Samples = Mapping[str | os.PathLike[str], Mapping[str, ArrayLike]]
"""Files, each with some of its columns of numbers, in the order of its rows."""

_CSV = b"time,x\n0,1.5\n1,2.5\n"
_FOREIGN = (b"", b"\0", _CSV, bytes(range(256)) * 2, "höhe\n".encode("utf-16"))


def checked_samples(samples: Samples | None) -> Samples:
    """The samples, refused if there are none."""
    if not samples or not all(isinstance(each, Mapping) and each for each in samples.values()):
        raise InputError(
            "A reader is checked on files of its format. Give some, each with the numbers that it "
            'holds, as in samples={"run.h5": {"time": [0, 1], "x": [1.5, 2.5]}}.'
        )
    return samples


def declares_its_extensions(reader: Reader, samples: Samples) -> None:
    extensions = reader.extensions
    require(
        isinstance(extensions, tuple)
        and all(isinstance(e, str) and e.startswith(".") and e == e.lower() for e in extensions),
        f"`extensions` is {extensions!r:.60}. Make it a ClassVar holding a tuple of endings in "
        'lower case, each with its dot, such as (".h5",).',
    )


def leaves_other_files_alone(reader: Reader, samples: Samples) -> None:
    for head in _FOREIGN:
        require(
            not reader.recognises(head),
            f"`recognises` claims a file that starts with {head[:20]!r}. Return True only for "
            "a mark that no other format has.",
        )
    with _file("plain.csv", _CSV) as path:
        found = _read(reader, path, ["x"])["x"]
    require_close(found, [1.5, 2.5], 0, "Once it is registered, a plain CSV file is misread.")


def claims_its_samples(reader: Reader, samples: Samples) -> None:
    from trajcore.io.tables.readers import reader_for, readers_in
    from trajcore.io.tables.table import File

    for path in map(Path, samples):
        chosen = reader_for(File(str(path), path.stem), readers_in(_registry(reader)))
        require(
            type(chosen) is type(reader),
            f"{path.name} goes to {type(chosen).__name__}. List its ending in `extensions`, or "
            "return True for it from `recognises`.",
        )


def reads_its_samples(reader: Reader, samples: Samples) -> None:
    for path, expected in samples.items():
        _require_read(reader, Path(path), expected, f"{Path(path).name} is misread")


def reads_alike_every_time(reader: Reader, samples: Samples) -> None:
    for path, expected in [*samples.items()] * 2:
        fault = f"{Path(path).name} reads differently the second time; keep nothing between calls"
        _require_read(reader, Path(path), expected, fault)


def survives_pickling(reader: Reader, samples: Samples) -> None:
    try:
        pickle.loads(pickle.dumps(reader))
    except Exception as error:
        raise AssertionError(
            f"It cannot be pickled, and so cannot reach another process: {error}. Define the "
            "class at the top of a module."
        ) from error


def reads_any_path_and_changes_nothing(reader: Reader, samples: Samples) -> None:
    for sample, expected in samples.items():
        content = Path(sample).read_bytes()
        with _file(f"höhe [1] #2 %41 {Path(sample).name}", content) as path:
            with contextlib.redirect_stdout(io.StringIO()) as printed:
                fault = f"{path.name} is misread; take the path as it is, not as a pattern or URL"
                _require_read(reader, path, expected, fault)
            require(
                list(path.parent.iterdir()) == [path] and path.read_bytes() == content,
                "It changed the file, or left another beside it. Open the file only to read.",
            )
        require(
            not printed.getvalue(),
            f"It printed {printed.getvalue()!r:.60}, which would be mixed with the results.",
        )


def invents_nothing_in_a_damaged_file(reader: Reader, samples: Samples) -> None:
    for sample, expected in samples.items():
        content = Path(sample).read_bytes()
        for length in (0, len(content) // 3, 2 * len(content) // 3):
            with _file(Path(sample).name, content[:length]) as path:
                try:
                    found = _read(reader, path, list(expected))
                except InputError:
                    continue
            for name, values in found.items():
                whole = np.asarray(expected[name], dtype=float)
                rows = min(len(values) - 1, len(whole))  # the cut may fall within the last row
                sampled = ~np.isnan(values[:rows])
                require(
                    length and np.allclose(values[:rows][sampled], whole[:rows][sampled], 1e-6, 0),
                    f'Cut to {length} bytes, {path.name} gives values of "{name}" that it never '
                    "held. Give only the rows that are there, or raise an error.",
                )


CHECKS = (
    declares_its_extensions,
    leaves_other_files_alone,
    claims_its_samples,
    reads_its_samples,
    reads_alike_every_time,
    survives_pickling,
    reads_any_path_and_changes_nothing,
    invents_nothing_in_a_damaged_file,
)


def _registry(reader: Reader) -> Registry:
    registry = Registry().with_plugin(Plugin(api=1, provides={"checked": type(reader)}))
    for failure in registry.failures:
        raise AssertionError(f"It cannot be registered: {failure.error}.")
    return registry


def _read(reader: Reader, path: Path, columns: list[str]) -> Mapping[str, Array]:
    return read_runs(path, columns=columns, registry=_registry(reader)).columns


def _require_read(
    reader: Reader, path: Path, expected: Mapping[str, ArrayLike], fault: str
) -> None:
    for name, values in _read(reader, path, list(expected)).items():
        whole = np.asarray(expected[name], dtype=float)
        if values.shape == whole.shape:  # a cell that is empty in both agrees
            empty = np.isnan(values) & np.isnan(whole)
            values, whole = np.where(empty, 0, values), np.where(empty, 0, whole)
        within = 1e-6 * np.nan_to_num(np.abs(whole))  # single precision
        require_close(values, whole, within, f'{fault}, in column "{name}".')


@contextlib.contextmanager
def _file(name: str, content: bytes) -> Iterator[Path]:
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        path = Path(folder, name)
        path.write_bytes(content)
        yield path
